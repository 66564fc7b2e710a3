"""One battery in one market, whatever its kind."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from revenue_index.arrays import Days, Floats
from revenue_index.calendar import ONE_DAY, common_days
from revenue_index.catalogue import INPUTS, LABELS, MARKETS, SERIES, for_kind
from revenue_index.config import Battery, Settings
from revenue_index.config.settings import ageing_cost_eur_per_mwh, inputs_with_lags, required_inputs, series_settings
from revenue_index.errors import counted
from revenue_index.markets import activation, backtest, mix, reserves, spread, stack, wholesale
from revenue_index.markets.connection import connection_notices
from revenue_index.markets.expectation import like_the_day_before, plan_and_settle
from revenue_index.markets.shapes import Valuation, ValuationCase, expected_key
from revenue_index.notices import Notice
from revenue_index.optimise.search_limit import daily_limit_notices
from revenue_index.prices.model import MarketPrices, Prices
from revenue_index.zones import Zone

_CENT = 0.01
VALUATIONS: dict[str, Callable[[ValuationCase], Valuation]] = {
    "wholesale": wholesale.value,
    "reserve": reserves.value,
    "stack": stack.value,
    "mix": mix.value,
    "spread": spread.value,
    "activation": activation.value,
    "backtest": backtest.value,
}


def priced_days(prices: Prices, market: str, settings: Settings) -> Days:
    """Find the days on which the market has every price that it needs."""
    needed = inputs_with_lags(market, settings, prices.bidding_zone)
    days_by_input = [prices[name].days + days_before * ONE_DAY for name, days_before in needed]
    return reduce(common_days, days_by_input)


def since_it_began(days: Days, market: str, settings: Settings, zone: Zone) -> Days:
    """Drop the days before the zone had every input of the market. Those are not gaps."""
    first_days = zone.reserves or {}
    for name, days_before in inputs_with_lags(market, settings, zone):
        first_day = first_days.get(name)
        if first_day:
            days = days[days >= np.datetime64(first_day) + days_before * ONE_DAY]
    return days


def inputs_on(prices: Prices, market: str, settings: Settings, days: Days) -> dict[str, MarketPrices]:
    """Select the prices that the market needs, for those of the days that have them all. They serve any battery."""
    days = common_days(priced_days(prices, market, settings), days)
    inputs = {}
    for name, days_before in inputs_with_lags(market, settings, prices.bidding_zone):
        if days_before:
            inputs[expected_key(name)] = like_the_day_before(prices[name], days)
        else:
            inputs[name] = prices[name].on(days)
    return inputs


def absent_marginal_notice(prices: Prices, market: str, settings: Settings) -> Notice | None:
    """Say how to get the marginal prices, if the market needs some and there are none at all."""
    zone = prices.bidding_zone
    needed = required_inputs([market], settings, zone)
    absent = [name for name in needed if name in INPUTS and not len(prices[name].days)]
    if not absent:
        return None

    problem = f"the {LABELS[market].lower()} is left out, as there are no marginal aFRR prices."
    remedy = (
        f"To get them, run `revenue-index fetch{zone.option}`, or put regelleistung.net's aFRR workbooks into the "
        f"folder {absent[0]}."
    )
    return Notice("no_marginal_prices", problem, remedy, zone.name)


def capture_rate(settings: Settings, series: str) -> float:
    """Look up the share of a series' revenue that counts. It is 1 for a series that has no such setting."""
    return float(getattr(series_settings(settings, series), "capture_rate", 1.0))


def value(
    market: str,
    inputs: dict[str, MarketPrices],
    battery: Battery,
    settings: Settings,
    threads: int | None = 1,
    *,
    exact: bool = False,
) -> Valuation:
    """Work out what the battery does on the days of `inputs`, which come from `inputs_on`."""
    case = _case(market, inputs, battery, settings, threads, exact=exact)
    value_case = for_kind(VALUATIONS, case.market.kind, "valuation")
    return value_case(case)


def value_in_advance(
    market: str,
    inputs: dict[str, MarketPrices],
    expected: dict[str, MarketPrices],
    battery: Battery,
    settings: Settings,
    *,
    exact: bool = False,
) -> Valuation:
    """Work out what the battery earns at the prices of `inputs`, if it plans on the expected ones in their place."""
    case = _case(market, inputs, battery, settings, threads=None, exact=exact)
    value_case = for_kind(VALUATIONS, case.market.kind, "valuation")
    return plan_and_settle(value_case, case, expected)


def _case(
    market: str,
    inputs: dict[str, MarketPrices],
    battery: Battery,
    settings: Settings,
    threads: int | None,
    *,
    exact: bool,
) -> ValuationCase:
    """Gather what a valuation is given."""
    entry = MARKETS[market]
    return ValuationCase(
        market=entry,
        settings=series_settings(settings, market),
        inputs=inputs,
        battery=battery,
        ageing_eur_per_mwh=ageing_cost_eur_per_mwh(settings, battery),
        threads=threads,
        exact=exact,
        plan_settings=series_settings(settings, entry.plans_like or market),
    )


def valuation_notices(valuation: Valuation, battery: Battery, eur_per_mw: dict[str, Floats]) -> list[Notice]:
    """Collect the valuation's own notices, those about the connection and the solver, and any of losing passes."""
    notices = [*valuation.notices, *connection_notices(battery), *_search_limit_notices(valuation)]
    for series, schedule in valuation.passes.items():
        if schedule.base_mwh is None:
            continue

        losing_days = (eur_per_mw[series] < -_CENT).sum()
        if losing_days:
            worst_loss = -eur_per_mw[series].min()
            problem = (
                f"{series} loses money on {counted(losing_days, 'day')}, at worst {worst_loss:,.2f} EUR/MW: "
                "at negative prices, undoing an earlier flow is worth less than its spread says."
            )
            remedy = "Check that efficiency is one way; the lower it is, the more this costs."
            notices.append(Notice("losing_days", problem, remedy))
    return notices


def _search_limit_notices(valuation: Valuation) -> list[Notice]:
    """Warn of the days on which the solver stopped at its limit, and give the gap in revenue less ageing."""
    gap_eur = valuation.gap_eur()
    if not gap_eur.any():
        return []

    market = SERIES[next(iter(valuation.stages))].name
    return daily_limit_notices("the optimum", valuation.days, gap_eur, valuation.net_eur(), market=market)


def eur_per_mw(valuation: Valuation, market: str, battery: Battery, settings: Settings) -> dict[str, Floats]:
    """Compute each series' daily values, after the capture rates. A stage that is left out earns nothing."""
    by_series = {series: np.zeros(len(valuation.days)) for series in MARKETS[market].stage_names}
    for series, stage in valuation.stages.items():
        scale = capture_rate(settings, series) / battery.power_mw
        by_series[series] = stage.revenue_eur() * scale + 0.0  # adding zero turns -0.0 into 0.0

    by_series[market] = np.sum(list(by_series.values()), axis=0)
    return by_series


def tighter_limit_sentence(limit: str, market: str, *, exact: bool) -> str:
    """Say why the market can earn more under a tighter limit, such as "connection", and what to do about it."""
    kind = MARKETS[market].kind
    gain = f"A tighter {limit} earns more here"
    if kind in ("backtest", "activation"):
        return f"{gain} by chance: {market} follows a rule, and a limit can keep it from a bad trade."
    if exact:
        return f"{gain} only before ageing: exact values have the most revenue less ageing, and ageing is not deducted."

    how = "sells all of a reserve in a block or none" if kind == "mix" else "takes the widest spread first"
    return f"{gain} because the greedy method {how}, and so misses the optimum. Use --exact to compare limits."
