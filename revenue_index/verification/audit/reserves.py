"""The audit of a reserve."""

from collections.abc import Iterator

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.catalogue import QUOTES
from revenue_index.config.markets import Afrr, Fcr
from revenue_index.verification.audit import connection
from revenue_index.verification.audit.evidence import Evidence, Finding, Periods


def check(evidence: Evidence) -> Iterator[Finding]:
    """Yield the findings on a reserve that is sold on its own."""
    name = evidence.market.name
    yield check_pay(evidence, name, name, sellable_mw(evidence, name, evidence.terms), evidence.terms.capture_rate)


def sellable_mw(evidence: Evidence, market: str, terms: Fcr | Afrr) -> Floats:
    """Return the power that may be sold in each block."""
    battery = evidence.battery
    usable_mw = np.minimum(*connection.limits_mw(battery, Periods.from_prices(evidence.prices(market)))).clip(
        max=battery.power_mw
    )
    if isinstance(terms, Fcr):
        sold_mw: Floats = terms.power_share * usable_mw / terms.power_factor
    else:
        each_way_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh * terms.capacity_share / 2
        sold_mw = (terms.power_share * usable_mw).clip(max=each_way_mwh / terms.energy_hours)
    return sold_mw.clip(max=connection.most_reserve_mw(battery))


def check_pay(evidence: Evidence, series: str, market: str, sold_mw: Floats, capture_rate: float) -> Finding:
    """Return the finding on whether the series was paid its prices for this power."""
    prices = evidence.prices(market)
    paid_times = prices.hours if QUOTES[market].is_per_hour else 1.0
    pay_eur = Periods.from_prices(prices).daily_sum(sold_mw * prices.values.sum(axis=1) * paid_times)
    return evidence.revenue(series, capture_rate * pay_eur)
