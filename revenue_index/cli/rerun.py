"""`rerun`: recomputing a stored result."""

import typer

from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import figure, print_table
from revenue_index.errors import counted

_MOST_MOVED = 30


def rerun(folder: o.ResultDir, data: o.OtherData = None, config: o.Config = None) -> None:
    """Recompute a result or a publication, and say what differs."""
    from revenue_index.publishing import rerun as recompute

    again = recompute.rerun(folder, data, settings=o.settings_from(config) if config else None)
    for difference in again.differences:
        typer.echo(f"Differs: {difference}.")
    if again.identical:
        typer.echo(
            tables.titled(
                f"The result is identical: all {again.values:,} values came out the same", again.generated
            ).rstrip(".")
            + "."
        )
        return
    moved = again.moved
    largest = moved.loc[moved["change_eur_per_mw"].abs().fillna(float("inf")).nlargest(_MOST_MOVED).index].sort_index()
    rows = [
        [f"{day:%Y-%m-%d}", battery, market, *(figure(eur, 4) for eur in money)]
        for day, battery, market, *money in largest.to_numpy()
    ]
    title = f"{counted(len(moved), 'value')} on {counted(moved['day'].nunique(), 'day')} moved, in EUR/MW"
    title += f"; the largest {_MOST_MOVED}" if len(moved) > _MOST_MOVED else ""
    print_table(
        tables.titled(title, again.generated),
        ["day", "battery", "market", "stored", "rerun", "change"],
        rows,
        (0, 1, 2),
    )
    if not again.differences:
        typer.echo(
            "\nInputs, settings and versions are as recorded, so the stored files were changed after they were written."
        )
    raise typer.Exit(1)
