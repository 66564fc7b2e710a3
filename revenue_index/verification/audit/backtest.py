"""The audit of the backtest. It looks up the day before's prices in its own way, by pandas' clock.

Where a user gave forecasts or bids, it checks against those, as they were given.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats
from revenue_index.prices.model import MarketPrices
from revenue_index.verification.audit import mix, reserves, wholesale
from revenue_index.verification.audit.evidence import SAME_PRICE, Evidence, Finding, Periods
from revenue_index.verification.audit.wholesale import Schedule


def check(evidence: Evidence) -> Iterator[Finding]:
    """Check the bids, what each stage was paid, and the mix's limits."""
    name = evidence.market.name
    for reserve in ("fcr", "afrr"):
        series = f"{name}_{reserve}"
        if reserve not in evidence.inputs:
            yield evidence.revenue(series, np.zeros(len(evidence.days)))
        elif reserve == "fcr":
            yield reserves.check_pay(evidence, series, reserve, evidence.stage(series).power_mw, capture_rate=1.0)
        else:
            yield from _check_bids(evidence, series)

    traded = evidence.plan_settings.trading.market
    schedule = Schedule.claimed(evidence, f"{name}_trading", traded)
    schedule = replace(schedule, expected_price=_expected_price(evidence, traded, schedule.periods))
    yield from mix.check_limits(evidence, evidence.plan_settings, schedule)
    yield wholesale.check_revenue(evidence, schedule, capture_rate=1.0)


def _check_bids(evidence: Evidence, series: str) -> Iterator[Finding]:
    """Check that each bid is the one that was due, and that just the accepted ones are paid."""
    stage = evidence.stage(series)
    blocks = Periods.from_prices(evidence.prices("afrr"))
    bids = _bids_due(evidence, blocks)
    error = np.abs(stage.bids.price - bids).max(axis=1)
    yield Finding(series, "bids", evidence.days, blocks.daily_most(error))

    is_accepted = bids - evidence.prices("afrr_marginal").values <= SAME_PRICE
    paid = np.where(is_accepted, bids, 0.0).sum(axis=1)
    yield evidence.revenue(series, blocks.daily_sum(stage.power_mw * paid * blocks.hours))


def _bids_due(evidence: Evidence, blocks: Periods) -> Floats:
    """Find each block's bids: those that were given, or else a share of the forecast or of the day before's price."""
    if "afrr" in evidence.own.bids:
        return _given_at(evidence.own.bids["afrr"], blocks)

    if "afrr" in evidence.own.forecasts:
        average = _given_at(evidence.own.forecasts["afrr"], blocks)
    else:
        average = evidence.prices("afrr", days_before=1).values
    bids: Floats = evidence.settings.bid_share * average
    return bids


def _expected_price(evidence: Evidence, market: str, periods: Periods) -> Floats:
    """Find the price on which each period's trades were to be planned."""
    if market not in evidence.own.forecasts:
        return _price_a_day_earlier(evidence, market, periods)

    quarters, period = periods.quarters()
    by_quarter = _given_at(evidence.own.forecasts[market], quarters)[:, 0]
    means: Floats = np.bincount(period, weights=by_quarter) / np.bincount(period)
    return means


def _given_at(given: MarketPrices, periods: Periods) -> Floats:
    """Look up what a user gave for the start of each period."""
    return given.values[Periods.from_prices(given).row_at(periods.start_s)]


def _price_a_day_earlier(evidence: Evidence, market: str, periods: Periods) -> Floats:
    """Average, for each period, the prices that its quarter-hours had on the clock a day earlier."""
    before = evidence.prices(market, days_before=1)
    earlier_quarters, product = Periods.from_prices(before).quarters()
    clock_a_day_later = earlier_quarters.local_start().tz_localize(None) + pd.Timedelta(days=1)
    known = pd.Series(before.values[product, 0], clock_a_day_later)
    known = known[~known.index.duplicated()]  # the hour that autumn repeats

    quarters, period = periods.quarters()
    expected = known.asof(quarters.local_start().tz_localize(None))
    means: Floats = expected.groupby(period).mean().to_numpy()
    return means
