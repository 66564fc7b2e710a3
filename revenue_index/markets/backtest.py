"""The backtest: plan the mix on the day before's prices, bid for aFRR, and settle at the real prices.

Source: this project's own rule. See "The backtest" in docs/method.md.
"""

from dataclasses import replace

from revenue_index.catalogue import MARKETS
from revenue_index.markets import mix
from revenue_index.markets.expectation import settle
from revenue_index.markets.shapes import Bids, Capacity, Shape, Valuation, ValuationCase, day_before_key
from revenue_index.notices import Notice


def value(case: ValuationCase) -> Valuation:
    """Return what the battery does by the rule. Only the settlement looks at the day's own prices."""
    expected = {name: case.inputs[day_before_key(name)] for name in case.inputs if day_before_key(name) in case.inputs}
    for name, prices in expected.items():
        if MARKETS[name].marginal:  # it pays as bid, so the bid is what can be expected
            expected[name] = replace(prices, values=case.terms.bid_share * prices.values)
    plan = mix.value(replace(case, terms=case.plan_terms, inputs=expected, exact=False))

    stages: dict[str, Shape] = {}
    for series, planned in plan.chosen.items():
        name = planned.products.market
        stage = settle(planned, case.inputs[name])
        if isinstance(stage, Capacity) and (marginal := MARKETS[name].marginal):
            stage = replace(stage, bids=Bids(planned.products.values, case.inputs[marginal].values))
        stages[series] = stage
    return replace(plan, stages=stages, notices=plan.notices + _hindsight_notices(case), follows_rule=True)


def _hindsight_notices(case: ValuationCase) -> tuple[Notice, ...]:
    """Return a notice if the traded market's prices of the day before come too late to plan on."""
    traded = MARKETS[case.plan_terms.trading.market]
    if not traded.is_continuous:
        return ()
    problem = (
        f"it trades {traded.label}, whose prices of the day before are not all known when its bids go in, "
        "so it uses some hindsight."
    )
    remedy = "For a figure that anyone could have earned, set mix.trading.market to an auction such as da."
    return (Notice("hindsight", problem, remedy, market=case.market.name),)
