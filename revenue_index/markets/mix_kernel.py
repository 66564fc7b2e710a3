"""The mix's search for each block's use, compiled. `tests/twin.py` states it in plain Python, without shortcuts.

A choice of uses is one whole number, with two bits for each block. Trying it means a trading pass, and three
shortcuts spare most of that work: each choice is traded once at most; a choice is not traded where bounds on
its value settle the comparison; and a pass leaves out the products that cannot trade.
"""

from typing import Any, NamedTuple

import numpy as np

from revenue_index.arrays import Floats, Ints
from revenue_index.markets.compilation import blank_record, helper
from revenue_index.markets.kernel import FAR, ZERO, at, buy_key, lowest_pair, positions_of, sell_key
from revenue_index.markets.limits import SMALLEST_TRADE

BLOCKS, USES = 6, 4
_CHOICES, _MOST_PRODUCTS = USES**BLOCKS, 100
# The bound gives stored energy a worth in each part of a block, and tries this many worths.
_PARTS, _WORTHS = 4, 32


class Days(NamedTuple):
    """Tables have a row for each block of each day, and a column for each use."""

    block_offsets: Ints  # block `i` holds the products `block_offsets[i]` to `block_offsets[i + 1]`
    price: Floats
    hours: Floats
    import_mw: Floats  # at the grid, for each product or one for all
    export_mw: Floats
    pay_eur: Floats
    taken_mw: Floats
    kept_mwh: Floats


class Rules(NamedTuple):
    power_mw: float
    depth_mwh: float
    below_mwh: float  # the room on either side of the start
    above_mwh: float
    charge_limit_mwh: float
    energy_mwh: float
    efficiency: float
    ageing_eur_per_mwh: float
    hurdle_ticks: int
    margin_eur: float  # by which a choice must be better


_SCRATCH = np.dtype(
    [
        # The day, by product, or by use and product.
        ("buy_key", "i8", _MOST_PRODUCTS),
        ("sell_key", "i8", _MOST_PRODUCTS),
        ("cost", "f8", _MOST_PRODUCTS),  # EUR for one MWh into the cells, with its ageing
        ("gain", "f8", _MOST_PRODUCTS),
        ("step_in", "f8", (USES, _MOST_PRODUCTS)),
        ("step_out", "f8", (USES, _MOST_PRODUCTS)),
        # For the bound: values of stored energy, and what each part of a block could earn at each of them.
        ("worth", "f8", _WORTHS),
        ("earnable", "f8", (BLOCKS, USES, _PARTS, _WORTHS)),
        ("earnable_slope", "f8", (BLOCKS, USES, _PARTS, _WORTHS)),
        ("slope", "f8", _WORTHS),
        ("fall_eur", "f8", _WORTHS),
        # One pass, in slots that hold only the products that can trade.
        ("slot", "i8", _MOST_PRODUCTS),
        ("open_buy", "i8", _MOST_PRODUCTS),
        ("open_sell", "i8", _MOST_PRODUCTS),
        ("room_in", "f8", _MOST_PRODUCTS),
        ("room_out", "f8", _MOST_PRODUCTS),
        ("headroom", "f8", _MOST_PRODUCTS),
        ("footroom", "f8", _MOST_PRODUCTS),
        # What is known of each choice's value, and for which day.
        ("least_eur", "f8", _CHOICES),
        ("most_eur", "f8", _CHOICES),
        ("known_for", "i8", _CHOICES),
    ]
)
Scratch = Any


def blank_scratch() -> Scratch:
    scratch = blank_record(_SCRATCH)
    scratch["known_for"] = -1
    return scratch


@helper
def _use(choice: int, block: int) -> int:
    return (choice >> 2 * block) & 3


@helper
def _with_use(choice: int, block: int, use: int) -> int:
    return choice + ((use - _use(choice, block)) << 2 * block)


@helper
def _open_day(days: Days, rules: Rules, scratch: Scratch, day: int) -> None:
    first, eta = days.block_offsets[BLOCKS * day], rules.efficiency
    count = days.block_offsets[BLOCKS * (day + 1)] - first
    cheapest, dearest, lowest_cost, highest_gain = FAR, -FAR, np.inf, -np.inf
    for k in range(count):
        price = days.price[first + k]
        scratch.buy_key[k], scratch.sell_key[k] = buy_key(price, eta, k), sell_key(price, eta, k)
        scratch.cost[k], scratch.gain[k] = price / eta + rules.ageing_eur_per_mwh, price * eta
        cheapest, dearest = min(cheapest, scratch.buy_key[k]), max(dearest, scratch.sell_key[k])
        lowest_cost, highest_gain = min(lowest_cost, scratch.cost[k]), max(highest_gain, scratch.gain[k])
    for level in range(_WORTHS):
        scratch.worth[level] = lowest_cost + max(highest_gain - lowest_cost, 0.0) * level / (_WORTHS - 1)

    hurdle = lowest_pair(rules.hurdle_ticks)
    for block in range(BLOCKS):
        row = BLOCKS * day + block
        start, end = days.block_offsets[row] - first, days.block_offsets[row + 1] - first
        for use in range(USES):
            taken_mw = days.taken_mw[row, use]
            for k in range(start, end):
                charge_mw = min(rules.power_mw - taken_mw, eta * (at(days.import_mw, first + k) - taken_mw))
                discharge_mw = min(rules.power_mw - taken_mw, (at(days.export_mw, first + k) - taken_mw) / eta)
                may_buy, may_sell = dearest - scratch.buy_key[k] >= hurdle, scratch.sell_key[k] - cheapest >= hurdle
                scratch.step_in[use, k] = min(rules.depth_mwh, charge_mw * days.hours[first + k]) if may_buy else 0.0
                scratch.step_out[use, k] = (
                    min(rules.depth_mwh, discharge_mw * days.hours[first + k]) if may_sell else 0.0
                )
            _tabulate_earnable(scratch, block, use, start, end)


@helper
def _tabulate_earnable(scratch: Scratch, block: int, use: int, start: int, end: int) -> None:
    """A product earns at most its step times the gap between its price and the worth of stored energy."""
    for part in range(_PARTS):
        earnable = scratch.earnable[block, use, part]
        for level in range(_WORTHS):
            earnable[level] = 0.0
        for k in range(start + (end - start) * part // _PARTS, start + (end - start) * (part + 1) // _PARTS):
            step_in, step_out, cost, gain = (
                scratch.step_in[use, k],
                scratch.step_out[use, k],
                scratch.cost[k],
                scratch.gain[k],
            )
            if step_in > 0.0 or step_out > 0.0:
                for level in range(_WORTHS):
                    worth = scratch.worth[level]
                    earnable[level] += max(max(step_in * (worth - cost), step_out * (gain - worth)), 0.0)
        for level in range(_WORTHS - 1):
            scratch.earnable_slope[block, use, part, level] = earnable[level + 1] - earnable[level]


@helper
def _kept_between(days: Days, day: int, choice: int, block: int) -> float:
    """At the block's end, the level keeps the larger amount of the two blocks free."""
    row, following = BLOCKS * day, min(block + 1, BLOCKS - 1)
    return max(days.kept_mwh[row + block, _use(choice, block)], days.kept_mwh[row + following, _use(choice, following)])  # type: ignore[no-any-return]


@helper
def _trading_bound_eur(days: Days, rules: Rules, scratch: Scratch, day: int, choice: int) -> float:
    """No schedule earns more than this, by weak duality.

    Carrying energy from one part of the day into the next earns at most the room times the change in its worth.
    Any worths give a bound. The lowest one up to a part is convex in that part's worth, and the carrying
    only clips its slopes, so this follows the slopes from part to part.
    """
    slope, fall_eur, rise = scratch.slope, scratch.fall_eur, scratch.worth[1] - scratch.worth[0]
    for level in range(_WORTHS):
        slope[level] = fall_eur[level] = 0.0
    bound_eur = 0.0  # at the lowest worth
    for block in range(BLOCKS):
        use = _use(choice, block)
        # After the last block nothing is carried, and clipping to zero leaves the minimum.
        at_end_mwh = _kept_between(days, day, choice, block) if block < BLOCKS - 1 else np.inf
        for part in range(_PARTS):
            kept_mwh = days.kept_mwh[BLOCKS * day + block, use] if part < _PARTS - 1 else at_end_mwh
            up_eur, down_eur = rise * max(rules.above_mwh - kept_mwh, 0.0), rise * max(rules.below_mwh - kept_mwh, 0.0)
            bound_eur += scratch.earnable[block, use, part, 0]
            for level in range(_WORTHS):
                steepness = slope[level] + scratch.earnable_slope[block, use, part, level]
                fall_eur[level] += min(steepness + down_eur, 0.0)
                slope[level] = min(max(steepness, -down_eur), up_eur)
    for level in range(_WORTHS):
        bound_eur += fall_eur[level]
    return bound_eur


@helper
def _fill_slots(days: Days, rules: Rules, scratch: Scratch, day: int, choice: int) -> int:
    """A product that cannot trade gets no slot, and passes its limits on the level to the slot before it."""
    first, need, slots = days.block_offsets[BLOCKS * day], SMALLEST_TRADE * rules.energy_mwh, ZERO
    for block in range(BLOCKS):
        row, use = BLOCKS * day + block, _use(choice, block)
        headroom, footroom = rules.above_mwh - days.kept_mwh[row, use], rules.below_mwh - days.kept_mwh[row, use]
        for k in range(days.block_offsets[row] - first, days.block_offsets[row + 1] - first):
            step_in, step_out = scratch.step_in[use, k], scratch.step_out[use, k]
            scratch.slot[k], scratch.room_in[slots], scratch.room_out[slots] = slots, step_in, step_out
            scratch.open_buy[slots] = scratch.buy_key[k] if step_in >= need else FAR
            scratch.open_sell[slots] = scratch.sell_key[k] if step_out >= need else -FAR
            scratch.headroom[slots], scratch.footroom[slots] = headroom, footroom
            slots += max(step_in, step_out) >= need
        if slots:
            kept_mwh = _kept_between(days, day, choice, block)
            scratch.headroom[slots - 1] = min(scratch.headroom[slots - 1], rules.above_mwh - kept_mwh)
            scratch.footroom[slots - 1] = min(scratch.footroom[slots - 1], rules.below_mwh - kept_mwh)
    return slots  # type: ignore[no-any-return]


@helper
def _best_pair(scratch: Scratch, slots: int, need: float) -> int:
    best, cheapest, dearest = -FAR, FAR, -FAR
    for slot in range(slots):
        cost, gain = scratch.open_buy[slot], scratch.open_sell[slot]
        best = max(best, max(gain - cheapest, dearest - cost))
        cheapest, dearest = min(cheapest, cost), max(dearest, gain)
        cheapest = cheapest if scratch.headroom[slot] >= need else FAR
        dearest = dearest if scratch.footroom[slot] >= need else -FAR
    return best


@helper
def _trading_eur(days: Days, rules: Rules, scratch: Scratch, day: int, choice: int) -> float:
    """Revenue less ageing of the pass in what the choice leaves."""
    slots, need = _fill_slots(days, rules, scratch, day, choice), SMALLEST_TRADE * rules.energy_mwh
    net_eur, spare = 0.0, rules.charge_limit_mwh
    while spare >= need:
        pair = _best_pair(scratch, slots, need)
        if pair < lowest_pair(rules.hurdle_ticks):
            break
        bought, sold = positions_of(pair)
        buy, sell = scratch.slot[bought], scratch.slot[sold]
        early, late = np.uint64(min(buy, sell)), np.uint64(max(buy, sell))  # unsigned spares a check on every index
        shrinking = scratch.headroom if buy < sell else scratch.footroom
        growing = scratch.footroom if buy < sell else scratch.headroom
        volume = min(spare, min(scratch.room_in[buy], scratch.room_out[sell]))
        for slot in range(early, late):
            if shrinking[slot] < volume:
                volume = shrinking[slot]
        for slot in range(early, late):
            shrinking[slot] -= volume
            growing[slot] += volume
        net_eur += volume * (scratch.gain[sold] - scratch.cost[bought])
        spare -= volume
        scratch.room_in[buy] -= volume
        scratch.room_out[sell] -= volume
        scratch.open_sell[buy], scratch.open_buy[sell] = -FAR, FAR
        if scratch.room_in[buy] < need:
            scratch.open_buy[buy] = FAR
        if scratch.room_out[sell] < need:
            scratch.open_sell[sell] = -FAR
    return net_eur


@helper
def _pay_eur(days: Days, day: int, choice: int) -> float:
    pay_eur = 0.0
    for block in range(BLOCKS):
        pay_eur += days.pay_eur[BLOCKS * day + block, _use(choice, block)]
    return pay_eur


@helper
def _bound(days: Days, rules: Rules, scratch: Scratch, day: int, choice: int) -> None:
    if scratch.known_for[choice] != day:
        # Spreads are rounded before they meet the hurdle, so a pass may lose a millionth on each MWh.
        slack_eur, pay_eur = 2e-6 * rules.charge_limit_mwh, _pay_eur(days, day, choice)
        scratch.least_eur[choice] = pay_eur - slack_eur
        scratch.most_eur[choice] = pay_eur + _trading_bound_eur(days, rules, scratch, day, choice) + slack_eur
        scratch.known_for[choice] = day


@helper
def _is_better(days: Days, rules: Rules, scratch: Scratch, day: int, tried: int, held: int) -> bool:
    """Whether one bounded choice beats the other by the margin. Each is traded only if the bounds leave that open."""
    least_eur, most_eur = scratch.least_eur, scratch.most_eur
    while least_eur[tried] <= most_eur[held] + rules.margin_eur:
        if most_eur[tried] <= least_eur[held] + rules.margin_eur:
            return False
        is_open = least_eur[tried] < most_eur[tried], least_eur[held] < most_eur[held]
        choice = tried if is_open[0] and (not is_open[1] or most_eur[tried] > most_eur[held]) else held
        value_eur = _pay_eur(days, day, choice) + _trading_eur(days, rules, scratch, day, choice)
        least_eur[choice] = most_eur[choice] = value_eur
    return True


@helper
def _improve_block(days: Days, rules: Rules, scratch: Scratch, day: int, choice: int, block: int) -> int:
    """Try the block's other uses in turn, and keep each that is better."""
    favourite = _with_use(choice, block, ZERO)
    for use in range(USES):
        tried = _with_use(choice, block, use)
        _bound(days, rules, scratch, day, tried)
        if scratch.most_eur[tried] > scratch.most_eur[favourite]:
            favourite = tried
    # A use that beats every other is where the turns end, whatever happens on the way. Mostly there is one.
    beats_all = True
    for use in range(USES):
        other = _with_use(choice, block, use)
        beats_all = beats_all and (other == favourite or _is_better(days, rules, scratch, day, favourite, other))
    if beats_all:
        return favourite
    for use in range(USES):
        tried = _with_use(choice, block, use)
        if tried != choice and _is_better(days, rules, scratch, day, tried, choice):
            choice = tried
    return choice


@helper
def _improve(days: Days, rules: Rules, scratch: Scratch, day: int, choice: int) -> int:
    """Go through the blocks until a whole round changes nothing."""
    before = -1
    while choice != before:
        before = choice
        for block in range(BLOCKS):
            choice = _improve_block(days, rules, scratch, day, choice, block)
    return choice


@helper
def _best_paying(days: Days, rules: Rules, day: int) -> int:
    """Each block on the first use that pays within the margin of its best."""
    choice = ZERO
    for block in range(BLOCKS):
        pay_eur, best_eur, use = days.pay_eur[BLOCKS * day + block], 0.0, ZERO
        for other in range(USES):
            best_eur = max(best_eur, pay_eur[other])
        while pay_eur[use] < best_eur - rules.margin_eur:
            use += 1
        choice = _with_use(choice, block, use)
    return choice  # type: ignore[no-any-return]


def choose_uses(days: Days, rules: Rules, scratch: Scratch, first_day: int, end_day: int, uses: Ints) -> None:
    """Put each block's use into `uses`, for the days from `first_day` up to `end_day`."""
    for day in range(first_day, end_day):
        _open_day(days, rules, scratch, day)
        from_trading = _improve(days, rules, scratch, day, ZERO)
        from_reserves = _improve(days, rules, scratch, day, _best_paying(days, rules, day))
        is_better = from_reserves != from_trading and _is_better(days, rules, scratch, day, from_reserves, from_trading)
        for block in range(BLOCKS):
            uses[BLOCKS * day + block] = _use(from_reserves if is_better else from_trading, block)
