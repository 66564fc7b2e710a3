"""Commands that compute the index, check it and report it."""

from pathlib import Path
from typing import Annotated

import typer

import revenue_index as ri
from revenue_index.cli import options, result_tables
from revenue_index.cli.terminal import progress_bar, say
from revenue_index.cli.zone_runs import compute_each_zone
from revenue_index.errors import InputError

_INDEX_FOLDER = options.RESULTS / "index"

_ReportFolder = Annotated[
    Path | None, options.option("DIR", "By default the result folder, or `report` in a publication.")
]
_DayBattery = Annotated[str | None, options.option("NAME", "The battery for --day or --month.")]
_Month = Annotated[
    str | None, options.option("MONTH", "Make only this month's report, like 2026-07: a page, a workbook and slides.")
]
_ReportZone = Annotated[str | None, options.option("NAME", "Only this zone. By default all that it holds.")]
_Period = Annotated[
    str | None, options.option("YEAR", "Rank several zones over this year, or with 365 over the last 365 days.")
]


@options.with_common()
def run(
    common: options.Common,
    out: options.Out = _INDEX_FOLDER,
    threads: options.Threads = None,
    exact: options.Exact = False,
    period: _Period = None,
) -> None:
    """Compute the index."""
    from revenue_index.results.run import write_zones

    results, _ = compute_each_zone(common.select(threads, exact), out)
    _check_zones_to_rank(period, len(results))
    ranking = results.rank(period)  # an unknown period is refused before anything is written
    write_zones(results, out, threads)

    if len(results) > 1:
        result_tables.print_ranking(ranking)
        say(f"--period chooses the period: {', '.join(ranking.periods)}.")
    else:
        result_tables.print_index(*results.values())

    closing = f"\nWritten to {out}."
    if any(len(result.gaps) for result in results.values()):
        closing += " Missing days are listed in gaps.csv."
    say(closing)


def _check_zones_to_rank(period: str | None, zones: int) -> None:
    """Refuse a period where there is no ranking, since it would silently do nothing."""
    if period is not None and zones < 2:
        raise InputError(
            "--period chooses the days over which several zones are ranked, but there is one zone.",
            "Leave it out. `run --from DAY --to DAY` chooses the days to compute.",
            code="period_without_ranking",
        )


@options.with_common()
def verify(common: options.Common, out: options.Out = _INDEX_FOLDER, threads: options.Threads = None) -> None:
    """Audit every schedule, and measure the distance to the optimum."""
    from revenue_index.output import csv_bytes
    from revenue_index.results.layout import VERIFICATION
    from revenue_index.results.run import write_zones

    results, zone_runs = compute_each_zone(common.select(threads), out)

    files_by_zone = {}
    all_passed = True
    for zone_run in zone_runs:
        zone_run.announce()
        with progress_bar("Solving") as progress:
            verification = ri.verify(results[zone_run.zone], threads=threads, progress=progress)
        zone_run.warn(verification.notices)
        result_tables.print_shares_of_optimum(verification)
        result_tables.print_worst_days(verification)
        result_tables.print_audit(verification)
        files_by_zone[zone_run.zone] = {VERIFICATION: csv_bytes(verification.daily)}
        all_passed &= verification.passed

    write_zones(results, out, threads, files_by_zone)
    say(f"Written to {out}, with each day's optimum in {VERIFICATION}.")
    raise typer.Exit(0 if all_passed else 1)


def report(
    folder: options.ResultDir,
    out: _ReportFolder = None,
    day: options.DaySheet = None,
    battery: _DayBattery = None,
    markets: options.Markets = None,
    data: options.OtherData = None,
    zone: _ReportZone = None,
    period: _Period = None,
    month: _Month = None,
) -> None:
    """Make the Excel report, the charts and the page from a result, of one zone or several."""
    from revenue_index.report.site import write_site
    from revenue_index.results.layout import WORKBOOK
    from revenue_index.results.stored import open_results

    if month is not None:
        if day or data or period:
            raise InputError("--day, --data and --period do not apply to a month's report.", "Leave them out.")
        _report_month(folder, month, out, battery, markets or [], zone)
        return
    if (battery or markets) and not day:
        problem = "--battery and --market choose what the day sheet or a month's report shows."
        raise InputError(problem, "Add --day or --month, or leave them out.")

    stored = open_results(folder, zone)
    summaries = stored.summaries()
    _check_zones_to_rank(period, len(summaries))
    layout = stored.report_layout(out)

    day_by_zone = {}
    if day:
        day_zone = layout.top_zone
        if day_zone is None:
            raise InputError("--day shows one zone's prices.", "Choose that zone with --zone.")
        day_battery = battery or summaries[day_zone].lead_battery
        day_by_zone[day_zone] = stored.zones[day_zone].day(day, day_battery, markets or None, data)

    write_site(layout, summaries, day_by_zone, period=period)
    say(f"Open {layout.site / WORKBOOK} or {layout.site / 'index.html'}. The charts are in {layout.site / 'charts'}.")


def _report_month(
    folder: Path, month: str, out: Path | None, battery: str | None, markets: list[str], zone: str | None
) -> None:
    """Write one month's report, and say where it is."""
    from revenue_index.results.layout import MONTH_WORKBOOK

    if len(markets) > 1:
        raise InputError("a month's report shows one market in full.", "Give --market once.")

    market = markets[0] if markets else None
    written = ri.write_month_report(folder, month, out, battery=battery, market=market, zone=zone)
    say(f"Open {written / 'index.html'} or {written / MONTH_WORKBOOK}. The slides are in {written / 'charts'}.")
