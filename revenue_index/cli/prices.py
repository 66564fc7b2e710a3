"""Commands that look at prices."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from revenue_index.catalogue import DEFAULT_MARKETS, QUOTES
from revenue_index.cli import options as o
from revenue_index.cli.terminal import print_notes, print_table, say, warn
from revenue_index.errors import InputError
from revenue_index.zones import ALL, GERMANY, ZONES, Zone

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.config import Settings
    from revenue_index.prices.model import Prices

_STATES = ("complete", "missing", "doubtful")


def data(
    data: o.Data = o.DATA,
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    markets: o.Markets = None,
    zones: o.Zones = None,
    details: Annotated[
        bool, typer.Option("--details", help="List each span of days, with its file or reason.")
    ] = False,
) -> None:
    """Show the prices' coverage, gaps and doubtful days."""
    from revenue_index.config.settings import choose_markets_in
    from revenue_index.prices.coverage import coverage
    from revenue_index.prices.folders import choose_zones
    from revenue_index.prices.load import no_prices_message, with_repeat_warnings

    problems: list[str] = []
    settings = o.settings_from(config, zones=zones)
    chosen = choose_zones(data, settings.zone)
    by_zone = {zone.name: _load(data, zone, settings, markets, problems) for zone in chosen}
    by_zone = with_repeat_warnings(data, by_zone, settings)
    if not any(prices.markets for prices in by_zone.values()):
        choose_markets_in(chosen[0], markets, settings)  # says what the zone has
    has_files = any(prices.files for prices in by_zone.values())
    if has_files:
        spans = {name: coverage(prices, first, last) for name, prices in by_zone.items()}
        by_market = {
            (name, market): spans[name][spans[name]["market"] == market]
            for name, prices in by_zone.items()
            for market in prices.markets
        }
        _print_coverage(by_market, names_zones=chosen != [GERMANY], details=details)
    warn(dict.fromkeys(warning for prices in by_zone.values() for warning in prices.warnings), most=None)
    for problem in dict.fromkeys(problems):
        say(f"error: {problem}")
    if not has_files and not problems:
        raise InputError(no_prices_message(data, list(by_zone[chosen[0].name].markets), chosen[0]))
    raise typer.Exit(2 if problems else 0)


def _load(folder: Path, zone: Zone, settings: Settings, markets: list[str] | None, problems: list[str]) -> Prices:
    """The prices of the named markets, or of the default ones and any others that have a folder."""
    from revenue_index.config.settings import inputs_of, markets_in
    from revenue_index.prices.folders import market_folders, zone_folder
    from revenue_index.prices.load import load_folder

    present = []
    with suppress(InputError):  # loading tells of it
        present = [market for market in QUOTES if market_folders(zone_folder(folder, zone), market)]
    wanted = inputs_of(markets_in(zone, markets or [*DEFAULT_MARKETS, *present], settings), settings, zone)
    return load_folder(folder, settings, wanted, problems, zone)


def _print_coverage(by_market: dict[tuple[str, str], pd.DataFrame], *, names_zones: bool, details: bool) -> None:
    skipped = 0 if names_zones else 1
    rows = [[*key, *_totals(spans)][skipped:] for key, spans in by_market.items()]
    print_table("Days with prices", ["zone", "market", "from", "to", *_STATES][skipped:], rows, range(4 - skipped))
    if not details:
        print_notes(["", "--details lists the files, and which days are missing or doubtful and why."])
        return
    for key, spans in by_market.items():
        if len(spans):
            lines = [
                [f"{row.first_day:%Y-%m-%d}", f"{row.last_day:%Y-%m-%d}", f"{row.days:,}", row.state, row.detail]
                for row in spans.itertuples()
            ]
            print_table(" ".join(key[skipped:]), ["from", "to", "days", "state", "file or reason"], lines, (0, 1, 3, 4))


def _totals(spans: pd.DataFrame) -> list[str]:
    """The first and last day, and the number of days in each state. A day with two doubts counts once."""
    if spans.empty:
        return ["no prices", "", "0", "", ""]
    days: dict[str, set[int]] = {state: set() for state in _STATES}
    for state, first, count in zip(spans["state"], spans["first_day"], spans["days"], strict=True):
        days[state].update(range(first.toordinal(), first.toordinal() + count))
    ends = spans["first_day"].min(), spans["last_day"].max()
    return [*(f"{day:%Y-%m-%d}" for day in ends), *(f"{len(each):,}" for each in days.values())]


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
    from revenue_index.prices.folders import options_of

    given: dict[str, Any] = {"timezone": timezone, "day_first": day_first, "stamps": stamps, "column": column}
    given |= {"time_column": time_column, "unit": unit, "decimal": decimal, "sheet": sheet}
    given["zeros_are_real"] = zeros_are_real or None
    settings = o.settings_from(config, zones=zone)
    if len(settings.zone) > 1 or ALL in settings.zone:
        raise InputError("the plain table holds one zone. Name it with --zone.")
    area = ZONES[settings.zone[0]]
    chosen = options_of(settings, f"{market_key(market, area)}/{file.name}", area).model_dump(exclude_none=True)
    options = FileSettings(**(chosen | {name: value for name, value in given.items() if value is not None}))
    try:
        table, warnings = convert_file(file, market, options, area)
    except InputError as error:
        raise InputError(_with_flag(str(error))) from None
    warn(map(_with_flag, warnings))
    typer.echo(table, nl=False)


def _with_flag(message: str) -> str:
    """For one file, an option is quicker than a settings file."""
    found = re.search(r"set (\w+)[^\n]* under \[files", message)
    flag = found and {"day_first": "day-first or --month-first"}.get(found[1], found[1].replace("_", "-"))
    return f"{message.rstrip('.')}, or use --{flag}." if flag else message
