"""The audit of the mix."""

from collections.abc import Iterator

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.config.markets import Mix
from revenue_index.verification.audit import connection, reserves, wholesale
from revenue_index.verification.audit.evidence import Evidence, Finding, Periods
from revenue_index.verification.audit.wholesale import Schedule


def check(evidence: Evidence) -> Iterator[Finding]:
    """Check what each stage was paid, and the limits."""
    name = evidence.market.name
    settings = evidence.settings
    for reserve in ("fcr", "afrr"):
        series = f"{name}_{reserve}"
        if reserve in evidence.inputs:
            sold_mw = evidence.stage(series).direction_mw
            yield reserves.check_pay(evidence, series, reserve, sold_mw, getattr(settings, reserve).capture_rate)
        else:
            yield evidence.revenue(series, np.zeros(len(evidence.days)))

    schedule = Schedule.claimed(evidence, f"{name}_trading", settings.trading.market)
    yield from check_limits(evidence, settings, schedule)
    yield wholesale.check_revenue(evidence, schedule, settings.trading.capture_rate)


def check_limits(evidence: Evidence, settings: Mix, schedule: Schedule) -> Iterator[Finding]:
    """Check that the reserves and the schedule together stay within the battery and its connection."""
    battery = evidence.battery
    periods = schedule.periods
    # Whatever is sold is checked in each of the traded market's products, which never straddle a block.
    fcr_mw = _sold_mw(evidence, "fcr", periods)
    afrr_mw = _sold_mw(evidence, "afrr", periods)

    may_differ = settings.afrr.directions == "separate" and not evidence.market.plans_like
    if not may_differ:
        difference_mwh = np.ptp(afrr_mw, axis=0) * periods.hours
        yield Finding(evidence.market.name, "directions", evidence.days, periods.daily_most(difference_mwh))

    most_afrr_mw = (battery.soc_max - battery.soc_min) * battery.energy_mwh / 2 / settings.afrr.energy_hours
    beyond_connection_mw = afrr_mw + fcr_mw - connection.most_reserve_mw(battery)
    excess_mw = np.max([-fcr_mw, -afrr_mw, afrr_mw - most_afrr_mw, beyond_connection_mw], axis=(0, 1))
    yield Finding(evidence.market.name, "reserve size", evidence.days, periods.daily_most(excess_mw * periods.hours))

    taken_mw = afrr_mw + settings.fcr.power_factor * fcr_mw
    kept_mwh = afrr_mw * settings.afrr.reserve_hours + fcr_mw * settings.fcr.reserve_hours
    yield wholesale.check_products(evidence, schedule, settings.trading.market)
    yield from wholesale.check_limits(evidence, schedule)
    yield wholesale.check_reservation(evidence, schedule, "reservation", periods, taken_mw, kept_mwh)


def _sold_mw(evidence: Evidence, reserve: str, periods: Periods) -> Floats:
    """Look up how much of the reserve is claimed to be sold during each period: a row upward, and a row downward."""
    shape = (2, len(periods.hours))
    if reserve not in evidence.inputs:
        return np.zeros(shape)

    block = Periods.from_prices(evidence.prices(reserve)).row_at(periods.start_s)
    sold_mw = evidence.stage(f"{evidence.market.name}_{reserve}").direction_mw[block]
    return np.broadcast_to(sold_mw.T, shape)
