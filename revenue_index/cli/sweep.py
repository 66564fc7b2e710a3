"""`sweep`: the index over a grid of settings."""

from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import progress_bar, say, warn
from revenue_index.errors import InputError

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
    no_ageing: o.NoAgeing = False,
    threads: o.Threads = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Compute the index over a grid of settings. An interrupted sweep resumes."""
    from revenue_index.catalogue import choose_markets
    from revenue_index.index.compute import days_to_value
    from revenue_index.output import csv_bytes, locked, write_files
    from revenue_index.prices.doubts import doubt_warnings
    from revenue_index.report.canvas import picture_files, styled
    from revenue_index.report.sweep_chart import sweep_chart
    from revenue_index.studies.sweeps import run

    settings, values = (o.settings_from(config, batteries, no_ageing), o.pairs_from("--vary", vary, "energy_mwh=1,2,4"))
    run.grid_of(settings, batteries or None, values)  # refuses a wrong grid before the prices are read
    prices = o.prices_from(data, settings, markets)
    days = days_to_value(prices, choose_markets(markets or None), settings, first, last)
    warn([*prices.warnings, *doubt_warnings(prices, prices.markets, days)])
    with locked(out, "sweep"):
        with progress_bar("Sweeping") as progress:
            table = run.sweep(
                prices,
                values,
                batteries or None,
                markets or None,
                settings=settings,
                first_day=first,
                last_day=last,
                threads=threads,
                scheduler=scheduler,
                journal=out / _JOURNAL,
                progress=progress,
            )
        with styled():
            charts = picture_files("sweep", sweep_chart(table, prices.generated)) if table["days"].any() else {}
        write_files(out, charts | {"sweep.csv": csv_bytes(table)}, remove=["sweep.png", "sweep.svg", _JOURNAL])
    tables.print_sweep(table)
    say(f"\nWritten to {out}.")
    if not table["days"].any():
        raise InputError("every combination is impossible. Change the values of --vary.")
