"""Printing what a rerun found."""

from typing import TYPE_CHECKING

import typer

from revenue_index.cli import terminal
from revenue_index.cli.terminal import figure, print_table
from revenue_index.errors import counted
from revenue_index.notices import describe_days

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.results.rerun_outcome import Rerun

_MOST_ROWS = 30  # in a table
_MOST_SPANS = 20  # of days, in a line


def print_rerun(outcome: "Rerun") -> None:
    """Print what differs, and the verdict."""
    for difference in outcome.differences:
        typer.echo(f"Differs: {difference}.")
    if outcome.identical:
        _print_identical(outcome)
    else:
        _print_findings(outcome)
    if outcome.is_of_site_copy:
        typer.echo(
            "The check covers the daily values and their totals, but not the page, the workbook or other tables."
        )


def _print_findings(outcome: "Rerun") -> None:
    _print_price_days("Your prices differ from the publisher's", outcome.other_prices)
    _print_price_days("You lack the prices", outcome.missing_prices)
    if len(outcome.moved):
        _print_moved_values(outcome)
    if len(outcome.changed_rows):
        _print_changed_rows(outcome.changed_rows)

    if outcome.is_of_site_copy:
        _print_counts(outcome)
    elif not outcome.differences:
        typer.echo(
            "\nInputs, settings and versions are as recorded, so the stored files were changed after they were written."
        )


def _print_price_days(statement: str, table: "pd.DataFrame") -> None:
    """Print a line with the days of each zone and market."""
    keys = [name for name in ("zone", "market") if name in table]
    for names, rows in table.groupby(keys, sort=False):
        days = describe_days(rows["day"].dt.strftime("%Y-%m-%d"), _MOST_SPANS)
        typer.echo(f"{statement}: {' '.join(map(str, names))} on {days}.")


def _print_changed_rows(changed: "pd.DataFrame") -> None:
    title = f"{counted(len(changed), 'row')} of the site's tables cannot follow from its daily values"
    if len(changed) > _MOST_ROWS:
        title += f"; the first {_MOST_ROWS}"
    print_table(title, list(changed.columns), changed.head(_MOST_ROWS).to_numpy(), range(len(changed.columns)))


def _print_counts(outcome: "Rerun") -> None:
    """Sum up the check of a copy of a site."""
    identical_count = outcome.values - len(outcome.moved)
    typer.echo(f"\nIdentical: {counted(identical_count, 'value')}.")
    typer.echo(f"Different, and not because of your prices: {counted(len(outcome.moved), 'value')}.")
    typer.echo(f"Not checked, as your prices differ or are missing: {counted(outcome.unchecked_values, 'value')}.")


def _print_identical(outcome: "Rerun") -> None:
    in_zones = f" in {len(outcome.zones)} zones" if len(outcome.zones) > 1 else ""
    verdict = f"The result is identical: all {outcome.values:,} values{in_zones} came out the same"
    typer.echo(terminal.sentence(verdict, outcome.generated))


def _print_moved_values(outcome: "Rerun") -> None:
    """Print the values that moved most. One that appeared or vanished counts as the largest move."""
    moved = outcome.moved
    sizes = moved["change_eur_per_mw"].abs().fillna(float("inf"))
    largest = moved.loc[sizes.nlargest(_MOST_ROWS).index].sort_index()

    keys = ["day", "battery", "market"]
    if len(outcome.zones) > 1:
        keys.insert(0, "zone")
    amounts = largest.filter(like="eur_per_mw").map(figure, decimals=4)
    rows = largest[keys].join(amounts).to_numpy()

    title = f"{counted(len(moved), 'value')} on {counted(moved['day'].nunique(), 'day')} moved, in EUR/MW"
    if len(moved) > _MOST_ROWS:
        title += f"; the largest {_MOST_ROWS}"
    print_table(terminal.titled(title, outcome.generated), [*keys, "stored", "rerun", "change"], rows, range(len(keys)))
