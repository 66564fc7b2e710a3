"""Commands that look at prices."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from revenue_index.catalogue import DEFAULT_MARKETS, QUOTES, choose_markets
from revenue_index.cli import options as o
from revenue_index.cli.terminal import print_table, say, warn
from revenue_index.errors import InputError


def data(
    data: o.Data = o.DATA,
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    markets: o.Markets = None,
) -> None:
    """Show the prices' coverage, gaps and doubtful days."""
    from revenue_index.config.settings import inputs_of
    from revenue_index.prices.coverage import coverage
    from revenue_index.prices.folders import market_folders
    from revenue_index.prices.load import load_folder, no_prices_message

    problems: list[str] = []
    settings = o.settings_from(config)
    present = [market for market in QUOTES if market_folders(data, market)]
    wanted = inputs_of(choose_markets(markets or [*DEFAULT_MARKETS, *present]), settings)
    prices = load_folder(data, settings, wanted, problems)
    spans = coverage(prices, first, last)
    for market in wanted if prices.files else []:
        own = spans[spans["market"] == market]
        totals = [
            f"{own.loc[own['state'] == state, 'days'].sum():,} {state}" for state in ("complete", "missing", "doubtful")
        ]
        rows = [
            [f"{row.first_day:%Y-%m-%d}", f"{row.last_day:%Y-%m-%d}", f"{row.days:,}", row.state, row.detail]
            for row in own.itertuples()
        ]
        if rows:
            print_table(
                f"{market}: {', '.join(totals)} days",
                ["from", "to", "days", "state", "file or reason"],
                rows,
                (0, 1, 3, 4),
            )
        else:
            typer.secho(f"\n{market}: no prices", bold=True)
    for kind, lines in (("warning", prices.warnings), ("error", problems)):
        for line in lines:
            say(f"{kind}: {line}")
    if not prices.files and not problems:
        raise InputError(no_prices_message(data, wanted))
    raise typer.Exit(2 if problems else 0)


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
) -> None:
    """Print a file of prices as the plain table."""
    from revenue_index.config import FileSettings
    from revenue_index.config.settings import file_settings
    from revenue_index.prices.load import convert_file

    given: dict[str, Any] = {"timezone": timezone, "day_first": day_first, "stamps": stamps, "column": column}
    given |= {"time_column": time_column, "unit": unit, "decimal": decimal, "sheet": sheet}
    given["zeros_are_real"] = zeros_are_real or None
    chosen = file_settings(o.settings_from(config), f"{market}/{file.name}").model_dump(exclude_none=True)
    options = FileSettings(**(chosen | {name: value for name, value in given.items() if value is not None}))
    try:
        table, warnings = convert_file(file, market, options)
    except InputError as error:
        raise InputError(_with_flag(str(error))) from None
    warn(map(_with_flag, warnings))
    typer.echo(table, nl=False)


def _with_flag(message: str) -> str:
    """For one file, an option is quicker than a settings file."""
    found = re.search(r"set (\w+)[^\n]* under \[files", message)
    flag = found and {"day_first": "day-first or --month-first"}.get(found[1], found[1].replace("_", "-"))
    return f"{message.rstrip('.')}, or use --{flag}." if flag else message
