"""Commands that compute the index and check it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import progress_bar, say
from revenue_index.cli.zone_runs import ZoneRun, results_of

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.index.result import Result


@contextmanager
def _without_blas() -> Iterator[None]:
    """numba imports all of scipy.linalg to see if it is there, which is 8 % of a run. The kernel needs none."""
    name = "scipy.linalg.cython_blas"
    modules: dict[str, Any] = sys.modules
    modules.setdefault(name, None)  # Python's way to mark a module as absent
    try:
        yield
    finally:
        if modules[name] is None:
            del modules[name]


def run(
    data: o.Data = o.DATA,
    out: o.Out = o.RESULTS / "index",
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    zones: o.Zones = None,
    no_ageing: o.NoAgeing = False,
    threads: o.Threads = None,
) -> None:
    """Compute the index."""
    from revenue_index.parallel import map_threads
    from revenue_index.results.folder import write_result

    settings = o.settings_from(config, batteries, no_ageing, zones)
    with _without_blas():
        found = results_of(data, out, settings, markets, first, last, threads)
    list(map_threads(lambda each: write_result(each[1], each[0].out), found, threads))
    table = _write_zone_table(found, out) if found[0][0].is_one_of_several else None
    if len(found) > 1:
        tables.print_zones([result for _, result in found], table)
    else:
        tables.print_index(found[0][1])
    say(f"\nWritten to {out}." + " Missing days are listed in gaps.csv." * any(len(result.gaps) for _, result in found))


def _write_zone_table(found: "list[tuple[ZoneRun, Result]]", out: Path) -> "pd.DataFrame":
    from revenue_index.index.zone_ranking import zone_table
    from revenue_index.results.zone_folder import write_zone_table

    table = zone_table({result.prices.zone: result.daily for _, result in found})
    write_zone_table(table, out)
    return table


def verify(
    data: o.Data = o.DATA,
    out: o.Out = o.RESULTS / "index",
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    zones: o.Zones = None,
    no_ageing: o.NoAgeing = False,
    threads: o.Threads = None,
) -> None:
    """Audit every schedule, and measure the distance to the optimum."""
    from revenue_index.output import csv_bytes
    from revenue_index.results.folder import VERIFICATION, write_result
    from revenue_index.verification.verify import verify as verify_result

    settings, passed = o.settings_from(config, batteries, no_ageing, zones), True
    found = results_of(data, out, settings, markets, first, last, threads)
    for run, result in found:
        run.announce()
        with progress_bar("Solving") as progress:
            verified = verify_result(result, threads=threads, progress=progress)
        write_result(result, run.out, extra={VERIFICATION: csv_bytes(verified.daily)})
        tables.print_verification(verified, worst=not run.is_one_of_several)
        say(f"Written to {run.out / VERIFICATION}.")
        passed &= verified.passed
    if found[0][0].is_one_of_several:
        _write_zone_table(found, out)
    raise typer.Exit(0 if passed else 1)
