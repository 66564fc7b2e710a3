"""Commands that get prices and look at them."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import revenue_index as ri
from revenue_index.catalogue import DEFAULT_MARKETS, FIRST_MARKET, LABELS, QUOTES
from revenue_index.cli import options as o
from revenue_index.cli.terminal import print_notes, print_table, progress_bar, say, warn
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.zones import DEFAULT_ZONE, SMARD_RESERVATION, ZONES, Zone

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.config import Settings
    from revenue_index.prices.fetch.check import SourceCheck
    from revenue_index.prices.model import Prices

_STATES = ("complete", "missing", "doubtful")


@o.with_common(without=["batteries", "no_ageing"])
def data(
    common: o.Common,
    details: Annotated[bool, o.switch("--details", "List each span of days, and how each file is read.")] = False,
) -> None:
    """Show the prices' coverage, gaps and doubtful days."""
    from revenue_index.config.settings import choose_markets_in
    from revenue_index.prices.folders import choose_zones
    from revenue_index.prices.load import no_prices_message, with_repeat_notices

    problems: list[Notice] = []
    data, markets, settings = common.data, common.markets, common.settings()
    chosen = choose_zones(data, settings.zone)
    by_zone = {zone.name: _load(data, zone, settings, markets, problems) for zone in chosen}
    by_zone = with_repeat_notices(data, by_zone, settings)
    if not any(prices.markets for prices in by_zone.values()):
        choose_markets_in(chosen[0], markets, settings)  # says what the zone has
    has_files = any(prices.files for prices in by_zone.values())
    if has_files:
        spans = {name: ri.coverage(prices, **common.span) for name, prices in by_zone.items()}
        keys = [(name, market) for name, prices in by_zone.items() for market in prices.markets]
        by_market = {(name, market): spans[name][spans[name]["market"] == market] for name, market in keys}
        _print_coverage(by_market, names_zones=chosen != [DEFAULT_ZONE], details=details)
    if has_files and details:
        files = (file for prices in by_zone.values() for file in prices.files)
        print_notes(["", "How each file is read:", *(f"{file.name} ({file.market}): {file.plan}" for file in files)])
    warn(dict.fromkeys(warning for prices in by_zone.values() for warning in prices.warnings), most=None)
    for problem in dict.fromkeys(problems):
        say(f"error: {problem}")
    if not has_files and not problems:
        raise InputError(no_prices_message(data, list(by_zone[chosen[0].name].markets), chosen[0]))
    raise typer.Exit(2 if problems else 0)


def _load(folder: Path, zone: Zone, settings: Settings, markets: list[str] | None, problems: list[Notice]) -> Prices:
    """Return the prices of the named markets, or of the default ones and any others that have a folder."""
    from revenue_index.config.settings import markets_in, required_inputs
    from revenue_index.prices.folders import market_folders, zone_folder
    from revenue_index.prices.load import load_folder

    present = []
    with suppress(InputError):  # loading tells of it
        present = [market for market in QUOTES if market_folders(zone_folder(folder, zone), market)]
    wanted = required_inputs(markets_in(zone, markets or [*DEFAULT_MARKETS, *present], settings), settings, zone)
    return load_folder(folder, settings, wanted, problems, zone)


def _print_coverage(by_market: dict[tuple[str, str], pd.DataFrame], *, names_zones: bool, details: bool) -> None:
    """Print each zone's and market's days, and with `details` each span of them."""
    skipped = 0 if names_zones else 1
    rows = [[*key, *_totals(spans)][skipped:] for key, spans in by_market.items()]
    print_table("Days with prices", ["zone", "market", "from", "to", *_STATES][skipped:], rows, range(4 - skipped))
    if not details:
        print_notes(["", "--details lists the files, and which days are missing or doubtful and why."])
        return
    for key, spans in by_market.items():
        if len(spans):
            lines = spans[["first_day", "last_day", "days", "state", "detail"]].to_numpy()
            print_table(" ".join(key[skipped:]), ["from", "to", "days", "state", "file or reason"], lines, (0, 1, 3, 4))


def _totals(spans: pd.DataFrame) -> list[object]:
    """Return the first and last day, and the number of days in each state. A day with two doubts counts once."""
    if spans.empty:
        return ["no prices", "", "0", "", ""]
    days: dict[str, set[int]] = {state: set() for state in _STATES}
    for state, first, count in zip(spans["state"], spans["first_day"], spans["days"], strict=True):
        days[state].update(range(first.toordinal(), first.toordinal() + count))
    return [spans["first_day"].min(), spans["last_day"].max(), *map(len, days.values())]


@o.with_common(without=["batteries", "no_ageing"])
def fetch(
    common: o.Common,
    intraday: Annotated[
        bool, o.switch("--intraday", "Also get IDA1 and ID1: exchange data without an open licence.")
    ] = False,
    private_use: Annotated[
        bool, o.switch("--private-use", "Also get zones that Energy-Charts offers for private use only.")
    ] = False,
    check: Annotated[
        bool, o.switch("--check", "Only try each source, on a day whose prices are known. Stores nothing.")
    ] = False,
) -> None:
    """Download the prices that are missing. By default, those of the last year."""
    from revenue_index.config.settings import changed
    from revenue_index.prices.folders import choose_zones

    data, markets, settings = common.data, common.markets or None, common.settings()
    turned_on = {key: True for key, is_on in {"intraday": intraday, "private_use": private_use}.items() if is_on}
    settings = changed(settings, fetch=settings.fetch.model_copy(update=turned_on))
    chosen = choose_zones(data, settings.zone, downloading=True)
    if markets:
        _warn_of_markets_without_source(markets, settings, chosen)
    if check:
        if common.first or common.last:
            raise InputError("--check asks for one day whose prices are known.", "Leave out --from and --to.")
        raise typer.Exit(0 if _print_checks(chosen, markets, settings) else 1)
    with progress_bar("Downloading") as progress:
        reports = ri.fetch(data, markets, settings=settings, progress=progress, **common.span)
    for report in reports:
        say(str(report))
        warn(report.problems)
        for problem in report.bad_files:
            say(f"error: {problem}")
    failed = [report for report in reports if report.failed]
    for needs_action, remedy in ((True, "the warnings say what to do"), (False, "run it again later")):
        if names := [report.name for report in failed if report.needs_action == needs_action]:
            say(f"error: {', '.join(names)} could not be completed. What arrived is kept; {remedy}.")
    raise typer.Exit(1 if failed else 2 if any(report.bad_files for report in reports) else 0)


def _print_checks(zones: list[Zone], markets: list[str] | None, settings: Settings) -> bool:
    """Try each source, print a line for it, and return whether all of them passed."""
    from revenue_index.prices.fetch.check import KNOWN_DAY, check_sources

    say(f"Asking each source for {KNOWN_DAY}. Nothing is stored.")
    checks = []
    for check in check_sources(zones, markets, settings):
        typer.echo(_check_line(check))
        checks.append(check)

    failures = sum(check.failed for check in checks)
    if failures:
        say(f"error: {failures} of {len(checks)} failed. Check the network and the addresses under [fetch].")
    return failures == 0


def _check_line(check: SourceCheck) -> str:
    """Word the check of one source."""
    state = "FAILED" if check.failed else "ok"
    licence = f"licence {shown(check.stated_licence)}" if check.stated_licence else "no licence stated"
    line = f"{state:6}  {check.zone} {check.market}, {check.publisher}: {check.answer}; {licence}; {check.verdict}"
    notes = [f"Note: {note.statement}" for note in check.notes]
    return " ".join([line, *notes])


def _warn_of_markets_without_source(markets: list[str], settings: Settings, zones: list[Zone]) -> None:
    """Warn of the named markets' prices that cannot be downloaded, or refuse if that is all of them."""
    from revenue_index.config.settings import choose_markets_in, markets_in, required_inputs
    from revenue_index.prices.fetch.sources import AVAILABILITY, has_source

    offered = {zone: markets_in(zone, markets, settings) for zone in zones}
    if not any(offered.values()):
        choose_markets_in(zones[0], markets, settings)  # says what the zone has
    needed = list(dict.fromkeys(name for zone, own in offered.items() for name in required_inputs(own, settings, zone)))
    problems = [
        f"{LABELS[market]} is exchange data without an open licence. To download it, add --intraday."
        if market in AVAILABILITY
        else f"{LABELS[market]} has no source to download from. Put your own files into the folder {market}."
        for market in needed
        if not any(has_source(market, settings, zone) for zone in zones) and market != FIRST_MARKET
    ]
    if len(problems) == len(needed):
        raise InputError(" ".join(problems))
    warn(problems)


def zones() -> None:
    """List the bidding zones, with their markets and licences."""
    rows = []
    for zone in ZONES.values():
        licence = "CC BY 4.0*" if zone.is_open else "not open"
        markets = "all" if zone.reserves is None else ", ".join(filter(zone.has_prices, QUOTES))
        rows.append([zone.name, zone.label, zone.eic, licence, zone.quarter_hours_since or "still hours", markets])
    headings = ["zone", "area", "code", "day-ahead licence", "quarter-hours", "prices"]
    print_table("Bidding zones", headings, rows, range(6))
    sources = (
        "Day-ahead prices come from Energy-Charts, SMARD (open zones only) or ENTSO-E, and reserve prices from "
        "regelleistung.net. Every zone has the top-bottom spread, and every zone with a reserve has the mix."
    )
    print_notes(["", sources, f"* {SMARD_RESERVATION}"])


def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of prices in any supported form.")],
    market: Annotated[str, o.option("NAME", f"One of {', '.join(QUOTES)}.")],
    timezone: Annotated[str | None, o.option("TIMEZONE", "For times without an offset, like UTC.")] = None,
    day_first: Annotated[bool | None, o.switch("--day-first/--month-first", "How to read 01/02/2025.")] = None,
    stamps: Annotated[str | None, o.option("start|end", "What the times mark.")] = None,
    column: Annotated[str | None, o.option("NAME", "The heading of the price.")] = None,
    time_column: Annotated[str | None, o.option("NAME", "The heading of the time.")] = None,
    unit: Annotated[str | None, o.option("UNIT", "EUR/MWh, ct/kWh, EUR/kWh, EUR/MW or EUR/MW/h.", "--unit")] = None,
    decimal: Annotated[str | None, o.option("MARK", "The decimal mark: . or ,")] = None,
    sheet: Annotated[str | None, o.option("NAME", "The worksheet.")] = None,
    config: o.Config = None,
    zeros_are_real: Annotated[bool, o.switch("--zeros-are-real", "Keep days of only zeros.")] = False,
    zone: o.Zone = None,
    explain: Annotated[bool, o.switch("--explain", "Print how the file is read, and not the table.")] = False,
    heading_row: Annotated[list[int] | None, o.option("LINE", "The line of the headings, or 0. Repeatable.")] = None,
    rows: Annotated[o.Texts, o.option("NAME=LABEL", "Keep the rows with this label. Repeatable.")] = None,
    time_format: Annotated[str | None, o.option("FORMAT", "Like '%d.%m.%Y %H:%M', with * for any text.")] = None,
    clock_column: Annotated[str | None, o.option("NAME", "The heading of the time of day or period.")] = None,
    timezone_column: Annotated[str | None, o.option("NAME", "The heading of each row's time zone.")] = None,
    direction_column: Annotated[str | None, o.option("NAME", "The heading of each row's direction.")] = None,
    negative_column: Annotated[str | None, o.option("NAME", "The heading of the negative price.")] = None,
    negative_unit: Annotated[str | None, o.option("UNIT", "Its unit, if that differs.")] = None,
    currency: Annotated[str | None, o.option("EUR", "Confirm that the prices are in euros.")] = None,
    publisher: Annotated[str | None, o.option("NAME", "Whom to credit, or '' for nobody.")] = None,
) -> None:
    """Print a file of prices as the plain table, or explain how it is read."""
    given = dict(locals())  # each option has the name of its setting

    from revenue_index.config import FileSettings
    from revenue_index.prices.inspection import choose_options, convert_file, explain_file

    given = {key: given[key] for key in FileSettings.model_fields}

    given |= {"zeros_are_real": zeros_are_real or None, "rows": _row_filter(rows or []) or None}
    given["heading_row"] = heading_row[0] if heading_row and len(heading_row) == 1 else heading_row or None
    options, area = choose_options(file, market, o.Common(config=config).settings(zone), None, given)
    try:
        output, notices = (explain_file if explain else convert_file)(file, market, options, area)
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
