"""The mix's search for each block's use, compiled. `tests/twin.py` states it in plain Python, without shortcuts.

A choice of uses is one whole number, with two bits for each block. Trying it means a trading pass, and four
shortcuts spare most of that work: each choice is traded once at most; a choice is not traded where bounds on
its value settle the comparison; a pass leaves out the products that cannot trade; and after a trade, the scan for
the next one starts at the first product that has changed.
"""

from typing import Any, NamedTuple

import numpy as np

from revenue_index.arrays import Floats, Ints
from revenue_index.markets.compilation import blank_record, helper
from revenue_index.markets.kernel import FAR, ZERO, at, buy_key, lowest_pair, pair_positions, sell_key
from revenue_index.markets.limits import SMALLEST_TRADE

BLOCKS, USES = 6, 4
_CHOICES, _MOST_PRODUCTS = USES**BLOCKS, 100
# The bound gives stored energy a worth in each part of a block, and tries this many worths.
_PARTS, _WORTHS = 4, 16
_BEFORE, _AFTER, _SIDES = 0, 1, 2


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


class MixRules(NamedTuple):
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
        ("earnable", "f8", _WORTHS),
        ("earnable_at_lowest", "f8", (BLOCKS, USES)),
        ("earnable_slope", "f8", (BLOCKS, USES, _PARTS, _WORTHS)),
        # The bound over the blocks before each block, and over those after it, with the uses that each is known for.
        ("slope", "f8", (_SIDES, BLOCKS + 1, _WORTHS)),
        ("fall_eur", "f8", (_SIDES, BLOCKS + 1, _WORTHS)),
        ("falls_eur", "f8", _WORTHS),
        ("side_known_for", "i8", (_SIDES, BLOCKS + 1)),
        # One pass, in slots that hold only the products that can trade.
        ("slot", "i8", _MOST_PRODUCTS),
        ("open_buy", "i8", _MOST_PRODUCTS),
        ("open_sell", "i8", _MOST_PRODUCTS),
        ("room_in", "f8", _MOST_PRODUCTS),
        ("room_out", "f8", _MOST_PRODUCTS),
        ("headroom", "f8", _MOST_PRODUCTS),
        ("footroom", "f8", _MOST_PRODUCTS),
        ("scanned", "i8", (_MOST_PRODUCTS, 3)),  # the best pair, purchase and sale that the scan had before each slot
        # What is known of each choice's value, and for which day.
        ("least_eur", "f8", _CHOICES),
        ("most_eur", "f8", _CHOICES),
        ("known_for", "i8", _CHOICES),
    ]
)
Scratch = Any


def blank_scratch() -> Scratch:
    """Return the space in which one thread's search works."""
    scratch = blank_record(_SCRATCH)
    scratch["known_for"] = -1
    return scratch


@helper
def _use(choice: int, block: int) -> int:
    """Return the block's use in a choice."""
    return (choice >> 2 * block) & 3


@helper
def _with_use(choice: int, block: int, use: int) -> int:
    """Return the choice with another use for the block."""
    return choice + ((use - _use(choice, block)) << 2 * block)


@helper
def _open_day(days: Days, rules: MixRules, scratch: Scratch, day: int) -> None:
    """Work out the day's keys and prices, and what each use would let each product trade."""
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
        scratch.side_known_for[_BEFORE, block + 1] = scratch.side_known_for[_AFTER, block] = -1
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
    """Note what each part of a block can earn at most: each step times the gap between its price and a worth."""
    earnable, scratch.earnable_at_lowest[block, use] = scratch.earnable, 0.0
    for part in range(_PARTS):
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
        scratch.earnable_at_lowest[block, use] += earnable[0]
        for level in range(_WORTHS - 1):
            scratch.earnable_slope[block, use, part, level] = earnable[level + 1] - earnable[level]


@helper
def _kept_between(days: Days, day: int, choice: int, block: int) -> float:
    """Return the energy kept free at the end of a block, which is the larger amount of the two blocks there."""
    row, following = BLOCKS * day, min(block + 1, BLOCKS - 1)
    return max(days.kept_mwh[row + block, _use(choice, block)], days.kept_mwh[row + following, _use(choice, following)])  # type: ignore[no-any-return]


@helper
def _carry(
    days: Days, rules: MixRules, scratch: Scratch, day: int, choice: int, block: int, side: int, into: int
) -> None:
    """Extend the bound on one side of a block across that block, and put it into the place of the block `into`.

    Carrying energy from one part of the day to the next earns at most the room times the change in its worth. The
    lowest bound up to a part is convex in that part's worth, and the carrying only clips its slopes. So a bound is held
    as its slopes, and as how far clipping has made it fall at the lowest worth.
    """
    use, rise = _use(choice, block), scratch.worth[1] - scratch.worth[0]
    forwards = side == _BEFORE
    room_up, room_down = (rules.above_mwh, rules.below_mwh) if forwards else (rules.below_mwh, rules.above_mwh)
    within_mwh = days.kept_mwh[BLOCKS * day + block, use]
    at_edge_mwh = _kept_between(days, day, choice, max(block - 1, 0) if forwards else block)
    up_eur, down_eur = rise * max(room_up - within_mwh, 0.0), rise * max(room_down - within_mwh, 0.0)
    edge_up_eur, edge_down_eur = rise * max(room_up - at_edge_mwh, 0.0), rise * max(room_down - at_edge_mwh, 0.0)
    for level in range(_WORTHS):
        slope, fall_eur = scratch.slope[side, block, level], scratch.fall_eur[side, block, level]
        for step in range(_PARTS):
            part = step if forwards else _PARTS - 1 - step
            up, down = (up_eur, down_eur) if step else (edge_up_eur, edge_down_eur)
            fall_eur += min(slope + down, 0.0)
            slope = min(max(slope, -down), up) + scratch.earnable_slope[block, use, part, level]
        scratch.slope[side, into, level], scratch.fall_eur[side, into, level] = slope, fall_eur


@helper
def _trading_bound_eur(days: Days, rules: MixRules, scratch: Scratch, day: int, choice: int, block: int) -> float:
    """Return an upper bound on what trading earns. By weak duality, any worths of stored energy give such a bound.

    The search changes one block at a time, so the bounds before and after that block are mostly known already.
    """
    for each in range(1, block + 2):
        earlier_uses = choice & ((1 << 2 * each) - 1)
        if scratch.side_known_for[_BEFORE, each] != earlier_uses:
            _carry(days, rules, scratch, day, choice, each - 1, _BEFORE, each)
            scratch.side_known_for[_BEFORE, each] = earlier_uses
    for each in range(BLOCKS - 2, block - 1, -1):
        later_uses = choice >> 2 * (each + 1)
        if scratch.side_known_for[_AFTER, each] != later_uses:
            _carry(days, rules, scratch, day, choice, each + 1, _AFTER, each)
            scratch.side_known_for[_AFTER, each] = later_uses

    rise, kept_mwh = scratch.worth[1] - scratch.worth[0], _kept_between(days, day, choice, block)
    up_eur, down_eur = rise * max(rules.above_mwh - kept_mwh, 0.0), rise * max(rules.below_mwh - kept_mwh, 0.0)
    falls_eur = scratch.falls_eur
    for level in range(_WORTHS):
        before = scratch.slope[_BEFORE, block + 1, level]
        joined = min(max(before, -down_eur), up_eur) + scratch.slope[_AFTER, block, level]
        fallen_eur = scratch.fall_eur[_BEFORE, block + 1, level] + scratch.fall_eur[_AFTER, block, level]
        falls_eur[level] = fallen_eur + min(before + down_eur, 0.0) + min(joined, 0.0)
    bound_eur = 0.0
    for level in range(_WORTHS // 4):  # in fours, so that few additions wait for each other
        four = falls_eur[4 * level : 4 * level + 4]
        bound_eur += (four[0] + four[1]) + (four[2] + four[3])
    for each in range(BLOCKS):
        bound_eur += scratch.earnable_at_lowest[each, _use(choice, each)]
    return bound_eur


@helper
def _fill_slots(days: Days, rules: MixRules, scratch: Scratch, day: int, choice: int) -> int:
    """Give a slot to each product that can trade, and return their number.

    Any other product passes its limits on the level to the slot before it.
    """
    first, need = days.block_offsets[BLOCKS * day], SMALLEST_TRADE * rules.energy_mwh
    slots = np.uint64(0)  # unsigned spares a check on every index
    for block in range(BLOCKS):
        row, use = BLOCKS * day + block, _use(choice, block)
        headroom, footroom = rules.above_mwh - days.kept_mwh[row, use], rules.below_mwh - days.kept_mwh[row, use]
        for k in range(np.uint64(days.block_offsets[row] - first), np.uint64(days.block_offsets[row + 1] - first)):
            step_in, step_out = scratch.step_in[use, k], scratch.step_out[use, k]
            scratch.slot[k], scratch.room_in[slots], scratch.room_out[slots] = slots, step_in, step_out
            scratch.open_buy[slots] = scratch.buy_key[k] if step_in >= need else FAR
            scratch.open_sell[slots] = scratch.sell_key[k] if step_out >= need else -FAR
            scratch.headroom[slots], scratch.footroom[slots] = headroom, footroom
            slots += np.uint64(max(step_in, step_out) >= need)
        if slots:
            last, kept_mwh = slots - np.uint64(1), _kept_between(days, day, choice, block)
            scratch.headroom[last] = min(scratch.headroom[last], rules.above_mwh - kept_mwh)
            scratch.footroom[last] = min(scratch.footroom[last], rules.below_mwh - kept_mwh)
    return slots  # type: ignore[return-value]


@helper
def _best_pair(scratch: Scratch, slot: int, slots: int, need: float) -> int:
    """Return the key of the best pair that the level has room for. Nothing has changed before `slot`."""
    scanned = scratch.scanned
    best, cheapest, dearest = scanned[slot, 0], scanned[slot, 1], scanned[slot, 2]
    while slot < slots:
        # Stretch by stretch, so that the checks of the level do not hold up the slots within one.
        for k in range(slot, slots):
            scanned[k, 0], scanned[k, 1], scanned[k, 2] = best, cheapest, dearest
            cost, gain = scratch.open_buy[k], scratch.open_sell[k]
            best = max(best, max(gain - cheapest, dearest - cost))
            cheapest, dearest = min(cheapest, cost), max(dearest, gain)
            is_full, is_empty = scratch.headroom[k] < need, scratch.footroom[k] < need
            slot += np.uint64(1)  # type: ignore[assignment]
            if is_full or is_empty:
                cheapest, dearest = FAR if is_full else cheapest, -FAR if is_empty else dearest
                break
    return best  # type: ignore[no-any-return]


@helper
def _trading_eur(days: Days, rules: MixRules, scratch: Scratch, day: int, choice: int) -> float:
    """Return the revenue less ageing of the pass in what the choice leaves."""
    slots, need = _fill_slots(days, rules, scratch, day, choice), SMALLEST_TRADE * rules.energy_mwh
    net_eur, spare = 0.0, rules.charge_limit_mwh
    early: Any = np.uint64(0)
    scratch.scanned[0, 0], scratch.scanned[0, 1], scratch.scanned[0, 2] = -FAR, FAR, -FAR
    while spare >= need:
        pair = _best_pair(scratch, early, slots, need)
        if pair < lowest_pair(rules.hurdle_ticks):
            break
        bought, sold = pair_positions(pair)
        buy, sell = scratch.slot[bought], scratch.slot[sold]
        early, late = np.uint64(min(buy, sell)), np.uint64(max(buy, sell))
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
    """Return what the reserves pay under a choice."""
    pay_eur = 0.0
    for block in range(BLOCKS):
        pay_eur += days.pay_eur[BLOCKS * day + block, _use(choice, block)]
    return pay_eur


@helper
def _bound(days: Days, rules: MixRules, scratch: Scratch, day: int, choice: int, block: int) -> None:
    """Note the least and the most that a choice can be worth, unless that is known. `block` is the one being tried."""
    if scratch.known_for[choice] != day:
        # Spreads are rounded before they meet the hurdle, so a pass may lose a millionth on each MWh.
        slack_eur, pay_eur = 2e-6 * rules.charge_limit_mwh, _pay_eur(days, day, choice)
        scratch.least_eur[choice] = pay_eur - slack_eur
        scratch.most_eur[choice] = pay_eur + _trading_bound_eur(days, rules, scratch, day, choice, block) + slack_eur
        scratch.known_for[choice] = day


@helper
def _is_better(days: Days, rules: MixRules, scratch: Scratch, day: int, tried: int, held: int) -> bool:
    """Return whether one bounded choice beats the other by the margin. Each is traded only if bounds leave it open."""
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
def _improve_block(days: Days, rules: MixRules, scratch: Scratch, day: int, choice: int, block: int) -> int:
    """Try the block's other uses in turn, and return the choice with the last one that was better."""
    favourite = _with_use(choice, block, ZERO)
    for use in range(USES):
        tried = _with_use(choice, block, use)
        _bound(days, rules, scratch, day, tried, block)
        if scratch.most_eur[tried] > scratch.most_eur[favourite]:
            favourite = tried
    # Shortcut: if one use beats all others by the margin, the loop below would choose it. Mostly one does.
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
def _improve(days: Days, rules: MixRules, scratch: Scratch, day: int, choice: int) -> int:
    """Go through the blocks until a whole round changes nothing, and return that choice."""
    before = -1
    while choice != before:
        before = choice
        for block in range(BLOCKS):
            choice = _improve_block(days, rules, scratch, day, choice, block)
    return choice


@helper
def _best_paying(days: Days, rules: MixRules, day: int) -> int:
    """Return the choice that gives each block the first use that pays within the margin of its best."""
    choice = ZERO
    for block in range(BLOCKS):
        pay_eur, best_eur, use = days.pay_eur[BLOCKS * day + block], 0.0, ZERO
        for other in range(USES):
            best_eur = max(best_eur, pay_eur[other])
        while pay_eur[use] < best_eur - rules.margin_eur:
            use += 1
        choice = _with_use(choice, block, use)
    return choice  # type: ignore[no-any-return]


def choose_uses(days: Days, rules: MixRules, scratch: Scratch, first_day: int, end_day: int, uses: Ints) -> None:
    """Put each block's use into `uses`, for the days from `first_day` up to `end_day`."""
    for day in range(first_day, end_day):
        _open_day(days, rules, scratch, day)
        from_trading = _improve(days, rules, scratch, day, ZERO)
        from_reserves = _improve(days, rules, scratch, day, _best_paying(days, rules, day))
        is_better = from_reserves != from_trading and _is_better(days, rules, scratch, day, from_reserves, from_trading)
        for block in range(BLOCKS):
            uses[BLOCKS * day + block] = _use(from_reserves if is_better else from_trading, block)
