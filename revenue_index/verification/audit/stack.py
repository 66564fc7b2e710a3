"""The audit of a stack."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from revenue_index.verification.audit import connection, reserves, wholesale
from revenue_index.verification.audit.evidence import Evidence, Finding, Periods
from revenue_index.verification.audit.wholesale import Schedule


def check(evidence: Evidence) -> Iterator[Finding]:
    """Yield the findings on each stage, and on what the stages take together."""
    reserve_market, early_market, late_market = evidence.market.needs
    reserve_series, first_series, second_series, financial_series = evidence.market.stage_names
    reserve_terms, first_terms, second_terms, financial_terms = evidence.terms.stages

    blocks, sold_mw = (
        Periods.from_prices(evidence.prices(reserve_market)),
        reserves.sellable_mw(evidence, reserve_market, reserve_terms),
    )
    yield reserves.check_pay(evidence, reserve_series, reserve_market, sold_mw, reserve_terms.capture_rate)

    first, second = (
        Schedule.claimed(evidence, first_series, early_market),
        Schedule.claimed(evidence, second_series, late_market),
    )
    first_mw = (first.flow_mwh / first.periods.hours)[first.periods.row_at(second.periods.start_s)]
    second = replace(second, earlier_mwh=first_mw * second.periods.hours)
    kept_mwh = sold_mw * reserve_terms.reserve_hours
    for schedule, market, terms in ((first, early_market, first_terms), (second, late_market, second_terms)):
        yield wholesale.check_products(evidence, schedule, market, terms.delivery_hours)
        yield from wholesale.check_limits(evidence, schedule, terms.power_share, terms.capacity_share)
        yield wholesale.check_reservation(
            evidence, schedule, f"{reserve_market} reservation", blocks, sold_mw, kept_mwh
        )
        yield wholesale.check_revenue(evidence, schedule, terms.capture_rate)

    gap = first.price - first.periods.mean_price(evidence.prices(late_market))
    buying_mw, selling_mw = connection.trading_mw(evidence.battery, first.periods)
    gain_eur_per_h = financial_terms.power_share * np.maximum(gap * selling_mw, -gap * buying_mw)
    gain_eur = first.periods.daily_sum(gain_eur_per_h * first.periods.hours)
    yield evidence.revenue(financial_series, financial_terms.capture_rate * gain_eur)
