"""The audit of the backtest. It looks up the day before's prices in its own way, by pandas' clock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats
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
    schedule = replace(schedule, expected_price=_price_a_day_earlier(evidence, traded, schedule.periods))
    yield from mix.check_limits(evidence, evidence.plan_settings, schedule)
    yield wholesale.check_revenue(evidence, schedule, capture_rate=1.0)


def _check_bids(evidence: Evidence, series: str) -> Iterator[Finding]:
    """Check that each bid is its share of the day before's price, and that just the accepted ones are paid."""
    stage = evidence.stage(series)
    blocks = Periods.from_prices(evidence.prices("afrr"))
    bids = evidence.settings.bid_share * evidence.prices("afrr", days_before=1).values
    error = np.abs(stage.bids.price - bids).max(axis=1)
    yield Finding(series, "bids", evidence.days, blocks.daily_most(error))

    is_accepted = bids - evidence.prices("afrr_marginal").values <= SAME_PRICE
    paid = np.where(is_accepted, bids, 0.0).sum(axis=1)
    yield evidence.revenue(series, blocks.daily_sum(stage.power_mw * paid * blocks.hours))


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
