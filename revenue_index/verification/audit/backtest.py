"""The audit of the backtest. It looks up the day before's prices in its own way, by pandas' clock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats
from revenue_index.verification.audit import mix, reserves, wholesale
from revenue_index.verification.audit.evidence import Evidence, Finding, Periods
from revenue_index.verification.audit.wholesale import Schedule


def check(evidence: Evidence) -> Iterator[Finding]:
    """Yield the findings on the bids, on what each stage was paid, and on the mix's limits."""
    name, terms = evidence.market.name, evidence.plan_terms
    for reserve in ("fcr", "afrr"):
        series = f"{name}_{reserve}"
        if reserve not in evidence.inputs:
            yield evidence.revenue(series, np.zeros(len(evidence.days)))
        elif reserve == "fcr":
            yield reserves.check_pay(evidence, series, reserve, evidence.stage(series).power_mw, 1.0)
        else:
            yield from _check_bids(evidence, series)
    schedule = Schedule.claimed(evidence, f"{name}_trading", terms.trading.market)
    schedule = replace(schedule, expected_price=_price_a_day_earlier(evidence, terms.trading.market, schedule.periods))
    yield from mix.check_limits(evidence, terms, schedule)
    yield wholesale.check_revenue(evidence, schedule, 1.0)


def _check_bids(evidence: Evidence, series: str) -> Iterator[Finding]:
    """Yield whether each bid is its share of the day before's price, and whether just the accepted ones are paid."""
    stage, blocks = evidence.stage(series), Periods.from_prices(evidence.prices("afrr"))
    bids = evidence.terms.bid_share * evidence.prices("afrr", days_before=1).values
    yield Finding(series, "bids", evidence.days, blocks.daily_most(np.abs(stage.bids.price - bids).max(axis=1)))
    paid = np.where(bids - evidence.prices("afrr_marginal").values <= 1e-6, bids, 0.0).sum(axis=1)
    yield evidence.revenue(series, blocks.daily_sum(stage.power_mw * paid * blocks.hours))


def _price_a_day_earlier(evidence: Evidence, market: str, periods: Periods) -> Floats:
    """Return each period's mean of the prices that its quarter-hours had on the clock a day earlier."""

    def clock(quarters: Periods) -> pd.DatetimeIndex:
        return pd.to_datetime(quarters.start_s, unit="s", utc=True).tz_convert("Europe/Berlin").tz_localize(None)

    before = evidence.prices(market, days_before=1)
    (earlier, product), (quarters, period) = Periods.from_prices(before).quarters(), periods.quarters()
    known = pd.Series(before.values[product, 0], clock(earlier) + pd.Timedelta(days=1))
    expected = known[~known.index.duplicated()].asof(clock(quarters))
    means: Floats = expected.groupby(period).mean().to_numpy()
    return means
