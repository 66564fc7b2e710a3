"""The backtest: plan the mix on the day before's prices, bid for aFRR, and settle at the real prices.

Source: this project's own rule. See "The backtest" in docs/method.md.
"""

from dataclasses import replace

from revenue_index.catalogue import MARKETS
from revenue_index.markets import mix
from revenue_index.markets.expectation import settle
from revenue_index.markets.shapes import Bids, Capacity, Pass, Shape, Valuation, ValuationCase, day_before_key
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices


def value(case: ValuationCase) -> Valuation:
    """Plan by the rule, and settle the plan. Only the settlement looks at the day's own prices."""
    planning = replace(case, settings=case.plan_settings, inputs=_expected_prices(case), exact=False)
    plan = mix.value(planning)

    stages: dict[str, Shape] = {series: _settled(planned, case.inputs) for series, planned in plan.chosen.items()}
    notices = plan.notices + _hindsight_notices(case)
    return replace(plan, stages=stages, notices=notices, follows_rule=True)


def _expected_prices(case: ValuationCase) -> dict[str, MarketPrices]:
    """Expect the day before's prices. Where a market pays as bid, expect the bid, which is a share of those."""
    expected = {}
    for market in case.inputs:
        prices = case.inputs.get(day_before_key(market))
        if prices is None:
            continue
        if MARKETS[market].marginal:
            prices = replace(prices, values=case.settings.bid_share * prices.values)
        expected[market] = prices
    return expected


def _settled(planned: Pass | Capacity, real: dict[str, MarketPrices]) -> Pass | Capacity:
    """Settle a stage at the real prices. Where its market pays as bid, the expected prices were its bids."""
    market = planned.products.market
    stage = settle(planned, real[market])

    marginal = MARKETS[market].marginal
    if isinstance(stage, Capacity) and marginal:
        return replace(stage, bids=Bids(planned.products.values, real[marginal].values))
    return stage


def _hindsight_notices(case: ValuationCase) -> tuple[Notice, ...]:
    """Warn if the traded market's prices of the day before come too late to plan on."""
    traded = MARKETS[case.plan_settings.trading.market]
    if not traded.is_continuous:
        return ()

    problem = (
        f"it trades {traded.label}, whose prices of the day before are not all known when its bids go in, "
        "so it uses some hindsight."
    )
    remedy = "For a figure that anyone could have earned, set mix.trading.market to an auction such as da."
    return (Notice("hindsight", problem, remedy, market=case.market.name),)
