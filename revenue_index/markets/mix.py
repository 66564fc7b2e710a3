"""The mix: each four-hour block goes to trading, FCR, aFRR or both reserves, with a pass in what is left.

Source: this project's own series, with the transmission operators' rules for reserves. See "The mix" in docs/method.md.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints, Values, group_sums, to_offsets
from revenue_index.catalogue import LABELS
from revenue_index.config import Battery
from revenue_index.config.markets import Mix, Wholesale
from revenue_index.markets import mix_kernel, wholesale
from revenue_index.markets.compilation import kernel_array, run_compiled
from revenue_index.markets.connection import GridLimits, grid_over, usual_grid
from revenue_index.markets.limits import TOLERANCE, Limits, battery_limits, beside_reserves
from revenue_index.markets.mix_kernel import BLOCKS, USES
from revenue_index.markets.shapes import Capacity, Pass, Shape, Uses, Valuation, ValuationCase, block_pay_eur_per_mw
from revenue_index.notices import Notice
from revenue_index.parallel import map_spans
from revenue_index.prices.model import MarketPrices

USE_NAMES = ("trade", "fcr", "afrr", "both")
_SELLS = {"fcr": (0, 1, 0, 1), "afrr": (0, 0, 1, 1)}  # by use
_MARGIN_EUR_PER_MW = 0.001
_DAYS_PER_THREAD = 64


@dataclass(frozen=True, eq=False)
class _Offers:
    """What each use would mean. Tables have a row for each block and a column for each use."""

    products: MarketPrices  # of the market that is traded
    block_offsets: Ints  # into those
    grid: GridLimits  # by product
    limits: Limits  # of the pass, without any reserve
    sold_mw: dict[str, Floats]  # by reserve
    pay_eur: Floats
    taken_mw: Floats
    kept_mwh: Floats
    # These two have a row for each reserve, and a column for each block.
    is_offered: Bools
    pay_eur_per_mw: Floats

    @property
    def block_start_s(self) -> Ints:
        """Return when each block starts."""
        return self.products.start_s[self.block_offsets[:-1]]


def value(case: ValuationCase) -> Valuation:
    """Return each block's use, the reserves that it sells, and the pass in what they leave."""
    offers = _offers(case)
    if case.exact:
        stages, sold_mw = _optimum(case, offers, offers.is_offered)
        chosen = (sold_mw["fcr"] > 0) + 2 * (sold_mw["afrr"] > 0)
    else:
        chosen = _search(offers, case.threads)
        sold_mw = _sold_under(offers, chosen)
        stages = _stages(case, offers, sold_mw)
    uses = Uses(
        names=USE_NAMES,
        chosen=chosen,
        start_s=offers.block_start_s,
        hours=group_sums(offers.products.hours, offers.block_offsets),
        sold_mw=sold_mw,
        day_values_eur=partial(_day_values_eur, case, offers, chosen),
    )
    return Valuation(stages, _notices(case), uses)


def _room_mwh(battery: Battery) -> float:
    """Return how far the day's start lies from the nearer end of the SOC range."""
    return min(battery.soc_start - battery.soc_min, battery.soc_max - battery.soc_start) * battery.energy_mwh


def _amounts_mw(
    battery: Battery, terms: Mix, room_mwh: float, grid: GridLimits, offered: dict[str, Floats]
) -> dict[str, Floats]:
    """Return the MW sold by reserve, block and use. aFRR is served first. `offered` is 1 or 0 for each block."""
    power_mw = np.atleast_1d(grid.reserve_power_mw(battery))[:, None]
    each_way_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh / 2
    most_afrr_mw = min(each_way_mwh / terms.afrr.energy_hours, room_mwh / terms.afrr.reserve_hours, grid.reserve_mw)
    afrr_mw = np.outer(offered["afrr"], _SELLS["afrr"]) * np.minimum(power_mw, most_afrr_mw)
    by_power = (power_mw - afrr_mw) / terms.fcr.power_factor
    by_energy = (room_mwh - afrr_mw * terms.afrr.reserve_hours) / terms.fcr.reserve_hours
    fcr_mw = np.minimum(np.minimum(by_power, by_energy), grid.reserve_mw - afrr_mw).clip(min=0)
    return {"fcr": np.outer(offered["fcr"], _SELLS["fcr"]) * fcr_mw, "afrr": afrr_mw}


def _blocks_within(reserve: MarketPrices) -> Ints:
    """Return how many blocks each of a reserve's products covers: one, or all of the day's."""
    return np.repeat(BLOCKS // reserve.counts, reserve.counts)


def _offers(case: ValuationCase) -> _Offers:
    """Return what each use would sell, earn and take in each block."""
    battery, terms = case.battery, case.terms
    products = case.inputs[terms.trading.market]
    block_offsets = products.block_offsets
    start_s = products.start_s[block_offsets[:-1]]
    offered, pay_eur_per_mw = {}, {}
    for reserve in _SELLS:
        offered[reserve], pay_eur_per_mw[reserve] = np.zeros((2, len(start_s)))
        if blocks := case.inputs.get(reserve):
            offered[reserve] = np.repeat(blocks.counts == BLOCKS, BLOCKS)  # a product for the whole day fits no block
            pay_eur_per_mw[reserve] = np.repeat(block_pay_eur_per_mw(blocks), _blocks_within(blocks))
    grid = grid_over(battery, products)
    sold_mw = _amounts_mw(battery, terms, _room_mwh(battery), grid.lowest_within(block_offsets), offered)
    limits = battery_limits(battery, Wholesale(), case.ageing_eur_per_mwh, grid)
    taken_mw, kept_mwh = _reserved(terms, sold_mw)
    return _Offers(
        products,
        block_offsets,
        grid,
        replace(limits, lot_cap_mwh=np.inf),
        sold_mw,
        pay_eur=sold_mw["fcr"] * pay_eur_per_mw["fcr"][:, None] + sold_mw["afrr"] * pay_eur_per_mw["afrr"][:, None],
        taken_mw=taken_mw,
        kept_mwh=kept_mwh,
        is_offered=np.array(list(offered.values()), dtype=np.bool_),
        pay_eur_per_mw=np.array(list(pay_eur_per_mw.values())),
    )


def _search(offers: _Offers, threads: int | None) -> Ints:
    """Return each block's use, by the greedy search."""
    products, limits = offers.products, offers.limits
    tables: list[Values] = [
        products.price,
        products.hours,
        offers.grid.import_mw,
        offers.grid.export_mw,
        offers.pay_eur,
        offers.taken_mw,
        offers.kept_mwh,
    ]
    days = mix_kernel.Days(offers.block_offsets, *map(kernel_array, tables))
    rules = mix_kernel.MixRules(
        power_mw=float(limits.power_mw),
        depth_mwh=float(limits.depth_mwh),
        below_mwh=float(limits.start_mwh - limits.low_mwh),
        above_mwh=float(limits.high_mwh - limits.start_mwh),
        charge_limit_mwh=float(limits.charge_limit_mwh),
        energy_mwh=float(limits.energy_mwh),
        efficiency=float(limits.efficiency),
        ageing_eur_per_mwh=float(limits.ageing_eur_per_mwh),
        hurdle_ticks=limits.hurdle_ticks,
        margin_eur=_MARGIN_EUR_PER_MW * limits.power_mw,
    )
    chosen = np.empty(BLOCKS * len(products.days), np.int64)

    def search(span: slice) -> None:
        run_compiled(mix_kernel.choose_uses, days, rules, mix_kernel.blank_scratch(), span.start, span.stop, chosen)

    map_spans(search, len(products.days), _DAYS_PER_THREAD, threads)
    return chosen


def _sold_under(offers: _Offers, chosen: Ints) -> dict[str, Floats]:
    """Return the MW of each reserve that each block sells under these uses."""
    return {reserve: table[np.arange(len(chosen)), chosen] for reserve, table in offers.sold_mw.items()}


def _optimum(case: ValuationCase, offers: _Offers, is_offered: Bools) -> tuple[dict[str, Shape], dict[str, Floats]]:
    """Return the stages and the MW sold, with free amounts of each reserve in the blocks where it is offered."""
    from revenue_index.markets.optimum import optimal_mix  # a greedy run never loads the solver

    flow_mwh, amounts_mw = optimal_mix(case, offers.grid, offers.pay_eur_per_mw, is_offered)
    sold_mw = dict(zip(_SELLS, amounts_mw, strict=True))
    return _stages(case, offers, sold_mw, flow_mwh), sold_mw


def _stages(
    case: ValuationCase, offers: _Offers, sold_mw: dict[str, Floats], best_mwh: Floats | None = None
) -> dict[str, Shape]:
    """Return what the battery does if it sells these reserves. It trades greedily, unless the best flows are given."""
    name, stages = case.market.name, {}
    for reserve, by_block_mw in sold_mw.items():
        if blocks := case.inputs.get(reserve):
            first_blocks = to_offsets(_blocks_within(blocks))[:-1]
            stages[f"{name}_{reserve}"] = Capacity(blocks, by_block_mw[first_blocks])
    taken_mw, kept_mwh = (np.repeat(each, np.diff(offers.block_offsets)) for each in _reserved(case.terms, sold_mw))
    limits = beside_reserves(offers.limits, case.battery, offers.grid, taken_mw, kept_mwh)
    if best_mwh is None:
        return stages | {f"{name}_trading": wholesale.trade(offers.products, limits, threads=case.threads)}
    return stages | {f"{name}_trading": Pass(offers.products, limits, best_mwh, is_exact=True)}


def _reserved(terms: Mix, sold_mw: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Return the power that these reserves take, and the energy that they keep free at each end of the SOC range."""
    fcr_mw, afrr_mw = sold_mw["fcr"], sold_mw["afrr"]
    return (
        afrr_mw + terms.fcr.power_factor * fcr_mw,
        afrr_mw * terms.afrr.reserve_hours + fcr_mw * terms.fcr.reserve_hours,
    )


def _day_values_eur(case: ValuationCase, offers: _Offers, chosen: Ints) -> Floats:
    """Return the day's value less ageing by block and use, had this block alone been given that use.

    For exact values, a use only says which reserves the block may sell.
    """
    values_eur = np.empty((len(chosen), USES))
    for block, use in np.ndindex(BLOCKS, USES):
        if case.exact:
            is_offered = offers.is_offered.copy()
            is_offered[:, block::BLOCKS] &= np.array([[bool(sells[use])] for sells in _SELLS.values()])
            stages, _ = _optimum(case, offers, is_offered)
        else:
            other = chosen.copy()
            other[block::BLOCKS] = use
            stages = _stages(case, offers, _sold_under(offers, other))
        values_eur[block::BLOCKS, use] = Valuation(stages).net_eur()
    return values_eur


def _start_cuts_reserves(case: ValuationCase) -> bool:
    """Return whether a start in the middle of the SOC range would sell more of any reserve."""
    battery = case.battery
    rooms_mwh = _room_mwh(battery), (battery.soc_max - battery.soc_min) / 2 * battery.energy_mwh
    if rooms_mwh[0] == rooms_mwh[1]:
        return False
    offered = {reserve: np.array([float(reserve in case.inputs)]) for reserve in _SELLS}
    here, best = (_amounts_mw(battery, case.terms, room_mwh, usual_grid(battery), offered) for room_mwh in rooms_mwh)
    return any((here[reserve] < best[reserve] - TOLERANCE * battery.power_mw).any() for reserve in here)


def _notices(case: ValuationCase) -> tuple[Notice, ...]:
    """Return notices where the start cuts the reserves, and where a reserve had no blocks."""
    battery, name, found = case.battery, case.market.name, []
    if _start_cuts_reserves(case):
        found.append(
            Notice(
                "soc_start",
                f"a soc_start of {battery.soc_start:g} leaves less room for reserves than the battery has.",
                f"Set it to {(battery.soc_min + battery.soc_max) / 2:g} to sell them in full.",
                market=name,
            )
        )
    for reserve in _SELLS:
        if (blocks := case.inputs.get(reserve)) and len(days := blocks.days[blocks.counts != BLOCKS]):
            problem = f"{LABELS[reserve]} was one product for the whole day, so no block sells it."
            found.append(Notice("daily_product", problem, market=name, days=calendar.iso_days(days)))
    return tuple(found)
