"""Commands that value a user's own assets."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import revenue_index as ri
from revenue_index.catalogue import BACKTEST, column_name
from revenue_index.cli import options as o
from revenue_index.cli.terminal import figure, percent, print_notes, print_table, say, titled, warn
from revenue_index.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.studies.benchmark.run import Benchmark


@o.with_common(without=["batteries", "markets", "zones"])
def benchmark(
    common: o.Common,
    actual: Annotated[Path, typer.Argument(metavar="ACTUAL", help="A table with day or month, and revenue_eur.")],
    out: o.Out = o.RESULTS / "benchmark",
    limits: Annotated[
        Path | None, o.option("FILE", "Outages: a table with start, max_import_mw and max_export_mw.")
    ] = None,
    battery: Annotated[str | None, o.option("NAME", "By default, the settings' own.")] = None,
    market: Annotated[str | None, o.option("NAME", "By default, the mix.")] = None,
    zone: o.Zone = None,
    exact: o.Exact = False,
) -> None:
    """Set your asset's actual revenue against the index and the backtest."""
    from revenue_index.output import check_folder

    check_folder(out)
    settings = common.settings(zone)
    markets = [market] if market else ["mix", "da"]
    try:
        prices = ri.load_prices(common.data, settings=settings, markets=[*markets, BACKTEST])
    except InputError as error:  # a file that only the backtest needs should not stop the rest
        prices = ri.load_prices(common.data, settings=settings, markets=markets)
        warn([error.notice.followed_by("The backtest is left out.")])
    found = ri.benchmark(prices, actual, battery, market, limits=limits, settings=settings, exact=exact, **common.span)
    ri.write_benchmark(found, out)
    warn(found.warnings, most=None)
    _print_benchmark(found)
    say(f"\nWritten to {out}. The chart is benchmark.png.")


def _print_benchmark(found: "Benchmark") -> None:
    from revenue_index.report.benchmark import benchmark_caveats, benchmark_title, verdict

    total, with_backtest = found.total, found.against_backtest
    periods = [*found.monthly.merge(found.gaps).set_index("month").iterrows(), ("total", total)]
    periods += [("with a backtest", with_backtest)] * bool(0 < with_backtest["days"] < total["days"])
    headings = ["days", "actual", "index", "achievable", "capture"]
    headings += ["backtest"] * bool(with_backtest["days"]) + ["progress"] * bool(found.gaps["progress"].count())

    def cell(sums: "pd.Series", heading: str) -> str:
        if heading in ("capture", "progress"):
            return percent(sums[heading])
        return figure(sums["days" if heading == "days" else column_name(heading)], 0)

    rows = [[label, *(cell(sums, heading) for heading in headings)] for label, sums in periods]
    print_table(titled(f"{benchmark_title(found)}, in EUR/MW", found.prices.generated), ["month", *headings], rows)
    connection, outages, rest = (cell(total, gap) for gap in ("connection", "outages", "rest"))
    gap = figure(total[column_name("index")] - total[column_name("actual")], 0)
    actual_eur, achievable_eur = total[[column_name("actual"), column_name("achievable")]] * found.battery.power_mw
    notes = [
        verdict(found),
        "Progress is 0 % at the backtest and 100 % at the achievable revenue." * ("progress" in headings),
        f"Of the gap to the index, {gap} EUR/MW, the connection is {connection}, outages {outages}, the rest {rest}.",
        "To weigh the connection, add --exact: the greedy method can misjudge its cost."
        * (found.battery.connection is not None and not found.exact),
        f"The whole asset earned {figure(actual_eur, 0)} EUR, of an achievable {figure(achievable_eur, 0)}.",
    ]
    print_notes(["", *filter(None, notes), *benchmark_caveats(found)])


def portfolio(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The portfolio, in TOML.")],
    out: o.Out = o.RESULTS / "portfolio",
    data: o.Data = o.DATA,
    config: o.Config = None,
    zone: o.Zone = None,
    without: Annotated[
        o.Texts, o.option("ASSET", "Also solve without this asset, and give what it adds. Repeatable.")
    ] = None,
) -> None:
    """Value a battery within a portfolio of assets."""
    from revenue_index.output import check_folder
    from revenue_index.portfolio import load_portfolio, write_portfolio
    from revenue_index.portfolio.report import added_sentences, value_notes

    check_folder(out)
    loaded = load_portfolio(file, data, settings=o.Common(config=config).settings(zone))
    warn(loaded.warnings, most=None)  # no other command lists those of a series
    result = loaded.solve(without)
    write_portfolio(result, out, generated=loaded.generated)
    money = result.values.set_index("asset")
    rows = [[name, *row] for name, row in [*money.iterrows(), ("total", money.sum())]]
    headings = ["asset", "own cash flow", "energy at nodal prices", "value"]
    print_table(titled("Value by asset, in EUR", loaded.generated), headings, rows)
    print_notes(["", *value_notes(result)])
    if len(result.sizes):
        rows = [[name, figure(units, 3), eur] for name, units, eur in result.sizes.to_numpy()]
        print_table("Sizes", ["asset", "units", "fixed cost in EUR"], rows)
    if result.scenario_eur:
        print_table("Scenarios", ["scenario", "EUR"], result.scenario_eur.items())
    if len(result.added):
        added = result.added[["asset", "with_eur", "without_eur", "added_eur", "added_eur_per_mw"]]
        headings = ["asset", "cash flow with it", "without it", "it adds", "per MW"]
        print_table(titled("What an asset adds, in EUR", loaded.generated), headings, added.to_numpy())
        print_notes(["", *added_sentences(result)])
    say(f"\nWritten to {out}.")
