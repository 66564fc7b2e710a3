"""Commands that compute the index, check it and report it."""

from pathlib import Path
from typing import Annotated

import typer

import revenue_index as ri
from revenue_index.cli import options, result_tables
from revenue_index.cli.terminal import progress_bar, say
from revenue_index.errors import InputError


@options.with_common()
@options.without_blas()
def run(
    common: options.Common,
    out: options.Out = options.RESULTS / "index",
    threads: options.Threads = None,
    exact: options.Exact = False,
) -> None:
    """Compute the index."""
    from revenue_index.results.run import write_zones

    results, _ = options.compute_each_zone(common.select(threads, exact), out)
    write_zones(results, out, threads)
    if len(results) > 1:
        result_tables.print_ranking(results.ranking)
    else:
        result_tables.print_index(*results.values())
    has_gaps = any(len(result.gaps) for result in results.values())
    say(f"\nWritten to {out}." + " Missing days are listed in gaps.csv." * has_gaps)


@options.with_common()
def verify(
    common: options.Common, out: options.Out = options.RESULTS / "index", threads: options.Threads = None
) -> None:
    """Audit every schedule, and measure the distance to the optimum."""
    from revenue_index.output import csv_bytes
    from revenue_index.results.layout import VERIFICATION
    from revenue_index.results.run import write_zones

    results, runs = options.compute_each_zone(common.select(threads), out)
    files, passed = {}, True
    for zone_run, result in runs:
        zone_run.announce()
        with progress_bar("Solving") as progress:
            verified = ri.verify(result, threads=threads, progress=progress)
        result_tables.print_verification(verified, worst=not zone_run.is_one_of_several)
        files[result.prices.zone] = {VERIFICATION: csv_bytes(verified.daily)}
        passed &= verified.passed
    write_zones(results, out, threads, files)
    say(f"Written to {out}, with each day's optimum in {VERIFICATION}.")
    raise typer.Exit(0 if passed else 1)


def report(
    folder: options.ResultDir,
    out: Annotated[
        Path | None, options.option("DIR", "By default the result folder, or `report` in a publication.")
    ] = None,
    day: options.DaySheet = None,
    battery: Annotated[str | None, options.option("NAME", "The battery for --day.")] = None,
    markets: options.Markets = None,
    data: options.OtherData = None,
    zone: Annotated[str | None, options.option("NAME", "Only this zone. By default all that it holds.")] = None,
) -> None:
    """Make the Excel report, the charts and the page from a result, of one zone or several."""
    from revenue_index.report.site import write_site
    from revenue_index.results.layout import WORKBOOK
    from revenue_index.results.stored import open_results

    if (battery or markets) and not day:
        raise InputError("--battery and --market choose what the day sheet shows.", "Add --day, or leave them out.")
    stored = open_results(folder, zone)
    summaries, layout, days = stored.summaries(), stored.report_layout(out), {}
    if day:
        if (top := layout.top_zone) is None:
            raise InputError("--day shows one zone's prices.", "Choose that zone with --zone.")
        days[top] = stored.zones[top].day(day, battery or summaries[top].lead_battery, markets or None, data)
    write_site(layout, summaries, days)
    say(f"Open {layout.site / WORKBOOK} or {layout.site / 'index.html'}. The charts are in {layout.site / 'charts'}.")
