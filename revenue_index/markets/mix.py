"""The mix: each four-hour block goes to trading, FCR, aFRR or both reserves, with a pass in what is left."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints, Values, containing, group_sums
from revenue_index.catalogue import LABELS
from revenue_index.config import Battery
from revenue_index.config.markets import Mix, Wholesale
from revenue_index.markets import mix_kernel, wholesale
from revenue_index.markets.compilation import kernel_array, run_compiled
from revenue_index.markets.connection import Grid, grid_over, usual_grid
from revenue_index.markets.limits import TOLERANCE, Limits, battery_limits, beside_reserves
from revenue_index.markets.mix_kernel import BLOCKS, USES
from revenue_index.markets.shapes import Capacity, Case, Shape, Uses, Valuation, block_pay_eur_per_mw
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
    grid: Grid  # by product
    limits: Limits  # of the pass, without any reserve
    sold_mw: dict[str, Floats]  # by reserve
    pay_eur: Floats
    taken_mw: Floats
    kept_mwh: Floats

    @property
    def block_start_s(self) -> Ints:
        return self.products.start_s[self.block_offsets[:-1]]


def value(case: Case) -> Valuation:
    offers = _offers(case)
    chosen = _search(offers, case.threads)
    uses = Uses(
        names=USE_NAMES,
        chosen=chosen,
        start_s=offers.block_start_s,
        hours=group_sums(offers.products.hours, offers.block_offsets),
        sold_mw={reserve: _pick(table, chosen) for reserve, table in offers.sold_mw.items()},
        day_values_eur=partial(_day_values_eur, case, offers, chosen),
    )
    return Valuation(_stages(case, offers, chosen), _notices(case), uses)


def _room_mwh(battery: Battery) -> float:
    return min(battery.soc_start - battery.soc_min, battery.soc_max - battery.soc_start) * battery.energy_mwh


def _amounts_mw(
    battery: Battery, terms: Mix, room_mwh: float, grid: Grid, offered: dict[str, Floats]
) -> dict[str, Floats]:
    """By reserve, block and use. aFRR is served first, and FCR takes what is left. `offered` is 1 or 0 by block."""
    power_mw = np.atleast_1d(grid.reserve_power_mw(battery))[:, None]
    each_way_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh / 2
    most_afrr_mw = min(each_way_mwh / terms.afrr.energy_hours, room_mwh / terms.afrr.reserve_hours, grid.reserve_mw)
    afrr_mw = np.outer(offered["afrr"], _SELLS["afrr"]) * np.minimum(power_mw, most_afrr_mw)
    by_power = (power_mw - afrr_mw) / terms.fcr.power_factor
    by_energy = (room_mwh - afrr_mw * terms.afrr.reserve_hours) / terms.fcr.reserve_hours
    fcr_mw = np.minimum(np.minimum(by_power, by_energy), grid.reserve_mw - afrr_mw).clip(min=0)
    return {"fcr": np.outer(offered["fcr"], _SELLS["fcr"]) * fcr_mw, "afrr": afrr_mw}


def _offers(case: Case) -> _Offers:
    battery, terms = case.battery, case.terms
    products = case.inputs[terms.trading.market]
    start_s, _ = calendar.block_grid(products.days)
    offered, pay_eur_per_mw = {}, {}
    for reserve in _SELLS:
        offered[reserve], pay_eur_per_mw[reserve] = np.zeros((2, len(start_s)))
        if blocks := case.inputs.get(reserve):
            row = containing(blocks.start_s, start_s)
            offered[reserve] = np.repeat(blocks.counts == BLOCKS, BLOCKS)  # a product for the whole day fits no block
            pay_eur_per_mw[reserve] = block_pay_eur_per_mw(blocks)[row]
    block_offsets = np.append(np.searchsorted(products.start_s, start_s), len(products.start_s))
    grid = grid_over(battery, products)
    sold_mw = _amounts_mw(battery, terms, _room_mwh(battery), grid.lowest_within(block_offsets), offered)
    limits = battery_limits(battery, Wholesale(), case.ageing_eur_per_mwh, grid)
    return _Offers(
        products,
        block_offsets,
        grid,
        replace(limits, lot_cap_mwh=np.inf),
        sold_mw,
        pay_eur=sold_mw["fcr"] * pay_eur_per_mw["fcr"][:, None] + sold_mw["afrr"] * pay_eur_per_mw["afrr"][:, None],
        taken_mw=sold_mw["afrr"] + terms.fcr.power_factor * sold_mw["fcr"],
        kept_mwh=sold_mw["afrr"] * terms.afrr.reserve_hours + sold_mw["fcr"] * terms.fcr.reserve_hours,
    )


def _search(offers: _Offers, threads: int | None) -> Ints:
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
    rules = mix_kernel.Rules(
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


def _pick(table: Floats, chosen: Ints) -> Floats:
    return table[np.arange(len(chosen)), chosen]


def _stages(case: Case, offers: _Offers, chosen: Ints) -> dict[str, Shape]:
    """What the battery does under these uses."""
    name, stages, limits = case.market.name, {}, offers.limits
    for reserve, table in offers.sold_mw.items():
        if blocks := case.inputs.get(reserve):
            sold_mw = _pick(table, chosen)[containing(offers.block_start_s, blocks.start_s)]
            stages[f"{name}_{reserve}"] = Capacity(blocks, sold_mw)
    taken_mw, kept_mwh = (
        np.repeat(_pick(table, chosen), np.diff(offers.block_offsets)) for table in (offers.taken_mw, offers.kept_mwh)
    )
    limits = beside_reserves(limits, case.battery, offers.grid, taken_mw, kept_mwh)
    return stages | {f"{name}_trading": wholesale.trade(offers.products, limits, threads=case.threads)}


def _day_values_eur(case: Case, offers: _Offers, chosen: Ints) -> Floats:
    """By block and use: the day's value less ageing, had this block alone been given that use."""
    values_eur = np.empty((len(chosen), USES))
    for block, use in np.ndindex(BLOCKS, USES):
        other = chosen.copy()
        other[block::BLOCKS] = use
        values_eur[block::BLOCKS, use] = Valuation(_stages(case, offers, other)).net_eur()
    return values_eur


def _notices(case: Case) -> tuple[Notice, ...]:
    battery, name, found = case.battery, case.market.name, []
    offered = {reserve: np.array([float(reserve in case.inputs)]) for reserve in _SELLS}
    middle_mwh = (battery.soc_max - battery.soc_min) / 2 * battery.energy_mwh
    here, best = (
        _amounts_mw(battery, case.terms, room_mwh, usual_grid(battery), offered)
        for room_mwh in (_room_mwh(battery), middle_mwh)
    )
    if any((here[reserve] < best[reserve] - TOLERANCE * battery.power_mw).any() for reserve in here):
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
