"""`rerun`: recomputing a stored result."""

from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import figure, print_table
from revenue_index.errors import counted

_MOST_MOVED = 30
_Zones = Annotated[
    list[str] | None, typer.Option("--zone", metavar="NAME", help="Only this zone. Repeatable. By default, all.")
]


def rerun(folder: o.ResultDir, data: o.OtherData = None, config: o.Config = None, zones: _Zones = None) -> None:
    """Recompute a result or a publication, and say what differs."""
    from revenue_index.results import rerun as recompute

    again = recompute.rerun(folder, data, settings=o.settings_from(config) if config else None, zone=zones or None)
    zone_column = ["zone"] if len(again.zones) > 1 else []
    for difference in again.differences:
        typer.echo(f"Differs: {difference}.")
    if again.identical:
        where = f" in {len(again.zones)} zones" if zone_column else ""
        verdict = f"The result is identical: all {again.values:,} values{where} came out the same"
        typer.echo(tables.titled(verdict, again.generated).rstrip(".") + ".")
        return
    moved = again.moved
    largest = moved.loc[moved["change_eur_per_mw"].abs().fillna(float("inf")).nlargest(_MOST_MOVED).index].sort_index()
    rows = [
        [*zone, f"{day:%Y-%m-%d}", battery, market, *(figure(eur, 4) for eur in (stored, new, change))]
        for day, battery, market, stored, new, change, *zone in largest.to_numpy()
    ]
    title = f"{counted(len(moved), 'value')} on {counted(moved['day'].nunique(), 'day')} moved, in EUR/MW"
    title += f"; the largest {_MOST_MOVED}" if len(moved) > _MOST_MOVED else ""
    print_table(
        tables.titled(title, again.generated),
        [*zone_column, "day", "battery", "market", "stored", "rerun", "change"],
        rows,
        tuple(range(len(zone_column) + 3)),
    )
    if not again.differences:
        typer.echo(
            "\nInputs, settings and versions are as recorded, so the stored files were changed after they were written."
        )
    raise typer.Exit(1)
