"""Commands that get prices and look at them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import revenue_index as ri
from revenue_index.catalogue import DEFAULT_MARKETS, FIRST_MARKET, LABELS, QUOTES
from revenue_index.cli import options
from revenue_index.cli.options import option, switch
from revenue_index.cli.terminal import print_notes, print_table, progress_bar, say, warn
from revenue_index.errors import InputError, shown
from revenue_index.notices import Advice, Notice, texts
from revenue_index.zones import DEFAULT_ZONE, ZONES, Zone

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.config import Settings
    from revenue_index.prices.fetch.check import SourceCheck
    from revenue_index.prices.fetch.report import FetchReport
    from revenue_index.prices.model import Prices

_STATES = ("complete", "missing", "doubtful")

# Rows of `coverage`, by the names that label them: the market, after its zone if zones are named.
_Spans = dict[tuple[str, ...], "pd.DataFrame"]


@options.with_common(without=["batteries", "no_ageing"])
def data(
    common: options.Common,
    details: Annotated[bool, switch("--details", "List each span of days, and how each file is read.")] = False,
) -> None:
    """Show the prices' coverage, gaps and doubtful days."""
    from revenue_index.config.settings import choose_markets_in
    from revenue_index.prices.folders import choose_zones
    from revenue_index.prices.load import no_prices_notice, with_repeat_notices

    settings = common.settings()
    chosen = choose_zones(common.data, settings.zone)
    problems: list[Notice] = []
    by_zone = {zone.name: _load(common.data, zone, settings, common.markets, problems) for zone in chosen}
    by_zone = with_repeat_notices(common.data, by_zone, settings)
    if not any(prices.markets for prices in by_zone.values()):
        choose_markets_in(chosen[0], common.markets, settings)  # raises an error that says what the zone has

    has_files = any(prices.files for prices in by_zone.values())
    if has_files:
        names_zones = chosen != [DEFAULT_ZONE]
        spans = _coverage_by_market(by_zone, common, names_zones=names_zones)
        _print_totals(spans, names_zones=names_zones)
        if details:
            _print_spans(spans)
            _print_reading_plans(by_zone)
        else:
            print_notes(["", "--details lists the files, and which days are missing or doubtful and why."])

    notices: list[Notice] = []
    for prices in by_zone.values():
        notices.extend(prices.notices)
    warn(texts(notices), most=None)

    for problem in dict.fromkeys(problems):
        say(f"error: {problem}")
    if problems:
        raise typer.Exit(InputError.exit_code)
    if not has_files:
        markets = list(by_zone[chosen[0].name].markets)
        raise InputError(no_prices_notice(common.data, markets, chosen[0]))


def _load(folder: Path, zone: Zone, settings: Settings, markets: list[str] | None, problems: list[Notice]) -> Prices:
    """Load the prices of the named markets, or of the default ones and any others that have a folder."""
    from revenue_index.config.settings import markets_in, required_inputs
    from revenue_index.prices.folders import market_folders, zone_folder
    from revenue_index.prices.load import load_folder

    if not markets:
        markets = list(DEFAULT_MARKETS)
        with suppress(InputError):  # loading reports an unreadable folder
            markets += [market for market in QUOTES if market_folders(zone_folder(folder, zone), market)]
    inputs = required_inputs(markets_in(zone, markets, settings), settings, zone)
    return load_folder(folder, settings, inputs, problems, zone)


def _coverage_by_market(by_zone: dict[str, Prices], common: options.Common, *, names_zones: bool) -> _Spans:
    """Find each market's spans of complete, missing and doubtful days."""
    spans: _Spans = {}
    for zone, prices in by_zone.items():
        coverage = ri.coverage(prices, **common.span)
        for market in prices.markets:
            names = (zone, market) if names_zones else (market,)
            spans[names] = coverage[coverage["market"] == market]
    return spans


def _print_totals(spans: _Spans, *, names_zones: bool) -> None:
    """Print a row for each market, with its first and last day and the number of days in each state."""
    text_headings = ["zone", "market", "from", "to"] if names_zones else ["market", "from", "to"]
    rows = [[*names, *_totals(market_spans)] for names, market_spans in spans.items()]
    print_table("Days with prices", [*text_headings, *_STATES], rows, range(len(text_headings)))


def _totals(spans: pd.DataFrame) -> list[object]:
    """Find the first and last day, and count the days in each state. A day with two doubts counts once."""
    if spans.empty:
        return ["no prices", "", "0", "", ""]

    days_by_state: dict[str, set[int]] = {state: set() for state in _STATES}
    for state, first, count in zip(spans["state"], spans["first_day"], spans["days"], strict=True):
        days_by_state[state].update(range(first.toordinal(), first.toordinal() + count))
    counts = [len(days) for days in days_by_state.values()]
    return [spans["first_day"].min(), spans["last_day"].max(), *counts]


def _print_spans(spans: _Spans) -> None:
    """Print a table for each market, with a row for each span of days."""
    headings = ["from", "to", "days", "state", "file or reason"]
    text_columns = [column for column, heading in enumerate(headings) if heading != "days"]
    for names, market_spans in spans.items():
        if len(market_spans):
            rows = market_spans[["first_day", "last_day", "days", "state", "detail"]].to_numpy()
            print_table(" ".join(names), headings, rows, text_columns)


def _print_reading_plans(by_zone: dict[str, Prices]) -> None:
    lines = ["", "How each file is read:"]
    for prices in by_zone.values():
        lines += [f"{file.name} ({file.market}): {file.plan}" for file in prices.files]
    print_notes(lines)


@options.with_common(without=["batteries", "no_ageing"])
def fetch(
    common: options.Common,
    intraday: Annotated[
        bool, switch("--intraday", "Also get IDA1 and ID1: exchange data without an open licence.")
    ] = False,
    private_use: Annotated[
        bool, switch("--private-use", "Also get zones that Energy-Charts offers for private use only.")
    ] = False,
    check: Annotated[
        bool, switch("--check", "Only try each source, on a day whose prices are known. Stores nothing.")
    ] = False,
    again: Annotated[bool, switch("--again", "Also ask for the days that are confirmed or given up.")] = False,
) -> None:
    """Download the prices that are missing. By default, those of the last year."""
    from revenue_index.prices.folders import choose_zones

    markets = common.markets or None
    settings = _with_switches(common.settings(), intraday=intraday, private_use=private_use)
    chosen = choose_zones(common.data, settings.zone, downloading_from=settings.fetch.da_sources)
    if markets:
        _warn_of_markets_without_source(markets, settings, chosen)

    if check:
        if common.first or common.last:
            problem = "--check asks for one day whose prices are known."
            raise InputError(problem, "Leave out --from and --to.", code="check_with_span")
        has_passed = _print_checks(chosen, markets, settings)
        raise typer.Exit(0 if has_passed else 1)

    with progress_bar("Downloading") as progress:
        reports = ri.fetch(common.data, markets, settings=settings, progress=progress, again=again, **common.span)
    _print_reports(reports)

    if any(report.failed for report in reports):
        raise typer.Exit(1)
    if any(report.bad_file_notices for report in reports):
        raise typer.Exit(InputError.exit_code)


def _with_switches(settings: Settings, **switches: bool) -> Settings:
    """Turn on the settings under [fetch] whose switches are given. The others stay as the file has them."""
    from revenue_index.config.settings import changed

    turned_on = {name: True for name, is_given in switches.items() if is_given}
    return changed(settings, fetch=settings.fetch.model_copy(update=turned_on))


def _print_reports(reports: list[FetchReport]) -> None:
    """Print what each download did, and last which ones failed and whether waiting will help."""
    for report in reports:
        say(str(report))
        warn(report.problems)
        for problem in report.bad_files:
            say(f"error: {problem}")

    failed = [report for report in reports if report.failed]
    names_by_remedy = {
        "the warnings say what to do": [report.name for report in failed if report.needs_action],
        "run it again later": [report.name for report in failed if not report.needs_action],
    }
    for remedy, names in names_by_remedy.items():
        if names:
            say(f"error: {', '.join(names)} could not be completed. What arrived is kept; {remedy}.")


def _print_checks(zones: list[Zone], markets: list[str] | None, settings: Settings) -> bool:
    """Try each source, print a line for it, and return whether all of them passed."""
    from revenue_index.prices.fetch.check import KNOWN_DAY, LATER_KNOWN_DAY, check_sources

    say(f"Asking each source for {KNOWN_DAY}, or for {LATER_KNOWN_DAY} if it begins later. Nothing is stored.")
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
    from revenue_index.prices.fetch.sources import has_source

    if not any(markets_in(zone, markets, settings) for zone in zones):
        choose_markets_in(zones[0], markets, settings)  # raises an error that says what the zone has

    inputs: list[str] = []
    for zone in zones:
        inputs += required_inputs(markets_in(zone, markets, settings), settings, zone)
    inputs = list(dict.fromkeys(inputs))

    notices = []
    for market in inputs:
        # For day-ahead, the download's own report says why there is no source.
        if market != FIRST_MARKET and not any(has_source(market, settings, zone) for zone in zones):
            notices.append(_no_source_notice(market))

    if len(notices) == len(inputs):
        raise InputError(code="nothing_to_download", causes=tuple(notices))
    warn(notices)


def _no_source_notice(market: str) -> Notice:
    """Say why a market's prices are not downloaded, and how to get them."""
    from revenue_index.prices.fetch.sources import AVAILABILITY

    if market in AVAILABILITY:
        problem = f"{LABELS[market]} is exchange data without an open licence."
        return Notice("needs_intraday", problem, "To download it, add --intraday.")
    problem = f"{LABELS[market]} has no source to download from."
    return Notice("no_source", problem, f"Put your own files into the folder {market}.")


def zones() -> None:
    """List the bidding zones, with their markets and licences."""
    from revenue_index.prices.publishers import CC_BY, SMARD
    from revenue_index.prices.sources.energinet import Energinet

    rows = []
    for zone in ZONES.values():
        licence = _open_terms(zone)
        quarter_hours = zone.quarter_hours_since or "still hours"
        priced = [market for market in QUOTES if zone.has_prices(market)]
        markets = "all" if zone.reserves is None else ", ".join(priced)
        rows.append([zone.name, zone.label, zone.eic, licence, quarter_hours, markets])

    headings = ["zone", "area", "code", "open sources", "quarter-hours", "prices"]
    print_table("Bidding zones", headings, rows, range(len(headings)))

    sources = (
        f"Terms follow the source. Energinet (from {Energinet.first_day}) and SMARD state {CC_BY}, and OMIE allows "
        "free use with a credit. Other zones come from ENTSO-E or Energy-Charts, and reserve prices from "
        "regelleistung.net. Every zone has the top-bottom spread, and every zone with a reserve has the mix."
    )
    print_notes(["", sources, f"* {SMARD.reservation}"])


def _open_terms(zone: Zone) -> str:
    """Name the sources that give the zone's day-ahead prices under open terms."""
    from revenue_index.prices.publishers import ENERGINET, OMIE

    names = {"energinet": ENERGINET.name, "omie": OMIE.name, "smard": "SMARD*"}
    open_sources = [names[source] for source in zone.usual_sources if source in names]
    return ", ".join(open_sources) if open_sources else "not open"


def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of prices in any supported form.")],
    market: Annotated[str, option("NAME", f"One of {', '.join(QUOTES)}.")],
    timezone: Annotated[str | None, option("TIMEZONE", "For times without an offset, like UTC.")] = None,
    day_first: Annotated[bool | None, switch("--day-first/--month-first", "How to read 01/02/2025.")] = None,
    stamps: Annotated[str | None, option("start|end", "What the times mark.")] = None,
    column: Annotated[str | None, option("NAME", "The heading of the price.")] = None,
    time_column: Annotated[str | None, option("NAME", "The heading of the time.")] = None,
    unit: Annotated[str | None, option("UNIT", "EUR/MWh, ct/kWh, EUR/kWh, EUR/MW or EUR/MW/h.", "--unit")] = None,
    decimal: Annotated[str | None, option("MARK", "The decimal mark: . or ,")] = None,
    sheet: Annotated[str | None, option("NAME", "The worksheet.")] = None,
    config: options.Config = None,
    zeros_are_real: Annotated[bool, switch("--zeros-are-real", "Keep days of only zeros.")] = False,
    zone: options.Zone = None,
    explain: Annotated[bool, switch("--explain", "Print how the file is read, and not the table.")] = False,
    heading_row: Annotated[list[int] | None, option("LINE", "The line of the headings, or 0. Repeatable.")] = None,
    rows: Annotated[options.Texts, option("NAME=LABEL", "Keep the rows with this label. Repeatable.")] = None,
    time_format: Annotated[str | None, option("FORMAT", "Like '%d.%m.%Y %H:%M', with * for any text.")] = None,
    clock_column: Annotated[str | None, option("NAME", "The heading of the time of day or period.")] = None,
    timezone_column: Annotated[str | None, option("NAME", "The heading of each row's time zone.")] = None,
    direction_column: Annotated[str | None, option("NAME", "The heading of each row's direction.")] = None,
    negative_column: Annotated[str | None, option("NAME", "The heading of the negative price.")] = None,
    negative_unit: Annotated[str | None, option("UNIT", "Its unit, if that differs.")] = None,
    currency: Annotated[str | None, option("EUR", "Confirm that the prices are in euros.")] = None,
    publisher: Annotated[str | None, option("NAME", "Whom to credit, or '' for nobody.")] = None,
    separator: Annotated[str | None, option("MARK", "What stands between the cells of a text file.")] = None,
    layout: Annotated[
        str | None, option("NAME", "rows, times_in_columns, days_in_columns or dates_above_times.")
    ] = None,
    date_system: Annotated[int | None, option("1900|1904", "The year from which serial dates count.")] = None,
    period_minutes: Annotated[int | None, option("15|60", "The length of numbered periods.")] = None,
    first_period: Annotated[int | None, option("0|1", "The number of a day's first period.")] = None,
    closing_midnight: Annotated[
        bool | None, switch("--closing-midnight/--no-closing-midnight", "Whether a 00:00 after 23:00 ends its date.")
    ] = None,
    repeated_hour: Annotated[
        str | None, option("ORDER", "upper_first or lower_first, if the newest is on top.")
    ] = None,
    repeated_blocks: Annotated[
        bool | None, switch("--repeated-blocks/--no-repeated-blocks", "Whether short rows repeat a block's price.")
    ] = None,
    max_bad_rows: Annotated[int | None, option("COUNT", "How many unreadable rows cost only their days.")] = None,
    encoding: Annotated[str | None, option("NAME", "Of a text file, like utf-8 or cp1250.")] = None,
    series: Annotated[options.Texts, option("FIELDS", "Which series of a JSON file. Repeatable.")] = None,
) -> None:
    """Print a file of prices as the plain table, or explain how it is read."""
    arguments = dict(locals())  # each option has the name of its setting

    from revenue_index.config import FileSettings
    from revenue_index.prices.inspection import choose_options, convert_file, explain_file

    # None stands for an option that is not given, which leaves the settings file's value in force.
    given = {name: arguments[name] for name in FileSettings.model_fields}
    given["zeros_are_real"] = zeros_are_real or None
    given["rows"] = _row_filter(rows) if rows else None
    given["series"] = series or None
    given["heading_row"] = _heading_rows(heading_row) if heading_row else None

    settings = options.Common(config=config).settings(zone)
    file_settings, bidding_zone = choose_options(file, market, settings, None, given)
    read = explain_file if explain else convert_file
    try:
        output, notices = read(file, market, file_settings, bidding_zone)
    except InputError as error:
        raise InputError(_with_flags(error.notice)) from None

    warn(_with_flags(notice) for notice in notices)
    typer.echo(output, nl=explain)


def _heading_rows(lines: list[int]) -> int | list[int]:
    """Give one line as a number and several as a list, as the setting has them."""
    return lines[0] if len(lines) == 1 else lines


def _row_filter(conditions: list[str]) -> dict[str, list[str]]:
    """Collect the wanted labels by heading, from options such as `area=DK2`."""
    labels: dict[str, list[str]] = {}
    for condition in conditions:
        heading, equals_sign, label = condition.partition("=")
        if not equals_sign:
            raise InputError(f"--rows {shown(condition)} has no label.", "Write it like --rows area=DK2.")
        labels.setdefault(_unquoted(heading), []).append(_unquoted(label))
    return labels


def _unquoted(text: str) -> str:
    return text.strip().strip('"')


def _with_flags(notice: Notice) -> Notice:
    """Make a notice's advice name the options beside the settings, since for one file they are quicker."""
    if notice.advice is None:
        return notice
    flag = _flag_for(notice.advice)
    sentence = notice.advice.sentence(f'[files."{notice.file_name}"] in the settings, or use {flag}')
    return replace(notice, advice=None).followed_by(sentence)


def _flag_for(advice: Advice) -> str:
    """Name the option of `convert` that does what the advised setting does."""
    setting, _, heading = advice.key.partition(".")
    if setting == "day_first":
        return "--day-first or --month-first"
    flag = "--" + setting.replace("_", "-")
    return f"{flag} {heading}=LABEL" if heading else flag
