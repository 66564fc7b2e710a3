"""Stacks: a reserve, a pass, a second pass on top of it, and financial trading between the two, in fixed shares.

Source: ISEA's Battery Revenue Index (Brucksch and van Ouwerkerk). See "The cross-market stack" in docs/method.md.
"""

from dataclasses import replace

import numpy as np

from revenue_index.catalogue import LABELS
from revenue_index.config import Battery
from revenue_index.config.markets import Wholesale
from revenue_index.errors import InputError
from revenue_index.markets import accounting, reserves, wholesale
from revenue_index.markets.connection import grid_over, usual_grid
from revenue_index.markets.limits import TOLERANCE, Limits, battery_limits, beside_reserves, window_within
from revenue_index.markets.products import highest_within, lengthened, mean_price_over, nesting
from revenue_index.markets.shapes import Leg, Pass, Positions, Valuation, ValuationCase
from revenue_index.prices.model import MarketPrices


def value(case: ValuationCase) -> Valuation:
    """Return the stack's four stages."""
    blocks, early, late = (case.inputs[name] for name in case.market.needs)
    reserve_terms, first_terms, second_terms, financial_terms = case.terms.stages
    usual_mw = float(reserves.power_sold_mw(case.battery, reserve_terms, usual_grid(case.battery)))
    _refuse_too_much(case, usual_mw)
    reserve = reserves.sell(blocks, case.battery, reserve_terms)

    def limits(terms: Wholesale, products: MarketPrices) -> Limits:
        grid = grid_over(case.battery, products)
        own = battery_limits(case.battery, terms, case.ageing_eur_per_mwh, grid)
        low_mwh, high_mwh = window_within(own, case.battery, usual_mw * reserve_terms.reserve_hours)
        own = replace(own, lot_cap_mwh=float(max(high_mwh - own.start_mwh, own.start_mwh - low_mwh)))
        sold_mw = highest_within(products, blocks, reserve.power_mw) if np.ndim(grid.import_mw) else usual_mw
        return beside_reserves(own, case.battery, grid, sold_mw, sold_mw * reserve_terms.reserve_hours)

    early, on_top = lengthened(early, first_terms.delivery_hours), lengthened(late, second_terms.delivery_hours)
    first = wholesale.trade(early, limits(first_terms, early), threads=case.threads, exact=case.exact)
    second = _trade_on_top(first, on_top, limits(second_terms, on_top), case)
    financial = _financial(early, late, case.battery, financial_terms.power_share, case.market.stage_names[1:3])
    return Valuation(dict(zip(case.market.stage_names, (reserve, first, second, financial), strict=True)))


def _refuse_too_much(case: ValuationCase, sold_mw: float) -> None:
    """Refuse shares that promise more than the battery has."""
    battery, name = case.battery, case.market.name
    reserve, first, second, financial = (f"{name}.{stage.key}" for stage in case.market.stages)
    reserve_label, first_label, second_label = (LABELS[market] for market in case.market.needs)
    reserve_terms, first_terms, second_terms, financial_terms = case.terms.stages
    for stage, share in ((second, second_terms.power_share), (financial, financial_terms.power_share)):
        if sold_mw + share * battery.power_mw > battery.power_mw * (1 + TOLERANCE):
            raise InputError(
                f"the stack sells {sold_mw:g} MW of {reserve_label} and trades {share * battery.power_mw:g} MW, but "
                f"the battery has {battery.power_mw:g} MW.",
                f"Lower {reserve}.power_share or {stage}.power_share.",
            )
    reserved_mwh = sold_mw * reserve_terms.reserve_hours
    lowest_soc = battery.soc_min + reserved_mwh / battery.energy_mwh
    highest_soc = battery.soc_max - reserved_mwh / battery.energy_mwh
    if not lowest_soc - TOLERANCE <= battery.soc_start <= highest_soc + TOLERANCE:
        raise InputError(
            f"soc_start is {battery.soc_start:g}, but the stack's {reserve_label} needs an SOC of at least "
            f"{lowest_soc:g} and at most {highest_soc:g}.",
            f"Change soc_start, lower {reserve}.power_share, or leave out the market {name}.",
        )
    (inner_low, inner_high), (outer_low, outer_high) = (
        window_within(battery_limits(battery, terms, 0.0), battery, reserved_mwh)
        for terms in (first_terms, second_terms)
    )
    if max(outer_low - inner_low, inner_high - outer_high) > TOLERANCE * battery.energy_mwh:
        raise InputError(
            f"the stack's {first_label.lower()} window is wider than that of its {second_label} stage, which carries "
            "those flows too.",
            f"Lower {first}.capacity_share or raise {second}.capacity_share.",
        )


def _trade_on_top(first: Pass, products: MarketPrices, limits: Limits, case: ValuationCase) -> Pass:
    """Return the second pass, over the first one's flows spread evenly in time."""
    first_mw = first.flow_mwh / first.products.hours
    base_mwh = np.repeat(first_mw, np.diff(nesting(first.products, products))) * products.hours
    return wholesale.trade(products, limits, base_mwh, case.threads, exact=case.exact)


def _financial(early: MarketPrices, late: MarketPrices, battery: Battery, share: float, stages: list[str]) -> Positions:
    """Return each early product opened in the direction that turns out right, and closed at the later mean."""
    closing_price = mean_price_over(early, late)
    gap = early.price - closing_price
    # It must be able to deliver what it opens.
    charge_mw, discharge_mw = grid_over(battery, early).trading_power_mw(battery)
    power_mw = np.where(gap < 0, charge_mw, discharge_mw) * share
    sold_mwh = np.copysign(power_mw * early.hours, gap)
    legs = (
        Leg(early.market, LABELS[early.market], early.price, sold_mwh, priced_like=stages[0]),
        Leg(late.market, f"Mean {LABELS[late.market]}", closing_price, -sold_mwh, priced_like=stages[1]),
    )
    daily_eur = accounting.weighted_sums(power_mw, early.hours * np.abs(gap), early.offsets)
    return Positions(early, legs, daily_eur, either_way_mw=(charge_mw * share, discharge_mw * share))
