"""The audit of the mix."""

from collections.abc import Iterator

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.verification.audit import connection, reserves, wholesale
from revenue_index.verification.audit.evidence import Evidence, Finding, Periods
from revenue_index.verification.audit.wholesale import Schedule


def check(evidence: Evidence) -> Iterator[Finding]:
    name, terms, battery = evidence.market.name, evidence.terms, evidence.battery
    schedule = Schedule.of(evidence, f"{name}_trading", terms.trading.market)
    # Whatever is sold is checked in each of the traded market's products, which never straddle a block.
    periods, sold_mw = schedule.periods, {}
    for reserve in ("fcr", "afrr"):
        series = f"{name}_{reserve}"
        if reserve in evidence.inputs:
            by_block_mw: Floats = evidence.stage(series).power_mw
            yield reserves.check_pay(evidence, series, reserve, by_block_mw, getattr(terms, reserve).capture_rate)
            sold_mw[reserve] = by_block_mw[Periods.of(evidence.prices(reserve)).row_at(periods.start_s)]
        else:
            yield evidence.revenue(series, np.zeros(len(evidence.days)))
            sold_mw[reserve] = np.zeros(len(periods.hours))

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
    yield wholesale.check_revenue(evidence, schedule, terms.trading.capture_rate)
