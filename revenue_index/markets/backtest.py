"""The backtest: plan the mix on the day before's prices, bid for aFRR, and settle at the real prices.

Source: this project's own rule. See "The backtest" in docs/method.md.
"""

from dataclasses import replace

from revenue_index.catalogue import MARKETS
from revenue_index.markets import mix
from revenue_index.markets.expectation import like_forecast, plan_and_settle
from revenue_index.markets.shapes import Bids, Capacity, Valuation, ValuationCase, expected_key
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.own_inputs import OwnInputs


def value(case: ValuationCase) -> Valuation:
    """Plan by the rule, and settle the plan. Only the settlement looks at the day's own prices."""
    expected = _expected_prices(case)
    as_mix = replace(case, settings=case.plan_settings, exact=False)
    settled = plan_and_settle(mix.value, as_mix, expected)

    stages = dict(settled.stages)
    for series, stage in settled.stages.items():
        market = MARKETS[stage.products.market]
        if isinstance(stage, Capacity) and market.marginal:
            bids = Bids(expected[market.name].values, case.inputs[market.marginal].values)
            stages[series] = replace(stage, bids=bids)
    return replace(settled, stages=stages, notices=settled.notices + _hindsight_notices(case))


def with_own_inputs(inputs: dict[str, MarketPrices], own: OwnInputs) -> dict[str, MarketPrices]:
    """Put a user's forecasts in place of the day before's prices, and add their bids. They must cover all days."""
    inputs = dict(inputs)
    for market, forecast in own.forecasts.items():
        inputs[expected_key(market)] = like_forecast(inputs[market], forecast)
    for market, bids in own.bids.items():
        inputs[_bids_key(market)] = like_forecast(inputs[market], bids)
    return inputs


def _bids_key(market: str) -> str:
    return f"{market} as bid"


def _expected_prices(case: ValuationCase) -> dict[str, MarketPrices]:
    """Gather the prices to plan on. Where a market pays as bid, those are the bids."""
    expected = {}
    for market in case.inputs:
        prices = case.inputs.get(expected_key(market))
        if prices is None:
            continue
        if _bids_key(market) in case.inputs:
            prices = case.inputs[_bids_key(market)]
        elif MARKETS[market].marginal:
            prices = replace(prices, values=case.settings.bid_share * prices.values)
        expected[market] = prices
    return expected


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
