"""The days that all models share, and the table of their rows."""

from functools import reduce

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import MARKETS, market_caveats, of_kind
from revenue_index.config.settings import ageing_cost_eur_per_mwh, required_inputs, with_afrr_directions
from revenue_index.errors import InputError, counted, expect
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.markets.valuation import priced_days
from revenue_index.notices import Notice, texts
from revenue_index.optimise.search_limit import daily_limit_notices
from revenue_index.parallel import Progress, map_threads
from revenue_index.prices.model import NO_DAYS
from revenue_index.prices.quality import ALL_ZERO, doubtful_days
from revenue_index.studies.comparison.index_rows import index_jobs
from revenue_index.studies.comparison.model_rows import model_jobs
from revenue_index.studies.comparison.rows import ALL_RESERVES, FIXED_STACK, FREE_STACK, LeftOutError, Row, RowJob


def compare(result: Result, *, threads: int | None = None, progress: Progress | None = None) -> pd.DataFrame:
    """Return a row for each battery and model, over the days on which all of the result's markets have prices.

    A market without any prices in the span is left out, and with it the models that need it. So is a day on
    which an auction shows only zeros, since the other models would close their positions there for free.

    Parameters
    ----------
    result : from `compute`. Every row gets its batteries, products and settings.
    threads : by default one for each core. The table is the same for any number.
    progress : called with the number of rows done, and their total.

    Returns
    -------
    The columns of `comparison.csv`. `eur_per_mw_year` is revenue [EUR/MW/a], and `net_eur_per_mw_year` is that
    less the index's ageing cost on the energy charged. A model that cannot follow a setting has no row:
    `attrs["left_out"]` gives the reason, by battery and model. `attrs["notes"]` lists what to know of the figures.
    `attrs["assumptions"]` gives each model's assumptions without the caveats that are among those notes.
    `attrs["warnings"]` gives the gap of each row whose search stopped at its limit.

    Examples
    --------
    >>> import revenue_index as ri
    >>> table = ri.compare(ri.compute(ri.generate_prices(), "2h2c", "da", last_day="2025-01-03"))
    >>> list(table["model"]), table.attrs["left_out"]
    (['index, da', 'optimum, da', 'sequential', 'rolling', 'cooptimised, arbitrage'], {})
    """
    expect(result, Result, "compute(prices)")
    usable_days = {market: _usable_days(result, market) for market in result.markets}
    priced = {market: days for market, days in usable_days.items() if len(days)}
    markets = list(priced)
    days = _shared_days(priced)
    greedy_settings = with_afrr_directions(result.settings, "both")  # the greedy search has no other choice
    common = compute_days(result.prices, greedy_settings, markets, days, threads)

    jobs = {}
    for battery_name in common.settings.batteries:
        battery_jobs = index_jobs(common, battery_name) | model_jobs(common, battery_name)
        for model, job in battery_jobs.items():
            jobs[battery_name, model] = job
    outcomes = map_threads(_row_or_reason, list(jobs.values()), threads, progress)

    rows = []
    assumptions = {}
    notices = []
    left_out: dict[str, dict[str, str]] = {}
    for (battery_name, model), outcome in zip(jobs, outcomes, strict=True):
        if isinstance(outcome, Row):
            rows.append({"battery": battery_name, "model": model, **_annualised(outcome, common, battery_name)})
            assumptions[model] = outcome.assumptions
            if outcome.search:
                subject = f"the row {model!r} of {battery_name}"
                notices += daily_limit_notices(subject, days, *outcome.search)
        else:
            left_out.setdefault(battery_name, {})[model] = outcome

    table = pd.DataFrame(rows)
    table.attrs = {
        "left_out": left_out,
        "notes": list(texts(_notes(result, priced, days))),
        "assumptions": assumptions,
        "warnings": list(texts(notices)),
    }
    return table


def left_behind(comparison: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each battery's revenue less ageing with the stack's shares, with free ones, and with FCR too."""
    net = comparison.pivot(index="battery", columns="model", values="net_eur_per_mw_year")
    in_order = net.reindex(comparison["battery"].unique(), columns=[FIXED_STACK, FREE_STACK, ALL_RESERVES])
    return in_order.dropna(subset=[FIXED_STACK, FREE_STACK])


def _usable_days(result: Result, market: str) -> Days:
    """Find the result's days on which the market has all its prices, and no auction shows only zeros."""
    prices = result.prices
    days: Days = np.intersect1d(result.days, priced_days(prices, market, result.settings))
    inputs = required_inputs([market], result.settings, prices.bidding_zone)
    for name in set(inputs) & set(of_kind("wholesale")):
        zero_days = doubtful_days(prices[name]).get(ALL_ZERO, NO_DAYS)
        days = np.setdiff1d(days, zero_days)
    return days


def _shared_days(days_by_market: dict[str, Days]) -> Days:
    """Find the days that all markets have, or refuse the comparison if there are none."""
    days = reduce(np.intersect1d, days_by_market.values()) if days_by_market else NO_DAYS
    if not len(days):
        spans = [f"{market}: {calendar.describe_days(priced, 2)}" for market, priced in days_by_market.items()]
        covered = "; ".join(spans) if spans else "only zeros"
        raise InputError(
            f"no day has prices for all markets ({covered}).", "Choose fewer with --market.", code="no_shared_days"
        )
    return days


def _notes(result: Result, days_by_market: dict[str, Days], shared_days: Days) -> list[Notice]:
    """List what a reader should know of the figures, such as the markets and days that they leave out."""
    notes = []
    unpriced = [market for market in result.markets if market not in days_by_market]
    if unpriced:
        notes.append(Notice("markets_left_out", f"Left out for lack of prices: {', '.join(unpriced)}."))

    default_markets = {market: days for market, days in days_by_market.items() if MARKETS[market].is_default}
    on_request = [market for market in days_by_market if market not in default_markets]
    usual_count = len(_shared_days(default_markets)) if default_markets else 0
    if usual_count > len(shared_days):
        covered = counted(len(shared_days), "day")
        problem = f"With {', '.join(on_request)}, every row covers {covered} in place of {usual_count:,}."
        notes.append(Notice("fewer_days", problem))

    if result.exact:
        notes.append(Notice("greedy_rows", "The index rows are greedy values, although the result is exact."))
    if result.settings.mix.afrr.directions == "separate":
        problem = "The mix and its optimum sell aFRR both ways or not at all, whatever mix.afrr.directions says."
        notes.append(Notice("directions_ignored", problem))
    return notes + [Notice("market_caveat", caveat) for caveat in market_caveats(list(days_by_market))]


def _row_or_reason(job: RowJob) -> Row | str:
    try:
        return job()
    except LeftOutError as error:
        return error.reason


def _annualised(row: Row, result: Result, battery_name: str) -> dict[str, object]:
    """Convert a model's totals to the table's figures, which are per MW and year."""
    battery = result.settings.batteries[battery_name]
    days = len(result.days)
    per_mw_year = calendar.DAYS_PER_YEAR / days / battery.power_mw
    ageing_eur = ageing_cost_eur_per_mwh(result.settings, battery) * row.charged_mwh
    return {
        "days": days,
        "eur_per_mw_year": row.revenue_eur * per_mw_year,
        "net_eur_per_mw_year": (row.revenue_eur - ageing_eur) * per_mw_year,
        "cycles_used_per_day": row.charged_mwh / battery.energy_mwh / days,
        "assumptions": f"{row.assumptions} {row.caveat}" if row.caveat else row.assumptions,
    }
