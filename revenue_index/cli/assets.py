"""Commands that value a user's own assets."""

from pathlib import Path
from typing import Annotated

import typer

from revenue_index.catalogue import column_name
from revenue_index.cli import options as o
from revenue_index.cli.tables import titled
from revenue_index.cli.terminal import figure, percent, print_notes, print_table, say, warn


def benchmark(
    actual: Annotated[Path, typer.Argument(metavar="ACTUAL", help="A table with day or month, and revenue_eur.")],
    data: o.Data = o.DATA,
    out: o.Out = o.RESULTS / "benchmark",
    limits: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Outages: a table with start, max_import_mw and max_export_mw.")
    ] = None,
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    battery: Annotated[str | None, typer.Option(metavar="NAME", help="By default, the settings' own.")] = None,
    market: Annotated[str | None, typer.Option(metavar="NAME", help="By default, the mix.")] = None,
    zone: o.Zone = None,
    no_ageing: o.NoAgeing = False,
) -> None:
    """Set your asset's actual revenue against the index."""
    from revenue_index.output import check_folder
    from revenue_index.prices.load import load_prices
    from revenue_index.report.benchmark import notes_of, title_of, write_benchmark
    from revenue_index.studies.benchmark import run

    check_folder(out)
    settings = o.settings_from(config, None, no_ageing, zone)
    prices = load_prices(data, settings=settings, markets=market or ["mix", "da"])
    found = run.benchmark(
        prices, actual, battery, market, limits=limits, settings=settings, first_day=first, last_day=last
    )
    write_benchmark(found, out)
    warn(found.warnings, most=None)
    cases = ("actual", "index", "achievable")
    rows = [
        [label, f"{row['days']:,.0f}", *(figure(row[column_name(case)], 0) for case in cases), percent(row["capture"])]
        for label, row in [*found.monthly.set_index("month").iterrows(), ("total", found.total)]
    ]
    print_table(titled(f"{title_of(found)}, in EUR/MW", prices.generated), ["month", "days", *cases, "capture"], rows)
    connection, outages, rest = (figure(found.total[column_name(gap)], 0) for gap in run.GAPS)
    actual_eur, achievable_eur = (
        figure(found.total[column_name(case)] * found.battery.power_mw, 0) for case in ("actual", "achievable")
    )
    print_notes(
        [
            "",
            f"Of the gap to the index, the connection is {connection} EUR/MW, outages {outages} and the rest {rest}.",
            f"The whole asset earned {actual_eur} EUR, of an achievable {achievable_eur}.",
        ]
    )
    print_notes(notes_of(found))
    say(f"\nWritten to {out}. The chart is benchmark.png.")


def portfolio(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The portfolio, in TOML.")],
    out: o.Out = o.RESULTS / "portfolio",
    data: o.Data = o.DATA,
    config: o.Config = None,
    zone: o.Zone = None,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="ASSET", help="Also solve without this asset, and give what it adds. Repeatable."),
    ] = None,
) -> None:
    """Value a battery within a portfolio of assets."""
    from revenue_index.output import check_folder
    from revenue_index.portfolio import load_portfolio, write_portfolio
    from revenue_index.portfolio.report import added_sentences, value_notes

    check_folder(out)
    loaded = load_portfolio(file, data, settings=o.settings_from(config, zones=zone))
    warn(loaded.warnings, most=None)  # no other command lists those of a series
    result = loaded.solve(without)
    write_portfolio(result, out, generated=loaded.generated)
    money = result.values.set_index("asset")
    rows = [[name, *(figure(eur, 2) for eur in row)] for name, row in [*money.iterrows(), ("total", money.sum())]]
    print_table(
        titled("Value by asset, in EUR", loaded.generated),
        ["asset", "own cash flow", "energy at nodal prices", "value"],
        rows,
    )
    print_notes(["", *value_notes(result)])
    if len(result.sizes):
        rows = [[name, figure(units, 3), figure(eur, 2)] for name, units, eur in result.sizes.to_numpy()]
        print_table("Sizes", ["asset", "units", "fixed cost in EUR"], rows)
    if result.scenario_eur:
        print_table(
            "Scenarios", ["scenario", "EUR"], [[name, figure(eur, 2)] for name, eur in result.scenario_eur.items()]
        )
    if len(result.added):
        columns = ["with_eur", "without_eur", "added_eur", "added_eur_per_mw"]
        rows = [[row["asset"], *(figure(eur, 2) for eur in row[columns])] for _, row in result.added.iterrows()]
        headings = ["asset", "cash flow with it", "without it", "it adds", "per MW"]
        print_table(titled("What an asset adds, in EUR", loaded.generated), headings, rows)
        print_notes(["", *added_sentences(result)])
    say(f"\nWritten to {out}.")
