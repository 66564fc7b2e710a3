"""The command that prints a file of prices as the plain table."""

from pathlib import Path
from typing import Annotated, Any

import typer

from revenue_index.catalogue import QUOTES
from revenue_index.cli import options as o
from revenue_index.cli.terminal import warn
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice


def _text_option(metavar: str, about: str) -> Any:
    """Return an option that sets one decision of the reading plan."""
    return typer.Option(metavar=metavar, help=about, rich_help_panel="Rarer parts of the reading plan")


def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of prices in any supported form.")],
    market: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(QUOTES)}.")],
    timezone: Annotated[
        str | None, typer.Option(metavar="TIMEZONE", help="For times without an offset, like UTC.")
    ] = None,
    day_first: Annotated[bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2025.")] = None,
    stamps: Annotated[str | None, typer.Option(metavar="start|end", help="What the times mark.")] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The heading of the price.")] = None,
    time_column: Annotated[str | None, typer.Option(metavar="NAME", help="The heading of the time.")] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="EUR/MWh, ct/kWh, EUR/kWh, EUR/MW or EUR/MW/h.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="The decimal mark: . or ,")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The worksheet.")] = None,
    config: o.Config = None,
    zeros_are_real: Annotated[bool, typer.Option("--zeros-are-real", help="Keep days of only zeros.")] = False,
    zone: o.Zone = None,
    explain: Annotated[bool, typer.Option("--explain", help="Print how the file is read, and not the table.")] = False,
    heading_row: Annotated[
        list[int] | None, _text_option("LINE", "The line of the headings, or 0. Repeatable.")
    ] = None,
    rows: Annotated[list[str] | None, _text_option("NAME=LABEL", "Keep the rows with this label. Repeatable.")] = None,
    time_format: Annotated[str | None, _text_option("FORMAT", "Like '%d.%m.%Y %H:%M', with * for any text.")] = None,
    clock_column: Annotated[str | None, _text_option("NAME", "The heading of the time of day or period.")] = None,
    timezone_column: Annotated[str | None, _text_option("NAME", "The heading of each row's time zone.")] = None,
    direction_column: Annotated[str | None, _text_option("NAME", "The heading of each row's direction.")] = None,
    negative_column: Annotated[str | None, _text_option("NAME", "The heading of the negative price.")] = None,
    negative_unit: Annotated[str | None, _text_option("UNIT", "Its unit, if that differs.")] = None,
    currency: Annotated[str | None, _text_option("EUR", "Confirm that the prices are in euros.")] = None,
    publisher: Annotated[str | None, _text_option("NAME", "Whom to credit, or '' for nobody.")] = None,
) -> None:
    """Print a file of prices as the plain table, or explain how it is read."""
    given = dict(locals())  # each option has the name of its setting
    from revenue_index.config import FileSettings
    from revenue_index.prices.convert import choose_options, convert_file, explain_file

    given = {key: given[key] for key in FileSettings.model_fields}
    given |= {"zeros_are_real": zeros_are_real or None, "rows": _row_filter(rows or []) or None}
    given["heading_row"] = heading_row[0] if heading_row and len(heading_row) == 1 else heading_row or None
    options, area = choose_options(file, market, o.settings_from(config, zones=zone), None, given)
    try:
        output, notices = (
            explain_file(file, market, options, area) if explain else convert_file(file, market, options, area)
        )
    except InputError as error:
        raise InputError(_with_flags(error.notice)) from None
    warn(map(_with_flags, notices))
    typer.echo(output, nl=explain)


def _row_filter(options: list[str]) -> dict[str, list[str]]:
    """Return the wanted labels by heading, from options such as `area=DK2`."""
    labels: dict[str, list[str]] = {}
    for option in options:
        heading, mark, label = option.partition("=")
        if not mark:
            raise InputError(f"--rows {shown(option)} has no label.", "Write it like --rows area=DK2.")
        labels.setdefault(heading.strip().strip('"'), []).append(label.strip().strip('"'))
    return labels


def _with_flags(notice: Notice) -> str:
    """Return the notice as text, with the options for its settings. For one file, they are quicker."""
    if notice.advice is None:
        return str(notice)
    flags = []
    for advice in (notice.advice, *notice.advice.also):
        key, _, heading = advice.key.partition(".")
        flag = "day-first or --month-first" if key == "day_first" else key.replace("_", "-")
        flags.append(f"--{flag}" + f" {heading}=LABEL" * bool(heading))
    return f"{str(notice).rstrip('.')}, or use {' and '.join(flags)}."
