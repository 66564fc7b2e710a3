"""Commands that compute the index and check it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import progress_bar, say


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
    no_ageing: o.NoAgeing = False,
    threads: o.Threads = None,
) -> None:
    """Compute the index."""
    from revenue_index.report.folder import write_result

    with _without_blas():
        result = o.result_from(data, out, o.settings_from(config, batteries, no_ageing), markets, first, last, threads)
    write_result(result, out)
    tables.print_index(result)
    say(f"\nWritten to {out}." + (" Missing days are listed in gaps.csv." if len(result.gaps) else ""))


def verify(
    data: o.Data = o.DATA,
    out: o.Out = o.RESULTS / "index",
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    no_ageing: o.NoAgeing = False,
    threads: o.Threads = None,
) -> None:
    """Audit every schedule, and measure the distance to the optimum."""
    from revenue_index.output import csv_bytes
    from revenue_index.report.folder import VERIFICATION, write_result
    from revenue_index.verification.verify import verify as verify_result

    result = o.result_from(data, out, o.settings_from(config, batteries, no_ageing), markets, first, last, threads)
    with progress_bar("Solving") as progress:
        verified = verify_result(result, threads=threads, progress=progress)
    write_result(result, out, extra={VERIFICATION: csv_bytes(verified.daily)})
    tables.print_verification(verified)
    say(f"Written to {out / VERIFICATION}.")
    raise typer.Exit(0 if verified.passed else 1)
