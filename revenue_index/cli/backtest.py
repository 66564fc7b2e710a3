"""The command that runs the backtest on a user's own forecasts and bids."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import revenue_index as ri
from revenue_index.catalogue import BACKTEST
from revenue_index.cli import options
from revenue_index.cli.terminal import percent, print_notes, print_table, say, thousands, titled, warn

if TYPE_CHECKING:
    from revenue_index.studies.own_backtest.run import OwnBacktest

_Forecast = Annotated[
    options.Texts, options.option("MARKET=FILE", "Your forecast of the traded market, fcr or afrr. Repeatable.")
]
_Bids = Annotated[Path | None, options.option("FILE", "Your aFRR bids, in EUR/MW per hour for each direction.")]


@options.with_common(without=["markets", "zones"])
def backtest(
    common: options.Common,
    forecast: _Forecast = None,
    bids: _Bids = None,
    out: options.Out = options.RESULTS / "backtest",
    zone: options.Zone = None,
    threads: options.Threads = None,
) -> None:
    """Find what your own forecasts or aFRR bids would have earned."""
    from revenue_index.config.battery import choose_lead_battery
    from revenue_index.output import check_folder
    from revenue_index.report.own_backtest import backtest_caveats, doubt_notes, verdicts

    check_folder(out)
    forecasts = options.pairs_from("--forecast", forecast or [], "da=forecast.csv")
    settings = common.settings(zone)
    prices = ri.load_prices(common.data, settings=settings, markets=BACKTEST)

    tested = ri.backtest(prices, forecasts, bids, settings=settings, threads=threads, **common.span)
    ri.write_backtest(tested, out)

    warn(tested.warnings, most=None)
    all_batteries = list(settings.batteries)
    shown_batteries = all_batteries if common.batteries else [choose_lead_battery(all_batteries)]
    for battery in shown_batteries:
        _print_years(tested, battery)
    print_notes(["", *verdicts(tested).values(), *doubt_notes(tested), "", *backtest_caveats(tested)])
    say(f"\nWritten to {out}. The chart is backtest.png.")


def _print_years(tested: "OwnBacktest", battery: str) -> None:
    """Print one battery's three strategies by year, with their stages."""
    from revenue_index.report.own_backtest import backtest_title
    from revenue_index.studies.own_backtest.tables import OWN, STAGE_KEYS

    rows = []
    for _, figures in tested.yearly[tested.yearly["battery"] == battery].iterrows():
        opens_year = figures["strategy"] == OWN
        period = [figures["year"], figures["days"]] if opens_year else ["", ""]
        total = thousands(figures["eur_per_mw_year"])
        stages = [thousands(figures[f"{key}_eur_per_mw_year"]) for key in STAGE_KEYS]
        rows.append([*period, figures["strategy"], total, *stages, percent(figures["share_accepted"])])

    title = titled(f"{backtest_title(tested)}: {battery}, kEUR/MW a year", tested.prices.generated)
    print_table(title, ["year", "days", "strategy", "total", *STAGE_KEYS, "bids accepted"], rows, left=(0, 2))
