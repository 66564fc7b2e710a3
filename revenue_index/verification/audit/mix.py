"""The audit of the mix."""

from collections.abc import Iterator

import numpy as np

from revenue_index.config.markets import Mix
from revenue_index.verification.audit import connection, reserves, wholesale
from revenue_index.verification.audit.evidence import Evidence, Finding, Periods
from revenue_index.verification.audit.wholesale import Schedule


def check(evidence: Evidence) -> Iterator[Finding]:
    """Yield the findings on what each stage was paid, and on the limits."""
    name, terms = evidence.market.name, evidence.terms
    for reserve in ("fcr", "afrr"):
        series = f"{name}_{reserve}"
        if reserve in evidence.inputs:
            sold_mw = evidence.stage(series).power_mw
            yield reserves.check_pay(evidence, series, reserve, sold_mw, getattr(terms, reserve).capture_rate)
        else:
            yield evidence.revenue(series, np.zeros(len(evidence.days)))
    schedule = Schedule.claimed(evidence, f"{name}_trading", terms.trading.market)
    yield from check_limits(evidence, terms, schedule)
    yield wholesale.check_revenue(evidence, schedule, terms.trading.capture_rate)


def check_limits(evidence: Evidence, terms: Mix, schedule: Schedule) -> Iterator[Finding]:
    """Yield whether the reserves and the schedule together stay within the battery and its connection."""
    name, battery, periods = evidence.market.name, evidence.battery, schedule.periods
    # Whatever is sold is checked in each of the traded market's products, which never straddle a block.
    sold_mw = dict.fromkeys(("fcr", "afrr"), np.zeros(len(periods.hours)))
    for reserve in sold_mw.keys() & evidence.inputs:
        block = Periods.from_prices(evidence.prices(reserve)).row_at(periods.start_s)
        sold_mw[reserve] = evidence.stage(f"{name}_{reserve}").power_mw[block]

    fcr_mw, afrr_mw = sold_mw["fcr"], sold_mw["afrr"]
    most_afrr_mw = (battery.soc_max - battery.soc_min) * battery.energy_mwh / 2 / terms.afrr.energy_hours
    beyond_mw = np.max(
        [-fcr_mw, -afrr_mw, afrr_mw - most_afrr_mw, afrr_mw + fcr_mw - connection.most_reserve_mw(battery)], axis=0
    )
    yield Finding(name, "reserve size", evidence.days, periods.daily_most(beyond_mw * periods.hours))

    taken_mw = afrr_mw + terms.fcr.power_factor * fcr_mw
    kept_mwh = afrr_mw * terms.afrr.reserve_hours + fcr_mw * terms.fcr.reserve_hours
    yield wholesale.check_products(evidence, schedule, terms.trading.market)
    yield from wholesale.check_limits(evidence, schedule)
    yield wholesale.check_reservation(evidence, schedule, "reservation", periods, taken_mw, kept_mwh)
