"""Commands that explain the index and try other assumptions."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import revenue_index as ri
from revenue_index.catalogue import FIRST_MARKET
from revenue_index.cli import options, result_tables
from revenue_index.cli.terminal import print_notes, progress_bar, say, warn
from revenue_index.cli.zone_runs import ZoneRun, compute_each_zone, start_zone_runs
from revenue_index.errors import InputError, counted

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.index.result import Result
    from revenue_index.results.run import Selection

_SWEEP_JOURNAL = ".sweep-journal"
_SWEEP_TABLE = "sweep.csv"
_SWEEP_CHARTS = ("sweep.png", "sweep.svg")

_Day = Annotated[str, typer.Argument(metavar="DAY", help="Like 2025-01-31.")]
_Chart = Annotated[Path | None, options.option("FILE", "Save the day's chart, as .png or .svg.")]
_Details = Annotated[bool, options.switch("--details", "Show every market's trades and blocks.")]
_Vary = Annotated[
    list[str], options.option("NAME=VALUES", "Like energy_mwh=1,2,4 or cycles_per_day=1:3:0.5. Repeatable.")
]
_Scheduler = Annotated[str | None, options.option("ADDRESS", "Run on this Dask cluster.")]
_Forecast = Annotated[
    options.Texts, options.option("MARKET=FILE", "Plan this market on your own forecast. Repeatable.")
]
_HistoryDays = Annotated[int, options.option("N", "Day-ahead is planned on the mean of this many days.")]


@options.with_common(without=["first", "last"])
def explain(
    common: options.Common, day: _Day, chart: _Chart = None, details: _Details = False, exact: options.Exact = False
) -> None:
    """Explain one day, trade by trade. By default for 2h2c, or the settings' first battery."""
    from revenue_index.cli.explanation_tables import print_explanation
    from revenue_index.config.battery import choose_lead_battery
    from revenue_index.results.run import load_chosen_zones

    if chart and chart.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{chart}: a chart is saved as .png or .svg.", "Change the name's ending.")

    selection = replace(common, first=day, last=day).select()
    all_batteries = list(selection.settings.batteries)
    batteries = all_batteries if common.batteries else [choose_lead_battery(all_batteries)]
    if chart and len(batteries) > 1:
        raise InputError("--chart shows one battery.", "Give --battery once.")

    zone_runs = start_zone_runs(load_chosen_zones(selection), Path())
    if chart and len(zone_runs) > 1:
        raise InputError("--chart shows one zone.", "Give --zone once.")

    in_full = details or bool(selection.markets)
    for zone_run in zone_runs:
        explanation = ri.explain(
            zone_run.prices, day, batteries, selection.markets, settings=selection.settings, exact=exact
        )
        zone_run.warn(explanation.warnings)
        zone_run.announce()
        for battery in batteries:
            print_explanation(explanation, battery, in_full)
        for gap in explanation.result.gaps.itertuples():
            say(f"{gap.market} is missing: {gap.reason}.")

    if not in_full:
        say("\nFor a market's trades and blocks, add --market NAME, or --details for all.")
    if batteries != all_batteries:
        say(f"For another battery, add --battery with one of {', '.join(all_batteries)}.")
    if chart:
        _save_day_chart(explanation.result, chart)


def _save_day_chart(result: "Result", path: Path) -> None:
    from revenue_index.output import write_files
    from revenue_index.report.charts.day import day_chart_files

    files = day_chart_files(result)
    if not files:
        raise InputError("--chart needs a market that trades, with prices on that day.", "Choose another --market.")
    write_files(path.parent, {path.name: files[f"charts/day{path.suffix.lower()}"]})
    say(f"The chart is in {path}.")


@options.with_common()
def sweep(
    common: options.Common,
    vary: _Vary,
    out: options.Out = options.RESULTS / "sweep",
    threads: options.Threads = None,
    scheduler: _Scheduler = None,
    exact: options.Exact = False,
) -> None:
    """Compute the index over a grid of settings. An interrupted sweep resumes."""
    import pandas as pd

    from revenue_index.output import check_folder, csv_bytes, write_files
    from revenue_index.results.run import load_chosen_zones
    from revenue_index.studies.sweeps.run import COST_COLUMNS, HURDLE_COLUMN, make_grid

    selection = common.select(threads, exact)
    varied = options.pairs_from("--vary", vary, "energy_mwh=1,2,4")
    batteries = common.batteries or None
    make_grid(selection.settings, batteries, varied)  # refuses a wrong grid before the prices are read
    check_folder(out)

    chosen = load_chosen_zones(selection)
    zone_runs = start_zone_runs(chosen, out)
    zone_tables = []
    for zone_run in zone_runs:
        table = _sweep_zone(zone_run, selection, varied, batteries, scheduler)
        _print_zone_sweep(zone_run, selection, table)
        zone_tables.append(table.assign(zone=zone_run.zone))

    all_zones = pd.concat(zone_tables)
    for column in all_zones.columns.intersection([HURDLE_COLUMN, *COST_COLUMNS]):
        all_zones[column] = all_zones.pop(column)  # these came after `zone` was released
    if chosen.layout(out).top_zone is None:
        write_files(out, {_SWEEP_TABLE: csv_bytes(all_zones)}, remove=_SWEEP_CHARTS)

    # A finished zone keeps its journal until all are finished, so that a second try skips it.
    for zone_run in zone_runs:
        (zone_run.out / _SWEEP_JOURNAL).unlink(missing_ok=True)

    say(f"\nWritten to {out}.")
    if not all_zones["days"].any():
        raise InputError("every combination is impossible.", "Change the values of --vary.")


def _sweep_zone(
    zone_run: ZoneRun,
    selection: "Selection",
    varied: dict[str, str],
    batteries: list[str] | None,
    scheduler: str | None,
) -> "pd.DataFrame":
    """Warn about one zone's prices, run its sweep, and write its table and charts. Return the table."""
    from revenue_index.index.compute import days_to_value, left_out_notices, markets_to_value
    from revenue_index.output import csv_bytes, locked, write_files
    from revenue_index.prices.quality import doubt_notices
    from revenue_index.report.charts.sweep import sweep_chart_files

    prices = zone_run.prices
    settings = selection.settings
    markets = markets_to_value(prices, selection.markets, settings)
    days = days_to_value(prices, markets, settings, selection.first_day, selection.last_day)
    left_out = left_out_notices(prices, selection.markets, settings)
    zone_run.warn([*left_out, *prices.notices, *doubt_notices(prices, prices.markets, days)])

    subtitle = f"{prices.bidding_zone.label}, {days[0]} to {days[-1]}"
    if selection.exact:
        subtitle += ", exact values"

    journal = zone_run.out / _SWEEP_JOURNAL
    with locked(zone_run.out, "sweep"):
        with progress_bar("Sweeping") as progress:
            table = ri.sweep(
                prices, varied, batteries, scheduler=scheduler, journal=journal, progress=progress, **selection.keywords
            )
        charts = sweep_chart_files(table, prices.generated, subtitle)
        write_files(zone_run.out, charts | {_SWEEP_TABLE: csv_bytes(table)}, remove=_SWEEP_CHARTS)
    return table


def _print_zone_sweep(zone_run: ZoneRun, selection: "Selection", table: "pd.DataFrame") -> None:
    from revenue_index.results.caveats import caveats
    from revenue_index.studies.sweeps.run import COST_COLUMNS

    warnings = table.loc[table["warning"] != "", "warning"]
    if len(warnings):
        rows = counted(len(warnings), "row")
        zone_run.warn([f"{rows} of {_SWEEP_TABLE} with a warning. The first: {warnings.iloc[0]}"])

    zone_run.announce()
    result_tables.print_sweep(table)
    markets = list(table["market"].unique())
    has_range = COST_COLUMNS[0] in table
    print_notes(caveats(zone_run.prices, markets, selection.settings, selection.exact, has_range=has_range))


@options.with_common()
def capture(
    common: options.Common,
    out: options.Out = options.RESULTS / "capture",
    forecast: _Forecast = None,
    history_days: _HistoryDays = 7,
) -> None:
    """Measure capture rates by trading without hindsight."""
    from revenue_index.output import csv_bytes
    from revenue_index.studies.hindsight import load_forecasts

    selection = common.select()
    forecast_files = options.pairs_from("--forecast", forecast or [], "id1=forecast.csv")
    forecasts = load_forecasts(forecast_files, selection.settings)
    warn(notice for forecast_prices in forecasts.values() for notice in forecast_prices.notices)

    results, zone_runs = compute_each_zone(selection, out, also_read=[FIRST_MARKET])
    if forecasts and len(zone_runs) > 1:
        raise InputError("a forecast is for one zone.", "Give --zone once.")

    # Every zone is measured before any is written, so that an error leaves nothing half done.
    tables = {
        zone: ri.measure_capture(result, forecasts, history_days=history_days) for zone, result in results.items()
    }
    for zone_run in zone_runs:
        table = tables[zone_run.zone]
        ri.write_result(results[zone_run.zone], zone_run.out, extra={"capture.csv": csv_bytes(table)})
        zone_run.announce()
        result_tables.print_capture(table)
        say(f"\nWritten to {zone_run.out / 'capture.csv'}. To use a rate, set capture_rate, up to 1.")


@options.with_common()
def compare(
    common: options.Common, out: options.Out = options.RESULTS / "compare", threads: options.Threads = None
) -> None:
    """Set the index beside its optimum and three other models."""
    from revenue_index.output import csv_bytes

    results, zone_runs = compute_each_zone(common.select(threads), out)
    for zone_run in zone_runs:
        result = results[zone_run.zone]
        with progress_bar("Solving") as progress:
            table = ri.compare(result, threads=threads, progress=progress)
        ri.write_result(result, zone_run.out, extra={"comparison.csv": csv_bytes(table)})
        zone_run.warn(table.attrs["warnings"])
        zone_run.announce()
        result_tables.print_comparison(table)
        say(f"\nWritten to {zone_run.out / 'comparison.csv'}.")
