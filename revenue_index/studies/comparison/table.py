"""The days that all models share, and the table of their rows."""

from collections.abc import Callable
from functools import reduce

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import MARKETS, market_caveats, of_kind
from revenue_index.config.settings import ageing_cost_eur_per_mwh, required_inputs
from revenue_index.errors import InputError, counted, expect
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.markets.valuation import priced_days
from revenue_index.parallel import Progress, map_threads
from revenue_index.prices.model import NO_DAYS
from revenue_index.prices.quality import ALL_ZERO, doubtful_days
from revenue_index.studies.comparison.index_rows import index_jobs
from revenue_index.studies.comparison.model_rows import model_jobs
from revenue_index.studies.comparison.rows import ALL_RESERVES, FIXED_STACK, FREE_STACK, LeftOutError, Row


def compare(result: Result, *, threads: int | None = None, progress: Progress | None = None) -> pd.DataFrame:
    """Return a row for each battery and model, over the days on which all of the result's markets have prices.

    A market without any prices in the span is left out, and with it the models that need it. So is a day on
    which an auction shows only zeros, since the other models would close their positions there for free.

    Parameters
    ----------
    result : from `compute`. Every row gets its batteries, products and terms.
    threads : by default one for each core. The table is the same for any number.
    progress : called with the number of rows done, and their total.

    Returns
    -------
    The columns of `comparison.csv`. `eur_per_mw_year` is revenue [EUR/MW/a], and `net_eur_per_mw_year` is that
    less the index's ageing cost on the energy charged. A model that cannot honour a term has no row:
    `attrs["left_out"]` gives the reason, by battery and model. `attrs["notes"]` lists what to know of the figures.

    Examples
    --------
    >>> import revenue_index as ri
    >>> table = ri.compare(ri.compute(ri.generate_prices(), "2h2c", "da", last_day="2025-01-03"))
    >>> list(table["model"]), table.attrs["left_out"]
    (['index, da', 'optimum, da', 'sequential', 'rolling', 'cooptimised, arbitrage'], {})
    """
    expect(result, Result, "compute(prices)")
    markets, days, notes = _shared_days(result)
    if result.exact:
        notes.append("The index rows are greedy values, although the result is exact.")
    common = compute_days(result.prices, result.settings, markets, days, threads)
    jobs = {
        (name, model): job
        for name in common.settings.batteries
        for model, job in (index_jobs(common, name) | model_jobs(common, name)).items()
    }
    rows = []
    left_out: dict[str, dict[str, str]] = {}
    outcomes = map_threads(_row_or_reason, list(jobs.values()), threads, progress)
    for (name, model), outcome in zip(jobs, outcomes, strict=True):
        if isinstance(outcome, Row):
            rows.append({"battery": name, "model": model, **_annualised(outcome, common, name)})
        else:
            left_out.setdefault(name, {})[model] = outcome
    table = pd.DataFrame(rows)
    table.attrs = {"left_out": left_out, "notes": [*notes, *market_caveats(markets)]}
    return table


def left_behind(comparison: pd.DataFrame) -> pd.DataFrame:
    """Return each battery's revenue less ageing with the stack's shares, with free ones, and with FCR too."""
    net = comparison.pivot(index="battery", columns="model", values="net_eur_per_mw_year")
    in_order = net.reindex(comparison["battery"].unique(), columns=[FIXED_STACK, FREE_STACK, ALL_RESERVES])
    return in_order.dropna(subset=[FIXED_STACK, FREE_STACK])


def _shared_days(result: Result) -> tuple[list[str], Days, list[str]]:
    """Return the markets that have prices, the days that all of them have, and notes on what is left out."""
    spans = {market: _usable_days(result, market) for market in result.markets}
    markets = [market for market, days in spans.items() if len(days)]
    days = reduce(np.intersect1d, (spans[market] for market in markets)) if markets else NO_DAYS
    if not len(days):
        covered = "; ".join(f"{market}: {calendar.describe_days(spans[market], 2)}" for market in markets)
        raise InputError(
            f"no day has prices for all markets ({covered or 'only zeros'}).", "Choose fewer with --market."
        )
    notes = []
    if unpriced := [market for market in spans if market not in markets]:
        notes.append(f"Left out for lack of prices: {', '.join(unpriced)}.")
    if usual := [spans[market] for market in markets if MARKETS[market].is_default]:
        usual_days = len(reduce(np.intersect1d, usual))
        named = [market for market in markets if not MARKETS[market].is_default]
        if usual_days > len(days):
            notes.append(
                f"With {', '.join(named)}, every row covers {counted(len(days), 'day')} in place of {usual_days:,}."
            )
    return markets, days, notes


def _usable_days(result: Result, market: str) -> Days:
    prices, settings = result.prices, result.settings
    days: Days = np.intersect1d(result.days, priced_days(prices, market, settings))
    for name in set(required_inputs([market], settings, prices.bidding_zone)) & set(of_kind("wholesale")):
        days = np.setdiff1d(days, doubtful_days(prices[name]).get(ALL_ZERO, NO_DAYS))
    return days


def _row_or_reason(job: Callable[[], Row]) -> Row | str:
    try:
        return job()
    except LeftOutError as reason:
        return str(reason)


def _annualised(row: Row, result: Result, name: str) -> dict[str, object]:
    battery, days = result.settings.batteries[name], len(result.days)
    per_mw_year = calendar.DAYS_PER_YEAR / days / battery.power_mw
    ageing_eur = ageing_cost_eur_per_mwh(result.settings, battery) * row.charged_mwh
    return {
        "days": days,
        "eur_per_mw_year": row.revenue_eur * per_mw_year,
        "net_eur_per_mw_year": (row.revenue_eur - ageing_eur) * per_mw_year,
        "cycles_used_per_day": row.charged_mwh / battery.energy_mwh / days,
        "assumptions": row.assumptions,
    }
