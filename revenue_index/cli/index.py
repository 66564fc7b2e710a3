"""Commands that compute the index and check it."""

from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import progress_bar, say

# Four weeks show every model, and keep the demo short.
_DEMO_COMPARED_DAYS = 28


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
    from revenue_index.studies import verification

    result = o.result_from(data, out, o.settings_from(config, batteries, no_ageing), markets, first, last, threads)
    with progress_bar("Solving") as progress:
        verified = verification.verify(result, threads=threads, progress=progress)
    write_result(result, out, extra={VERIFICATION: csv_bytes(verified.daily)})
    tables.print_verification(verified)
    say(f"Written to {out / VERIFICATION}.")
    raise typer.Exit(0 if verified.passed else 1)


def compare(
    data: o.Data = o.DATA,
    out: o.Out = o.RESULTS / "compare",
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    no_ageing: o.NoAgeing = False,
    threads: o.Threads = None,
) -> None:
    """Set the index beside its optimum and three other models."""
    from revenue_index.output import csv_bytes
    from revenue_index.report.folder import write_result
    from revenue_index.studies import comparison

    result = o.result_from(data, out, o.settings_from(config, batteries, no_ageing), markets, first, last, threads)
    with progress_bar("Solving") as progress:
        table = comparison.compare(result, threads=threads, progress=progress)
    write_result(result, out, extra={"comparison.csv": csv_bytes(table)})
    tables.print_comparison(table)
    say(f"\nWritten to {out / 'comparison.csv'}.")


def demo(
    out: o.Out = o.RESULTS / "demo",
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    no_ageing: o.NoAgeing = False,
    threads: o.Threads = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives another generated year.")] = 1,
) -> None:
    """Run everything on a year of generated prices. Needs no file."""
    from revenue_index.index.compute import compute, compute_days
    from revenue_index.output import check_folder, csv_bytes
    from revenue_index.prices.generated import generate_prices
    from revenue_index.report.bundle import one_day, report_files
    from revenue_index.report.folder import VERIFICATION, WORKBOOK, write_result
    from revenue_index.report.record import Record
    from revenue_index.studies import comparison, hindsight, verification

    check_folder(out)
    settings, prices = o.settings_from(config, batteries, no_ageing), generate_prices(seed)
    say("Computing the index on generated prices. A first run also compiles the kernel.")
    result = compute(prices, None, markets or None, settings=settings, first_day=first, last_day=last, threads=threads)
    with progress_bar("Verifying") as progress:
        verified = verification.verify(result, threads=threads, progress=progress)
    days = prices["da"].on(result.days).days
    middle = days[len(days) // 2 :][:_DEMO_COMPARED_DAYS]
    studies = {
        VERIFICATION: verified.daily,
        "comparison.csv": comparison.compare(
            compute_days(prices, settings, list(result.markets), middle), threads=threads
        ),
    }
    if result.passes and len(days) > 1:
        studies["capture.csv"] = hindsight.measure_capture(result)
    record = Record.of(result, verified.daily)
    files = report_files(record, one_day(result, middle[0], record.lead_battery))
    write_result(result, out, extra={name: csv_bytes(table, generated=True) for name, table in studies.items()} | files)
    tables.print_index(result)
    tables.print_verification(verified, generated=True, worst=False)
    say(f"Open {out / 'index.html'} or {out / WORKBOOK}. For real prices, run `revenue-index fetch`.")
    raise typer.Exit(0 if verified.passed else 1)
