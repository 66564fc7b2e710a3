"""`portfolio`: a battery among other assets."""

from pathlib import Path
from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import figure, print_table, say


def portfolio(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The portfolio, in TOML.")],
    out: o.Out = o.RESULTS / "portfolio",
    data: o.Data = o.DATA,
    config: o.Config = None,
    zone: o.Zone = None,
) -> None:
    """Value a battery within a portfolio of assets."""
    from revenue_index.output import check_folder
    from revenue_index.portfolio import load_portfolio, write_portfolio

    check_folder(out)
    loaded = load_portfolio(file, data, settings=o.settings_from(config, zones=zone))
    for warning in loaded.warnings:  # all of them, as no other command lists those of a series
        say(f"warning: {warning}")
    result = loaded.solve()
    write_portfolio(result, out, generated=loaded.generated)
    money = result.values.set_index("asset")
    rows = [[name, *(figure(eur, 2) for eur in row)] for name, row in [*money.iterrows(), ("total", money.sum())]]
    print_table(
        tables.titled("Value by asset, in EUR", loaded.generated),
        ["asset", "own cash flow", "energy at nodal prices", "value"],
        rows,
    )
    if len(result.sizes):
        rows = [[name, figure(units, 3), figure(eur, 2)] for name, units, eur in result.sizes.to_numpy()]
        print_table("Sizes", ["asset", "units", "fixed cost in EUR"], rows)
    if result.scenario_eur:
        print_table(
            "Scenarios", ["scenario", "EUR"], [[name, figure(eur, 2)] for name, eur in result.scenario_eur.items()]
        )
    say(f"\nWritten to {out}.")
