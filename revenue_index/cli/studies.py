"""Commands that explain the index and try other assumptions."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import revenue_index as ri
from revenue_index.catalogue import FIRST_MARKET
from revenue_index.cli import options, result_tables
from revenue_index.cli.terminal import progress_bar, say, warn
from revenue_index.errors import InputError, counted


@options.with_common(without=["first", "last"])
def explain(
    common: options.Common,
    day: Annotated[str, typer.Argument(metavar="DAY", help="Like 2025-01-31.")],
    chart: Annotated[Path | None, options.option("FILE", "Save the day's chart, as .png or .svg.")] = None,
    details: Annotated[bool, options.switch("--details", "Show every market's trades and blocks.")] = False,
    exact: options.Exact = False,
) -> None:
    """Explain one day, trade by trade. By default for 2h2c, or the settings' first battery."""
    from revenue_index.cli.explanation_tables import print_explanation
    from revenue_index.config.battery import choose_lead_battery
    from revenue_index.output import write_files
    from revenue_index.results.run import load_chosen_zones

    if chart and chart.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{chart}: a chart is saved as .png or .svg.", "Change the name's ending.")
    selection = replace(common, first=day, last=day).select()
    settings, markets = selection.settings, selection.markets
    names = list(settings.batteries) if common.batteries else [choose_lead_battery(list(settings.batteries))]
    if chart and len(names) > 1:
        raise InputError("--chart shows one battery.", "Give --battery once.")
    runs = options.zone_runs(load_chosen_zones(selection), Path())
    if chart and len(runs) > 1:
        raise InputError("--chart shows one zone.", "Give --zone once.")
    for run in runs:
        explained = ri.explain(run.prices, day, names, markets, settings=settings, exact=exact)
        run.warn(explained.result.warnings)
        run.announce()
        for name in names:
            print_explanation(explained, name, in_full=details or bool(markets))
        for gap in explained.result.gaps.itertuples():
            say(f"{gap.market} is missing: {gap.reason}.")
    if not (details or markets):
        say("\nFor a market's trades and blocks, add --market NAME, or --details for all.")
    if len(names) < len(settings.batteries):
        say(f"For another battery, add --battery with one of {', '.join(settings.batteries)}.")
    if chart:
        from revenue_index.report.charts.studies import day_chart_files

        if not (files := day_chart_files(explained.result)):
            raise InputError("--chart needs a market that trades, with prices on that day.", "Choose another --market.")
        write_files(chart.parent, {chart.name: files[f"charts/day{chart.suffix.lower()}"]})
        say(f"The chart is in {chart}.")


_JOURNAL = ".sweep-journal"


@options.with_common()
def sweep(
    common: options.Common,
    vary: Annotated[
        list[str],
        options.option("NAME=VALUES", "Like energy_mwh=1,2,4 or cycles_per_day=1:3:0.5. Repeatable."),
    ],
    out: options.Out = options.RESULTS / "sweep",
    threads: options.Threads = None,
    scheduler: Annotated[str | None, options.option("ADDRESS", "Run on this Dask cluster.")] = None,
    exact: options.Exact = False,
) -> None:
    """Compute the index over a grid of settings. An interrupted sweep resumes."""
    import pandas as pd

    from revenue_index.index.compute import days_to_value, left_out_notices, markets_to_value
    from revenue_index.output import check_folder, csv_bytes, locked, write_files
    from revenue_index.prices.quality import doubt_notices
    from revenue_index.report.charts.studies import sweep_chart_files
    from revenue_index.results.run import load_chosen_zones
    from revenue_index.studies.sweeps.run import make_grid

    selection, values = common.select(threads, exact), options.pairs_from("--vary", vary, "energy_mwh=1,2,4")
    settings, batteries, markets = selection.settings, common.batteries or None, selection.markets
    make_grid(settings, batteries, values)  # refuses a wrong grid before the prices are read
    check_folder(out)
    runs, zone_tables = options.zone_runs(load_chosen_zones(selection), out), []
    for run in runs:
        prices = run.prices
        days = days_to_value(prices, markets_to_value(prices, markets, settings), settings, common.first, common.last)
        left_out = left_out_notices(prices, markets, settings)
        run.warn([*left_out, *prices.notices, *doubt_notices(prices, prices.markets, days)])
        with locked(run.out, "sweep"):
            with progress_bar("Sweeping") as progress:
                resuming = partial(ri.sweep, scheduler=scheduler, journal=run.out / _JOURNAL, progress=progress)
                table = resuming(prices, values, batteries, **selection.keywords)
            where = f"{prices.bidding_zone.label}, {days[0]} to {days[-1]}{', exact values' * exact}"
            charts = sweep_chart_files(table, prices.generated, where)
            # Among several zones, a finished one keeps its journal until all are, so that a second try skips it.
            write_files(run.out, charts | {"sweep.csv": csv_bytes(table)}, remove=["sweep.png", "sweep.svg"])
        if len(warned := table.loc[table["warning"] != "", "warning"]):
            run.warn([f"{counted(len(warned), 'row')} of sweep.csv with a warning. The first: {warned.iloc[0]}"])
        run.announce()
        result_tables.print_sweep(table)
        result_tables.print_caveats(prices, list(table["market"].unique()), settings, exact)
        zone_tables.append(table.assign(zone=prices.zone))
    together = pd.concat(zone_tables)
    if runs[0].is_one_of_several:
        write_files(out, {"sweep.csv": csv_bytes(together)}, remove=["sweep.png", "sweep.svg"])
    for run in runs:
        (run.out / _JOURNAL).unlink(missing_ok=True)
    say(f"\nWritten to {out}.")
    if not together["days"].any():
        raise InputError("every combination is impossible.", "Change the values of --vary.")


@options.with_common()
def capture(
    common: options.Common,
    out: options.Out = options.RESULTS / "capture",
    forecast: Annotated[
        options.Texts, options.option("MARKET=FILE", "Plan this market on your own forecast. Repeatable.")
    ] = None,
    history_days: Annotated[int, options.option("N", "Day-ahead is planned on the mean of this many days.")] = 7,
) -> None:
    """Measure capture rates by trading without hindsight."""
    from revenue_index.output import csv_bytes
    from revenue_index.studies.hindsight import load_forecasts

    selection = common.select()
    forecasts = load_forecasts(options.pairs_from("--forecast", forecast or [], "id1=forecast.csv"), selection.settings)
    warn(warning for each in forecasts.values() for warning in each.notices)
    _, found = options.compute_each_zone(selection, out, also_read=[FIRST_MARKET])
    if forecasts and len(found) > 1:
        raise InputError("a forecast is for one zone.", "Give --zone once.")
    measured = [ri.measure_capture(result, forecasts, history_days=history_days) for _, result in found]
    for (run, result), table in zip(found, measured, strict=True):
        ri.write_result(result, run.out, extra={"capture.csv": csv_bytes(table)})
        run.announce()
        result_tables.print_capture(table)
        say(f"\nWritten to {run.out / 'capture.csv'}. To use a rate, set capture_rate, up to 1.")


@options.with_common()
def compare(
    common: options.Common, out: options.Out = options.RESULTS / "compare", threads: options.Threads = None
) -> None:
    """Set the index beside its optimum and three other models."""
    from revenue_index.output import csv_bytes

    _, runs = options.compute_each_zone(common.select(threads), out)
    for run, result in runs:
        with progress_bar("Solving") as progress:
            table = ri.compare(result, threads=threads, progress=progress)
        ri.write_result(result, run.out, extra={"comparison.csv": csv_bytes(table)})
        run.announce()
        result_tables.print_comparison(table)
        say(f"\nWritten to {run.out / 'comparison.csv'}.")
