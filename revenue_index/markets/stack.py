"""Stacks: a reserve, a pass, a second pass on top of it, and financial trading between the two, in fixed shares."""

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.catalogue import LABELS
from revenue_index.errors import InputError
from revenue_index.markets import accounting, reserves, wholesale
from revenue_index.markets.limits import TOLERANCE, Limits, limits_of
from revenue_index.markets.products import lengthened, mean_price_over, nesting
from revenue_index.markets.shapes import Case, Leg, Pass, Positions, Valuation
from revenue_index.prices.model import MarketPrices


def value(case: Case) -> Valuation:
    blocks, early, late = (case.inputs[name] for name in case.market.needs)
    reserve_terms, first_terms, second_terms, financial_terms = case.terms.stages
    first_limits, second_limits = _limits(case)
    early = lengthened(early, first_terms.delivery_hours)

    reserve = reserves.sell(blocks, case.battery, reserve_terms)
    first = wholesale.trade(early, first_limits, threads=case.threads)
    second = _trade_on_top(first, lengthened(late, second_terms.delivery_hours), second_limits, case.threads)
    financial = _financial(early, late, np.full(len(early.hours), case.battery.power_mw * financial_terms.power_share))
    return Valuation(dict(zip(case.market.stage_names, (reserve, first, second, financial), strict=True)))


def _limits(case: Case) -> tuple[Limits, Limits]:
    """Those of the two passes. Refuses shares that promise more than the battery has."""
    battery, name = case.battery, case.market.name
    reserve, first, second, financial = (f"{name}.{stage.key}" for stage in case.market.stages)
    reserve_label, first_label, second_label = (LABELS[market] for market in case.market.needs)
    reserve_terms, first_terms, second_terms, financial_terms = case.terms.stages
    sold_mw = reserves.power_sold_mw(battery, reserve_terms)
    for stage, share in ((second, second_terms.power_share), (financial, financial_terms.power_share)):
        if sold_mw + share * battery.power_mw > battery.power_mw * (1 + TOLERANCE):
            raise InputError(
                f"the stack sells {sold_mw:g} MW of {reserve_label} and trades {share * battery.power_mw:g} MW, but "
                f"the battery has {battery.power_mw:g} MW. Lower {reserve}.power_share or {stage}.power_share."
            )
    reserved_mwh = sold_mw * reserve_terms.reserve_hours
    lowest_soc = battery.soc_min + reserved_mwh / battery.energy_mwh
    highest_soc = battery.soc_max - reserved_mwh / battery.energy_mwh
    if not lowest_soc - TOLERANCE <= battery.soc_start <= highest_soc + TOLERANCE:
        raise InputError(
            f"soc_start is {battery.soc_start:g}, but the stack's {reserve_label} needs an SOC of at least "
            f"{lowest_soc:g} and at most {highest_soc:g}. "
            f"Change soc_start, lower {reserve}.power_share, or leave out the market {name}."
        )
    inner, outer = (
        limits_of(battery, terms, case.ageing_eur_per_mwh, reserved_mwh) for terms in (first_terms, second_terms)
    )
    slack_mwh = TOLERANCE * battery.energy_mwh
    if inner.low_mwh < outer.low_mwh - slack_mwh or inner.high_mwh > outer.high_mwh + slack_mwh:
        raise InputError(
            f"the stack's {first_label.lower()} window is wider than that of its {second_label} stage, which carries "
            f"those flows too. Lower {first}.capacity_share or raise {second}.capacity_share."
        )
    return inner, outer


def _trade_on_top(first: Pass, products: MarketPrices, limits: Limits, threads: int | None) -> Pass:
    """The second pass, over the first one's flows spread evenly in time."""
    first_mw = first.flow_mwh / first.products.hours
    base_mwh = np.repeat(first_mw, np.diff(nesting(first.products, products))) * products.hours
    return wholesale.trade(products, limits, base_mwh, threads)


def _financial(early: MarketPrices, late: MarketPrices, power_mw: Floats) -> Positions:
    """Each early product is opened in the direction that turns out right, and closed at the later market's mean."""
    closing_price = mean_price_over(early, late)
    gap = early.price - closing_price
    sold_mwh = np.copysign(power_mw * early.hours, gap)
    legs = (
        Leg(early.market, LABELS[early.market], early.price, sold_mwh),
        Leg(late.market, f"Mean {LABELS[late.market]}", closing_price, -sold_mwh),
    )
    return Positions(early, legs, accounting.weighted_sums(power_mw, early.hours * np.abs(gap), early.offsets))
