"""`sweep`: the index over a grid of settings."""

from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import progress_bar, say
from revenue_index.cli.zone_runs import zone_runs
from revenue_index.errors import InputError, counted

_JOURNAL = ".sweep-journal"


def sweep(
    vary: Annotated[
        list[str],
        typer.Option(metavar="NAME=VALUES", help="Like energy_mwh=1,2,4 or cycles_per_day=1:3:0.5. Repeatable."),
    ],
    data: o.Data = o.DATA,
    out: o.Out = o.RESULTS / "sweep",
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    zones: o.Zones = None,
    no_ageing: o.NoAgeing = False,
    threads: o.Threads = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Compute the index over a grid of settings. An interrupted sweep resumes."""
    import pandas as pd

    from revenue_index.index.compute import days_to_value, markets_to_value
    from revenue_index.output import csv_bytes, locked, write_files
    from revenue_index.prices.quality import doubt_warnings
    from revenue_index.report.charts.canvas import picture_files, styled
    from revenue_index.report.charts.sweep import sweep_chart
    from revenue_index.studies.sweeps.run import grid_of
    from revenue_index.studies.sweeps.run import sweep as run_sweep

    settings = o.settings_from(config, batteries, no_ageing, zones)
    values = o.pairs_from("--vary", vary, "energy_mwh=1,2,4")
    grid_of(settings, batteries or None, values)  # refuses a wrong grid before the prices are read
    runs, zone_tables = zone_runs(data, out, settings, markets, first, last), []
    for run in runs:
        prices = run.prices
        days = days_to_value(prices, markets_to_value(prices, markets or None, settings), settings, first, last)
        run.warn([*prices.warnings, *doubt_warnings(prices, prices.markets, days)])
        with locked(run.out, "sweep"):
            with progress_bar("Sweeping") as progress:
                table = run_sweep(
                    prices,
                    values,
                    batteries or None,
                    markets or None,
                    settings=settings,
                    first_day=first,
                    last_day=last,
                    threads=threads,
                    scheduler=scheduler,
                    journal=run.out / _JOURNAL,
                    progress=progress,
                )
            where = f"{prices.bidding_zone.label}, {days[0]} to {days[-1]}"
            with styled():
                charts = (
                    picture_files("sweep", sweep_chart(table, prices.generated, where)) if table["days"].any() else {}
                )
            # Among several zones, a finished one keeps its journal until all are, so that a second try skips it.
            write_files(run.out, charts | {"sweep.csv": csv_bytes(table)}, remove=["sweep.png", "sweep.svg"])
        if len(warned := table.loc[table["warning"] != "", "warning"]):
            run.warn([f"{counted(len(warned), 'row')} of sweep.csv with a warning. The first: {warned.iloc[0]}"])
        run.announce()
        tables.print_sweep(table)
        tables.print_caveats(prices, list(table["market"].unique()), settings)
        zone_tables.append(table.assign(zone=prices.zone))
    together = pd.concat(zone_tables)
    if runs[0].is_one_of_several:
        write_files(out, {"sweep.csv": csv_bytes(together)}, remove=["sweep.png", "sweep.svg"])
    for run in runs:
        (run.out / _JOURNAL).unlink(missing_ok=True)
    say(f"\nWritten to {out}.")
    if not together["days"].any():
        raise InputError("every combination is impossible. Change the values of --vary.")
