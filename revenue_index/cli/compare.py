"""`compare`: the index beside its optimum and the field's other models."""

from functools import reduce
from typing import TYPE_CHECKING

from revenue_index.cli import options as o
from revenue_index.cli.tables import titled
from revenue_index.cli.terminal import figure, percent, print_notes, print_table, progress_bar, say
from revenue_index.cli.zone_runs import results_of
from revenue_index.errors import counted

if TYPE_CHECKING:
    import pandas as pd


def compare(
    data: o.Data = o.DATA,
    out: o.Out = o.RESULTS / "compare",
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    zones: o.Zones = None,
    no_ageing: o.NoAgeing = False,
    threads: o.Threads = None,
) -> None:
    """Set the index beside its optimum and three other models."""
    from revenue_index.output import csv_bytes
    from revenue_index.results.folder import write_result
    from revenue_index.studies import comparison

    settings = o.settings_from(config, batteries, no_ageing, zones)
    for run, result in results_of(data, out, settings, markets, first, last, threads):
        with progress_bar("Solving") as progress:
            table = comparison.compare(result, threads=threads, progress=progress)
        write_result(result, run.out, extra={"comparison.csv": csv_bytes(table)})
        run.announce()
        print_comparison(table)
        say(f"\nWritten to {run.out / 'comparison.csv'}.")


def print_comparison(comparison: "pd.DataFrame", generated: bool = False) -> None:
    days, notes = counted(comparison["days"].iloc[0], "day"), comparison.attrs["notes"]
    for battery, group in comparison.groupby("battery", sort=False):
        rows = [
            [
                row.model,
                figure(row.eur_per_mw_year, 1, 1000),
                figure(row.net_eur_per_mw_year, 1, 1000),
                figure(row.cycles_used_per_day, 2),
            ]
            for row in group.itertuples()
        ]
        title = f"{battery}: annualised kEUR/MW over the same {days}"
        print_table(titled(title, generated), ["model", "revenue", "less ageing", "cycles a day"], rows)
        if reasons := comparison.attrs["left_out"].get(battery):
            print_table(f"Left out for {battery}", ["model", "why"], reasons.items(), (0, 1))
    print_notes(["", *notes] if notes else [])
    # In the file, a market's caveat stands in its row. Here it is among the notes.
    assumptions = dict(zip(comparison["model"], comparison["assumptions"], strict=True))
    rows = [[model, reduce(str.removesuffix, notes, text)] for model, text in assumptions.items()]
    print_table("Assumptions", ["model", "assumes"], rows, (0, 1))
    _print_left_behind(comparison)


def _print_left_behind(comparison: "pd.DataFrame") -> None:
    from revenue_index.studies.comparison import left_behind

    rows = [
        [
            battery,
            *(figure(eur, 1, 1000) for eur in (fixed, free, free - fixed)),
            percent(1 - fixed / free if free > 0 else float("nan")),
            figure(both, 1, 1000),
        ]
        for battery, (fixed, free, both) in left_behind(comparison).iterrows()
    ]
    if rows:
        headings = ["battery", "fixed shares", "free shares", "left behind", "share", "free, with FCR"]
        print_table("What the stack's fixed shares leave behind, in kEUR/MW a year less ageing", headings, rows)
