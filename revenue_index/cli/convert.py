"""The command that prints a file of prices as the plain table."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from revenue_index.catalogue import QUOTES
from revenue_index.cli import options as o
from revenue_index.cli.terminal import warn
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.zones import ALL, ZONES

if TYPE_CHECKING:
    pass


def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of prices in any supported form.")],
    market: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(QUOTES)}.")],
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="For times without an offset, like UTC.")] = None,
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
) -> None:
    """Print a file of prices as the plain table."""
    from revenue_index.config import FileSettings
    from revenue_index.config.fetch import market_key
    from revenue_index.prices.convert import convert_file
    from revenue_index.prices.folders import settings_for_file

    given: dict[str, Any] = {"timezone": timezone, "day_first": day_first, "stamps": stamps, "column": column}
    given |= {"time_column": time_column, "unit": unit, "decimal": decimal, "sheet": sheet}
    given["zeros_are_real"] = zeros_are_real or None
    settings = o.settings_from(config, zones=zone)
    if len(settings.zone) > 1 or ALL in settings.zone:
        raise InputError("the plain table holds one zone.", "Name it with --zone.")
    area = ZONES[settings.zone[0]]
    chosen = settings_for_file(settings, f"{market_key(market, area)}/{file.name}", area).model_dump(exclude_none=True)
    options = FileSettings(**(chosen | {name: value for name, value in given.items() if value is not None}))
    try:
        table, warnings = convert_file(file, market, options, area)
    except InputError as error:
        raise InputError(_with_flag(error.notice)) from None
    warn(map(_with_flag, warnings))
    typer.echo(table, nl=False)


def _with_flag(notice: Notice) -> str:
    """For one file, an option is quicker than a settings file."""
    if notice.advice is None:
        return str(notice)
    flag = {"day_first": "day-first or --month-first"}.get(notice.advice.key, notice.advice.key.replace("_", "-"))
    return f"{str(notice).rstrip('.')}, or use --{flag}."
