"""The audit of a reserve."""

from collections.abc import Iterator

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.catalogue import QUOTES
from revenue_index.config.markets import Afrr, Fcr
from revenue_index.verification.audit import connection
from revenue_index.verification.audit.evidence import Evidence, Finding, Periods


def check(evidence: Evidence) -> Iterator[Finding]:
    """Check a reserve that is sold on its own."""
    name = evidence.market.name
    sold_mw = sellable_mw(evidence, name, evidence.settings)
    yield check_pay(evidence, name, name, sold_mw, evidence.settings.capture_rate)


def sellable_mw(evidence: Evidence, market: str, settings: Fcr | Afrr) -> Floats:
    """Derive the power that may be sold in each block."""
    battery = evidence.battery
    blocks = Periods.from_prices(evidence.prices(market))
    import_mw, export_mw = connection.limits_mw(battery, blocks)
    usable_mw = np.minimum(import_mw, export_mw).clip(max=battery.power_mw)

    if isinstance(settings, Fcr):
        sold_mw: Floats = settings.power_share * usable_mw / settings.power_factor
    else:
        each_way_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh * settings.capacity_share / 2
        sold_mw = (settings.power_share * usable_mw).clip(max=each_way_mwh / settings.energy_hours)
    return sold_mw.clip(max=connection.most_reserve_mw(battery))


def check_pay(evidence: Evidence, series: str, market: str, sold_mw: Floats, capture_rate: float) -> Finding:
    """Check that the series was paid its prices for this power: one amount for each block, or one for each price."""
    prices = evidence.prices(market)
    paid_times = prices.hours if QUOTES[market].is_per_hour else 1.0
    by_price_mw = sold_mw.reshape(len(sold_mw), -1)
    pay_eur = Periods.from_prices(prices).daily_sum((by_price_mw * prices.values).sum(axis=1) * paid_times)
    return evidence.revenue(series, capture_rate * pay_eur)
