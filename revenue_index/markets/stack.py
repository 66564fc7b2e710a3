"""Stacks: a reserve, a pass, a second pass on top of it, and financial trading between the two, in fixed shares.

Source: ISEA's Battery Revenue Index (Brucksch and van Ouwerkerk). See "The stack" in docs/method.md.
"""

from dataclasses import replace

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.catalogue import LABELS
from revenue_index.config.markets import Wholesale
from revenue_index.errors import InputError
from revenue_index.markets import accounting, reserves, wholesale
from revenue_index.markets.connection import grid_over, usual_grid
from revenue_index.markets.limits import TOLERANCE, Limits, battery_limits, beside_reserves, window_within
from revenue_index.markets.products import highest_within, lengthened, mean_price_over, nesting
from revenue_index.markets.shapes import Capacity, Leg, Pass, Positions, Valuation, ValuationCase
from revenue_index.prices.model import MarketPrices


def value(case: ValuationCase) -> Valuation:
    """Value the stack's four stages."""
    blocks, early, late = (case.inputs[name] for name in case.market.needs)
    reserve_settings, first_settings, second_settings, financial_settings = case.settings.stages

    usual_mw = float(reserves.power_sold_mw(case.battery, reserve_settings, usual_grid(case.battery)))
    reserved_mwh = usual_mw * reserve_settings.reserve_hours
    _check_power(case, usual_mw)
    _check_start(case, reserved_mwh)
    _check_windows(case, reserved_mwh)
    reserve = reserves.sell(blocks, case.battery, reserve_settings)

    first_products = lengthened(early, first_settings.delivery_hours)
    first_limits = _pass_limits(case, first_settings, first_products, reserve, usual_mw)
    first = wholesale.trade(first_products, first_limits, threads=case.threads, exact=case.exact)

    second_products = lengthened(late, second_settings.delivery_hours)
    second_limits = _pass_limits(case, second_settings, second_products, reserve, usual_mw)
    base_mwh = _spread_evenly(first, second_products)
    second = wholesale.trade(second_products, second_limits, base_mwh, case.threads, exact=case.exact)

    financial = _financial(case, first_products, late, financial_settings.power_share)
    stages = (reserve, first, second, financial)
    return Valuation(dict(zip(case.market.stage_names, stages, strict=True)))


def _check_power(case: ValuationCase, sold_mw: float) -> None:
    """Refuse shares that sell and trade more power than the battery has."""
    power_mw = case.battery.power_mw
    reserve_key, _, second_key, financial_key = _stage_keys(case)
    reserve_market, _, _ = case.market.needs
    _, _, second_settings, financial_settings = case.settings.stages

    for key, settings in ((second_key, second_settings), (financial_key, financial_settings)):
        traded_mw = settings.power_share * power_mw
        if sold_mw + traded_mw > power_mw * (1 + TOLERANCE):
            raise InputError(
                f"the stack sells {sold_mw:g} MW of {LABELS[reserve_market]} and trades {traded_mw:g} MW, but "
                f"the battery has {power_mw:g} MW.",
                f"Lower {reserve_key}.power_share or {key}.power_share.",
                code="stack_power",
            )


def _check_start(case: ValuationCase, reserved_mwh: float) -> None:
    """Refuse a starting SOC that does not leave the reserve its energy in both directions."""
    battery = case.battery
    lowest_soc = battery.soc_min + reserved_mwh / battery.energy_mwh
    highest_soc = battery.soc_max - reserved_mwh / battery.energy_mwh
    if lowest_soc - TOLERANCE <= battery.soc_start <= highest_soc + TOLERANCE:
        return

    reserve_key, *_ = _stage_keys(case)
    reserve_market, *_ = case.market.needs
    raise InputError(
        f"soc_start is {battery.soc_start:g}, but the stack's {LABELS[reserve_market]} needs an SOC of at least "
        f"{lowest_soc:g} and at most {highest_soc:g}.",
        f"Change soc_start, lower {reserve_key}.power_share, or leave out the market {case.market.name}.",
        code="stack_soc_start",
    )


def _check_windows(case: ValuationCase, reserved_mwh: float) -> None:
    """Refuse a first pass whose SOC window reaches beyond that of the second."""
    battery = case.battery
    _, first_settings, second_settings, _ = case.settings.stages
    first_low, first_high = window_within(battery_limits(battery, first_settings, 0.0), battery, reserved_mwh)
    second_low, second_high = window_within(battery_limits(battery, second_settings, 0.0), battery, reserved_mwh)
    if max(second_low - first_low, first_high - second_high) <= TOLERANCE * battery.energy_mwh:
        return

    _, first_key, second_key, _ = _stage_keys(case)
    _, first_market, second_market = case.market.needs
    raise InputError(
        f"the stack's {LABELS[first_market].lower()} window is wider than that of its {LABELS[second_market]} stage, "
        "which carries those flows too.",
        f"Lower {first_key}.capacity_share or raise {second_key}.capacity_share.",
        code="stack_windows",
    )


def _stage_keys(case: ValuationCase) -> list[str]:
    """List the stages' keys in the settings, such as "cross.afrr"."""
    return [f"{case.market.name}.{stage.key}" for stage in case.market.stages]


def _pass_limits(
    case: ValuationCase, settings: Wholesale, products: MarketPrices, reserve: Capacity, usual_mw: float
) -> Limits:
    """Derive a pass's limits beside the reserve. `usual_mw` is the reserve's power outside any grid window."""
    battery = case.battery
    reserve_settings, *_ = case.settings.stages
    grid = grid_over(battery, products)
    limits = battery_limits(battery, settings, case.ageing_eur_per_mwh, grid)

    low_mwh, high_mwh = window_within(limits, battery, usual_mw * reserve_settings.reserve_hours)
    lot_cap_mwh = float(max(high_mwh - limits.start_mwh, limits.start_mwh - low_mwh))
    limits = replace(limits, lot_cap_mwh=lot_cap_mwh)

    varies_in_time = np.ndim(grid.import_mw) > 0
    sold_mw = highest_within(products, reserve.products, reserve.power_mw) if varies_in_time else usual_mw
    return beside_reserves(limits, battery, grid, sold_mw, sold_mw * reserve_settings.reserve_hours)


def _spread_evenly(first: Pass, products: MarketPrices) -> Floats:
    """Spread the first pass's flows evenly over the shorter products within its own."""
    first_mw = first.flow_mwh / first.products.hours
    products_within = np.diff(nesting(first.products, products))
    return np.repeat(first_mw, products_within) * products.hours


def _financial(case: ValuationCase, early: MarketPrices, late: MarketPrices, power_share: float) -> Positions:
    """Open each early product in the direction that turns out right, and close it at the later market's mean."""
    closing_price = mean_price_over(early, late)
    gap = early.price - closing_price

    # The battery must be able to deliver what it opens.
    charge_mw, discharge_mw = grid_over(case.battery, early).trading_power_mw(case.battery)
    power_mw = np.where(gap < 0, charge_mw, discharge_mw) * power_share
    sold_mwh = np.copysign(power_mw * early.hours, gap)

    _, first_series, second_series, _ = case.market.stage_names
    opening = Leg(early.market, LABELS[early.market], early.price, sold_mwh, priced_like=first_series)
    closing = Leg(late.market, f"Mean {LABELS[late.market]}", closing_price, -sold_mwh, priced_like=second_series)

    daily_eur = accounting.weighted_sums(power_mw, early.hours * np.abs(gap), early.offsets)
    either_way_mw = (charge_mw * power_share, discharge_mw * power_share)
    return Positions(early, (opening, closing), daily_eur, either_way_mw=either_way_mw)
