"""The mix: each four-hour block goes to trading, FCR, aFRR or both reserves, with a pass in what is left.

Source: this project's own series, with the German prequalification rules for reserves (PQ-Bedingungen).
See "The mix" and "Sources" in docs/method.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints, group_sums, to_offsets
from revenue_index.catalogue import LABELS
from revenue_index.config import Battery
from revenue_index.config.markets import Mix, Wholesale
from revenue_index.errors import InputError
from revenue_index.markets import mix_kernel, wholesale
from revenue_index.markets.compilation import kernel_array, run_compiled
from revenue_index.markets.connection import GridLimits, grid_over, usual_grid
from revenue_index.markets.limits import TOLERANCE, Limits, battery_limits, beside_reserves
from revenue_index.markets.mix_kernel import BLOCKS, USES
from revenue_index.markets.shapes import Capacity, Pass, Shape, Uses, Valuation, ValuationCase, block_pay_eur_per_mw
from revenue_index.notices import Notice
from revenue_index.optimise.search_limit import MOST_NODES
from revenue_index.parallel import map_spans
from revenue_index.prices.model import MarketPrices

USE_NAMES = ("trade", "fcr", "afrr", "both")
# Whether each of those uses sells the reserve.
_SELLS = {"fcr": (False, True, False, True), "afrr": (False, False, True, True)}
_UP = "afrr_up"
_DOWN = "afrr_down"
_MARGIN_EUR_PER_MW = 0.001  # by which another use must be better to be chosen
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


class _Decision(NamedTuple):
    """What the battery does."""

    sold_mw: dict[str, Floats]  # by block, for each reserve, and for each direction if aFRR sells them apart
    trading: Pass


def value(case: ValuationCase) -> Valuation:
    """Choose each block's use, and value the reserves that it sells and the pass in what they leave."""
    if not case.market.plans_like:  # the backtest plans like the mix, and ignores the setting
        check_directions(case.settings, exact=case.exact)

    offers = _offers(case)
    if case.exact:
        decision = _best_decision(case, offers)
        chosen = _uses_selling(decision.sold_mw)
        day_values_eur = partial(_exact_day_values_eur, case, offers, decision)
    else:
        chosen = _search(offers, case.threads)
        decision = _trade_beside(case, offers, chosen)
        day_values_eur = partial(_greedy_day_values_eur, case, offers, chosen)

    uses = Uses(
        names=USE_NAMES,
        chosen=chosen,
        start_s=offers.block_start_s,
        hours=group_sums(offers.products.hours, offers.block_offsets),
        sold_mw=decision.sold_mw,
        day_values_eur=day_values_eur,
    )
    notices = (*_start_notices(case), *_daily_product_notices(case))
    return Valuation(_stages(case, decision), notices, uses)


def check_directions(settings: Mix, *, exact: bool) -> None:
    """Refuse to sell aFRR's directions apart in the greedy search, which has no such choice."""
    if settings.afrr.directions == "separate" and not exact:
        raise InputError(
            'mix.afrr.directions is "separate", which only the exact mix can follow.',
            "Add --exact to run, explain, sweep or benchmark (in Python, exact=True). "
            "For any other command, remove the setting.",
            code="needs_exact",
        )


def measure_room_mwh(battery: Battery) -> float:
    """Measure how far the day's start lies from the nearer end of the SOC range."""
    return min(battery.soc_start - battery.soc_min, battery.soc_max - battery.soc_start) * battery.energy_mwh


def _amounts_mw(
    battery: Battery, settings: Mix, room_mwh: float, grid: GridLimits, is_offered: dict[str, Bools]
) -> dict[str, Floats]:
    """Size each reserve for each block and use. aFRR is served first, and FCR gets what is left."""
    power_mw = np.atleast_1d(grid.reserve_power_mw(battery))[:, None]
    each_way_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh / 2

    afrr_by_energy_mw = each_way_mwh / settings.afrr.energy_hours
    afrr_by_room_mw = room_mwh / settings.afrr.reserve_hours
    most_afrr_mw = np.minimum(power_mw, min(afrr_by_energy_mw, afrr_by_room_mw, grid.reserve_mw))
    afrr_mw = np.outer(is_offered["afrr"], _SELLS["afrr"]) * most_afrr_mw

    fcr_by_power_mw = (power_mw - afrr_mw) / settings.fcr.power_factor
    fcr_by_room_mw = (room_mwh - afrr_mw * settings.afrr.reserve_hours) / settings.fcr.reserve_hours
    fcr_by_battery_mw = np.minimum(fcr_by_power_mw, fcr_by_room_mw)
    most_fcr_mw = np.minimum(fcr_by_battery_mw, grid.reserve_mw - afrr_mw).clip(min=0)
    fcr_mw = np.outer(is_offered["fcr"], _SELLS["fcr"]) * most_fcr_mw

    return {"fcr": fcr_mw, "afrr": afrr_mw}


def _reserved(settings: Mix, sold_mw: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Compute the power that these reserves take, and the energy that they keep free at each end of the SOC range."""
    taken_mw = sold_mw["afrr"] + settings.fcr.power_factor * sold_mw["fcr"]
    kept_mwh = sold_mw["afrr"] * settings.afrr.reserve_hours + sold_mw["fcr"] * settings.fcr.reserve_hours
    return taken_mw, kept_mwh


def _blocks_within(reserve: MarketPrices) -> Ints:
    """Count the blocks that each of a reserve's products covers: one, or all of the day's."""
    return np.repeat(BLOCKS // reserve.counts, reserve.counts)


def _reserve_by_block(reserve: MarketPrices | None, block_count: int) -> tuple[Bools, Floats]:
    """Find whether each block can sell the reserve, and what one MW of it earns there."""
    if reserve is None:
        return np.zeros(block_count, np.bool_), np.zeros(block_count)

    is_offered = np.repeat(reserve.counts == BLOCKS, BLOCKS)  # a product for the whole day fits no block
    pay_eur_per_mw = np.repeat(block_pay_eur_per_mw(reserve), _blocks_within(reserve))
    return is_offered, pay_eur_per_mw


def _offers(case: ValuationCase) -> _Offers:
    """Work out what each use would sell, earn and take in each block."""
    battery = case.battery
    products = case.inputs[case.settings.trading.market]
    block_offsets = products.block_offsets
    block_count = len(block_offsets) - 1

    is_offered = {}
    pay_eur_per_mw = {}
    for reserve in _SELLS:
        is_offered[reserve], pay_eur_per_mw[reserve] = _reserve_by_block(case.inputs.get(reserve), block_count)

    grid = grid_over(battery, products)
    grid_by_block = grid.lowest_within(block_offsets)
    sold_mw = _amounts_mw(battery, case.settings, measure_room_mwh(battery), grid_by_block, is_offered)
    taken_mw, kept_mwh = _reserved(case.settings, sold_mw)
    fcr_eur = sold_mw["fcr"] * pay_eur_per_mw["fcr"][:, None]
    afrr_eur = sold_mw["afrr"] * pay_eur_per_mw["afrr"][:, None]

    limits = battery_limits(battery, Wholesale(), case.ageing_eur_per_mwh, grid)
    return _Offers(
        products=products,
        block_offsets=block_offsets,
        grid=grid,
        limits=replace(limits, lot_cap_mwh=np.inf),
        sold_mw=sold_mw,
        pay_eur=fcr_eur + afrr_eur,
        taken_mw=taken_mw,
        kept_mwh=kept_mwh,
        is_offered=np.array(list(is_offered.values())),
        pay_eur_per_mw=np.array(list(pay_eur_per_mw.values())),
    )


def _search(offers: _Offers, threads: int | None) -> Ints:
    """Choose each block's use by the greedy search."""
    products = offers.products
    limits = offers.limits
    days = mix_kernel.MixDays(
        block_offsets=offers.block_offsets,
        price=kernel_array(products.price),
        hours=kernel_array(products.hours),
        import_mw=kernel_array(offers.grid.import_mw),
        export_mw=kernel_array(offers.grid.export_mw),
        pay_eur=kernel_array(offers.pay_eur),
        taken_mw=kernel_array(offers.taken_mw),
        kept_mwh=kernel_array(offers.kept_mwh),
    )
    rules = mix_kernel.MixRules(
        power_mw=float(limits.power_mw),
        depth_mwh=float(limits.depth_mwh),
        below_mwh=float(limits.below_mwh),
        above_mwh=float(limits.above_mwh),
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


def _trade_beside(case: ValuationCase, offers: _Offers, chosen: Ints) -> _Decision:
    """Sell the reserves of these uses, and trade greedily in what they leave."""
    blocks = np.arange(len(chosen))
    sold_mw = {reserve: by_use_mw[blocks, chosen] for reserve, by_use_mw in offers.sold_mw.items()}
    trading = wholesale.trade(offers.products, _trading_limits(case, offers, sold_mw), threads=case.threads)
    return _Decision(sold_mw, trading)


def _trading_limits(case: ValuationCase, offers: _Offers, sold_mw: dict[str, Floats]) -> Limits:
    """Derive the limits of the pass beside these reserves."""
    if _UP not in sold_mw:
        return _limits_beside(case, offers, sold_mw)

    # Upward aFRR needs power to discharge and stored energy, and downward aFRR needs power to charge and free room.
    beside_up = _limits_beside(case, offers, sold_mw | {"afrr": sold_mw[_UP]})
    beside_down = _limits_beside(case, offers, sold_mw | {"afrr": sold_mw[_DOWN]})
    return replace(beside_up, charge_mw=beside_down.charge_mw, high_mwh=beside_down.high_mwh)


def _limits_beside(case: ValuationCase, offers: _Offers, sold_mw: dict[str, Floats]) -> Limits:
    """Derive the limits of the pass beside reserves that are sold in both directions."""
    block_taken_mw, block_kept_mwh = _reserved(case.settings, sold_mw)
    products_per_block = np.diff(offers.block_offsets)
    taken_mw = np.repeat(block_taken_mw, products_per_block)
    kept_mwh = np.repeat(block_kept_mwh, products_per_block)
    return beside_reserves(offers.limits, case.battery, offers.grid, taken_mw, kept_mwh)


def _uses_selling(sold_mw: dict[str, Floats]) -> Ints:
    """Find each block's use from the reserves that it sells."""
    sells_fcr = sold_mw["fcr"] > 0
    sells_afrr = sold_mw["afrr"] > 0

    uses = np.full(len(sells_fcr), USE_NAMES.index("trade"))
    uses[sells_fcr] = USE_NAMES.index("fcr")
    uses[sells_afrr] = USE_NAMES.index("afrr")
    uses[sells_fcr & sells_afrr] = USE_NAMES.index("both")
    return uses


def _solve(case: ValuationCase, offers: _Offers, is_offered: Bools, most_nodes: int) -> _Decision:
    """Solve for the best decision, with any amount of each reserve in the blocks where it is offered."""
    from revenue_index.markets.optimum import optimal_mix  # a greedy run never loads the solver

    if case.settings.afrr.directions == "separate":
        offers_fcr, offers_afrr = is_offered
        offers_apart = np.array([offers_fcr, offers_afrr, offers_afrr])
        best = optimal_mix(case, offers.grid, _pay_apart_eur_per_mw(case, offers), offers_apart, most_nodes)
        fcr_mw, up_mw, down_mw = best.sold_mw
        sold_mw = {"fcr": fcr_mw, "afrr": np.maximum(up_mw, down_mw), _UP: up_mw, _DOWN: down_mw}
    else:
        best = optimal_mix(case, offers.grid, offers.pay_eur_per_mw, is_offered, most_nodes)
        sold_mw = dict(zip(_SELLS, best.sold_mw, strict=True))

    limits = _trading_limits(case, offers, sold_mw)
    return _Decision(sold_mw, Pass(offers.products, limits, best.flow_mwh, is_exact=True, gap_eur=best.gap_eur))


def _pay_apart_eur_per_mw(case: ValuationCase, offers: _Offers) -> Floats:
    """Tabulate what one MW earns in each block, with rows for FCR, upward aFRR and downward aFRR."""
    fcr_pay, afrr_pay = offers.pay_eur_per_mw
    afrr = case.inputs.get("afrr")
    if afrr is None:
        return np.array([fcr_pay, afrr_pay, afrr_pay])  # aFRR pays nothing

    up_pay, down_pay = np.repeat(afrr.values.T * afrr.hours, _blocks_within(afrr), axis=1)
    return np.array([fcr_pay, up_pay, down_pay])


def _best_decision(case: ValuationCase, offers: _Offers) -> _Decision:
    """Find the best mix. A day on which the solver stops at its limit takes the greedy one, if that is better."""
    best = _solve(case, offers, offers.is_offered, MOST_NODES)
    gap_eur = _valuation(case, best).gap_eur()
    if not gap_eur.any():
        return best

    greedy = _trade_beside(case, offers, _search(offers, case.threads))
    lead_eur = _valuation(case, greedy).net_eur() - _valuation(case, best).net_eur()
    takes_greedy, gap_eur = wholesale.where_greedy_wins(lead_eur, gap_eur)

    in_block = np.repeat(takes_greedy, BLOCKS)
    greedy_mw = greedy.sold_mw | dict.fromkeys((_UP, _DOWN), greedy.sold_mw["afrr"])
    sold_mw = {name: np.where(in_block, greedy_mw[name], best_mw) for name, best_mw in best.sold_mw.items()}
    in_product = np.repeat(takes_greedy, offers.products.counts)
    flow_mwh = np.where(in_product, greedy.trading.flow_mwh, best.trading.flow_mwh)
    limits = _trading_limits(case, offers, sold_mw)
    return _Decision(sold_mw, replace(best.trading, limits=limits, flow_mwh=flow_mwh, gap_eur=gap_eur))


def _stages(case: ValuationCase, decision: _Decision) -> dict[str, Shape]:
    """Build the stages of a battery that follows this decision."""
    name = case.market.name
    stages: dict[str, Shape] = {}
    for reserve in _SELLS:
        if reserve in case.inputs:
            stages[f"{name}_{reserve}"] = _capacity(case.inputs[reserve], decision.sold_mw)
    stages[f"{name}_trading"] = decision.trading
    return stages


def _capacity(blocks: MarketPrices, sold_mw: dict[str, Floats]) -> Capacity:
    """Build one reserve's stage, in that reserve's own products."""
    first_blocks = to_offsets(_blocks_within(blocks))[:-1]
    capacity = Capacity(blocks, sold_mw[blocks.market][first_blocks])
    if blocks.market == "afrr" and _UP in sold_mw:
        return replace(capacity, apart_mw=np.column_stack([sold_mw[_UP], sold_mw[_DOWN]])[first_blocks])
    return capacity


def _valuation(case: ValuationCase, decision: _Decision) -> Valuation:
    """Value a decision, without its uses and notices."""
    return Valuation(_stages(case, decision))


def _greedy_day_values_eur(case: ValuationCase, offers: _Offers, chosen: Ints) -> Floats:
    """Compute the day's value less ageing by block and use, had this block alone been given that use."""
    values_eur = np.empty((len(chosen), USES))
    for block, use in np.ndindex(BLOCKS, USES):
        on_every_day = slice(block, None, BLOCKS)
        changed = chosen.copy()
        changed[on_every_day] = use
        values_eur[on_every_day, use] = _valuation(case, _trade_beside(case, offers, changed)).net_eur()
    return values_eur


def _exact_day_values_eur(case: ValuationCase, offers: _Offers, best: _Decision) -> Floats:
    """Compute the day's best value less ageing by block and use, if this block may sell only that use's reserves."""
    valuation = _valuation(case, best)
    best_eur = valuation.net_eur()
    # Where one search reached its limit, those for the other uses would too. They then only round the relaxed optimum.
    most_nodes = 0 if valuation.gap_eur().any() else MOST_NODES

    values_eur = np.empty((BLOCKS * len(best_eur), USES))
    for block, use in np.ndindex(BLOCKS, USES):
        on_every_day = slice(block, None, BLOCKS)
        is_offered = offers.is_offered.copy()
        allows_best = True
        for row, (reserve, sells) in enumerate(_SELLS.items()):
            if not sells[use]:
                is_offered[row, on_every_day] = False
                allows_best &= not best.sold_mw[reserve][on_every_day].any()

        if allows_best:
            values_eur[on_every_day, use] = best_eur
        else:
            values_eur[on_every_day, use] = _valuation(case, _solve(case, offers, is_offered, most_nodes)).net_eur()
    return values_eur


def _start_cuts_reserves(case: ValuationCase) -> bool:
    """Tell whether a start in the middle of the SOC range would sell more of any reserve."""
    battery = case.battery
    room_mwh = measure_room_mwh(battery)
    most_room_mwh = (battery.soc_max - battery.soc_min) / 2 * battery.energy_mwh
    if room_mwh == most_room_mwh:
        return False

    grid = usual_grid(battery)
    is_offered = {reserve: np.array([reserve in case.inputs]) for reserve in _SELLS}
    sold_mw = _amounts_mw(battery, case.settings, room_mwh, grid, is_offered)
    most_mw = _amounts_mw(battery, case.settings, most_room_mwh, grid, is_offered)

    slack_mw = TOLERANCE * battery.power_mw
    return any((sold_mw[reserve] < most_mw[reserve] - slack_mw).any() for reserve in _SELLS)


def _start_notices(case: ValuationCase) -> Iterator[Notice]:
    """Warn if the starting SOC cuts the reserves."""
    if _start_cuts_reserves(case):
        battery = case.battery
        middle_soc = (battery.soc_min + battery.soc_max) / 2
        problem = f"a soc_start of {battery.soc_start:g} leaves less room for reserves than the battery has."
        yield Notice("soc_start", problem, f"Set it to {middle_soc:g} to sell them in full.", market=case.market.name)


def _daily_product_notices(case: ValuationCase) -> Iterator[Notice]:
    """Warn of the days on which a reserve had no blocks."""
    for reserve in _SELLS:
        if reserve not in case.inputs:
            continue

        prices = case.inputs[reserve]
        days = prices.days[prices.counts != BLOCKS]
        if len(days):
            problem = f"{LABELS[reserve]} was one product for the whole day, so no block sells it."
            yield Notice("daily_product", problem, market=case.market.name, days=calendar.iso_days(days))
