"""Commands that value a user's own assets."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import revenue_index as ri
from revenue_index.catalogue import BACKTEST, column_name
from revenue_index.cli import options
from revenue_index.cli.terminal import figure, percent, print_notes, print_table, say, titled, warn
from revenue_index.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.config import Settings
    from revenue_index.portfolio.result import PortfolioResult
    from revenue_index.prices.model import Prices
    from revenue_index.studies.benchmark.run import Benchmark

_Actual = Annotated[Path, typer.Argument(metavar="ACTUAL", help="A table with day or month, and revenue_eur.")]
_Outages = Annotated[
    Path | None, options.option("FILE", "Outages: a table with start, max_import_mw and max_export_mw.")
]
_BatteryName = Annotated[str | None, options.option("NAME", "By default, the settings' own.")]
_MarketName = Annotated[str | None, options.option("NAME", "By default, the mix.")]
_PortfolioFile = Annotated[Path, typer.Argument(metavar="FILE", help="The portfolio, in TOML.")]
_Without = Annotated[
    options.Texts, options.option("ASSET", "Also solve without this asset, and give what it adds. Repeatable.")
]


@options.with_common(without=["batteries", "markets", "zones"])
def benchmark(
    common: options.Common,
    actual: _Actual,
    out: options.Out = options.RESULTS / "benchmark",
    limits: _Outages = None,
    battery: _BatteryName = None,
    market: _MarketName = None,
    zone: options.Zone = None,
    exact: options.Exact = False,
) -> None:
    """Set your asset's actual revenue against the index and the backtest."""
    from revenue_index.output import check_folder

    check_folder(out)
    settings = common.settings(zone)
    markets = [market] if market else ["mix", "da"]
    prices = _load_with_backtest(common.data, settings, markets)

    result = ri.benchmark(prices, actual, battery, market, limits=limits, settings=settings, exact=exact, **common.span)
    ri.write_benchmark(result, out)

    warn(result.warnings, most=None)
    _print_benchmark_table(result)
    _print_benchmark_notes(result)
    say(f"\nWritten to {out}. The chart is benchmark.png.")


def _load_with_backtest(data: Path, settings: "Settings", markets: list[str]) -> "Prices":
    """Load the prices of the markets and the backtest. A bad file that only the backtest needs gives a warning."""
    try:
        return ri.load_prices(data, settings=settings, markets=[*markets, BACKTEST])
    except InputError as error:
        prices = ri.load_prices(data, settings=settings, markets=markets)
        warn([error.notice.followed_by("The backtest is left out.")])
        return prices


def _print_benchmark_table(result: "Benchmark") -> None:
    from revenue_index.report.benchmark import benchmark_title

    backtest_days = result.against_backtest["days"]
    headings = ["days", "actual", "index", "achievable", "capture"]
    if backtest_days:
        headings.append("backtest")
    if _has_progress(result):
        headings.append("progress")

    months = result.monthly.merge(result.gaps).set_index("month")
    periods = [*months.iterrows(), ("total", result.total)]
    if 0 < backtest_days < result.total["days"]:
        periods.append(("with a backtest", result.against_backtest))

    rows = []
    for label, sums in periods:
        cells = [_benchmark_cell(sums, heading) for heading in headings]
        rows.append([label, *cells])
    title = titled(f"{benchmark_title(result)}, in EUR/MW", result.prices.generated)
    print_table(title, ["month", *headings], rows)


def _has_progress(result: "Benchmark") -> bool:
    return bool(result.gaps["progress"].notna().any())


def _benchmark_cell(sums: "pd.Series", heading: str) -> str:
    if heading in ("capture", "progress"):
        return percent(sums[heading])
    column = "days" if heading == "days" else column_name(heading)
    return figure(sums[column], 0)


def _print_benchmark_notes(result: "Benchmark") -> None:
    from revenue_index.report.benchmark import benchmark_caveats, verdict

    total = result.total
    notes = [verdict(result)]
    if _has_progress(result):
        notes.append("Progress is 0 % at the backtest and 100 % at the achievable revenue.")

    gap = figure(total[column_name("index")] - total[column_name("actual")], 0)
    connection = _benchmark_cell(total, "connection")
    outages = _benchmark_cell(total, "outages")
    fee = f", the fee {_benchmark_cell(total, 'fee')}" if "fee" in result.causes else ""
    rest = _benchmark_cell(total, "rest")
    causes = f"the connection is {connection}, outages {outages}{fee}, the rest {rest}"
    notes.append(f"Of the gap to the index, {gap} EUR/MW, {causes}.")
    if result.battery.connection is not None and not (result.exact or result.connection_cost):
        notes.append("To weigh the connection, add --exact: the greedy method can misjudge its cost.")

    actual_eur = total[column_name("actual")] * result.battery.power_mw
    achievable_eur = total[column_name("achievable")] * result.battery.power_mw
    notes.append(f"The whole asset earned {figure(actual_eur, 0)} EUR, of an achievable {figure(achievable_eur, 0)}.")
    print_notes(["", *notes, *benchmark_caveats(result)])


def portfolio(
    file: _PortfolioFile,
    out: options.Out = options.RESULTS / "portfolio",
    data: options.Data = options.DATA,
    config: options.Config = None,
    zone: options.Zone = None,
    without: _Without = None,
) -> None:
    """Value a battery within a portfolio of assets."""
    from revenue_index.output import check_folder
    from revenue_index.portfolio import load_portfolio, write_portfolio

    check_folder(out)
    settings = options.Common(config=config).settings(zone)
    loaded = load_portfolio(file, data, settings=settings)
    warn(loaded.warnings, most=None)  # `revenue-index data` does not list the warnings of a portfolio's series

    result = loaded.solve(without)
    write_portfolio(result, out, generated=loaded.generated)

    warn(result.warnings, most=None)
    _print_asset_values(result, loaded.generated)
    if len(result.sizes):
        rows = [[name, figure(units, 3), eur] for name, units, eur in result.sizes.to_numpy()]
        print_table("Sizes", ["asset", "units", "fixed cost in EUR"], rows)
    if result.scenario_eur:
        print_table("Scenarios", ["scenario", "EUR"], result.scenario_eur.items())
    if len(result.added):
        _print_added_values(result, loaded.generated)
    say(f"\nWritten to {out}.")


def _print_asset_values(result: "PortfolioResult", generated: bool) -> None:
    from revenue_index.portfolio.report import value_notes

    values = result.values.set_index("asset")
    rows = [[name, *amounts] for name, amounts in values.iterrows()]
    rows.append(["total", *values.sum()])
    headings = ["asset", "own cash flow", "energy at nodal prices", "value"]
    print_table(titled("Value by asset, in EUR", generated), headings, rows)
    print_notes(["", *value_notes(result)])


def _print_added_values(result: "PortfolioResult", generated: bool) -> None:
    from revenue_index.portfolio.report import added_sentences

    added = result.added[["asset", "with_eur", "without_eur", "added_eur", "added_eur_per_mw"]]
    headings = ["asset", "cash flow with it", "without it", "it adds", "per MW"]
    print_table(titled("What an asset adds, in EUR", generated), headings, added.to_numpy())
    print_notes(["", *added_sentences(result)])
