"""The audit of a stack."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from revenue_index.verification.audit import connection, reserves, wholesale
from revenue_index.verification.audit.evidence import Evidence, Finding, Periods
from revenue_index.verification.audit.wholesale import Schedule


def check(evidence: Evidence) -> Iterator[Finding]:
    """Check each stage, and what the stages take together."""
    reserve_market, early_market, late_market = evidence.market.needs
    reserve_series, first_series, second_series, financial_series = evidence.market.stage_names
    reserve_settings, first_settings, second_settings, financial_settings = evidence.settings.stages

    blocks = Periods.from_prices(evidence.prices(reserve_market))
    sold_mw = reserves.sellable_mw(evidence, reserve_market, reserve_settings)
    kept_mwh = sold_mw * reserve_settings.reserve_hours
    yield reserves.check_pay(evidence, reserve_series, reserve_market, sold_mw, reserve_settings.capture_rate)

    # The second pass carries the first one's flows, spread evenly in time.
    first = Schedule.claimed(evidence, first_series, early_market)
    second = Schedule.claimed(evidence, second_series, late_market)
    first_mw = first.flow_mwh / first.periods.hours
    first_product = first.periods.row_at(second.periods.start_s)
    second = replace(second, earlier_mwh=first_mw[first_product] * second.periods.hours)

    reservation = f"{reserve_market} reservation"
    for schedule, market, settings in ((first, early_market, first_settings), (second, late_market, second_settings)):
        yield wholesale.check_products(evidence, schedule, market, settings.delivery_hours)
        yield from wholesale.check_limits(evidence, schedule, settings.power_share, settings.capacity_share)
        yield wholesale.check_reservation(evidence, schedule, reservation, blocks, sold_mw, kept_mwh)
        yield wholesale.check_revenue(evidence, schedule, settings.capture_rate)

    # Financial trading opens each early product in whichever direction gains.
    gap = first.price - first.periods.mean_price(evidence.prices(late_market))
    buying_mw, selling_mw = connection.trading_mw(evidence.battery, first.periods)
    gain_eur_per_h = financial_settings.power_share * np.maximum(gap * selling_mw, -gap * buying_mw)
    gain_eur = first.periods.daily_sum(gain_eur_per_h * first.periods.hours)
    yield evidence.revenue(financial_series, financial_settings.capture_rate * gain_eur)
