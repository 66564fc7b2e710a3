"""The mix's search for each block's use, compiled. `tests/twin.py` states it in plain Python, without shortcuts.

This kernel holds exactly four uses: trading, FCR, aFRR and both reserves. A choice of uses for a day is one whole
number with two bits for each block, and the scratch tables have an entry for each of the 4**6 choices. A fifth use
would need a third bit, and tables 64 times as large.

Trying a choice means a trading pass. Four shortcuts spare most of that work:

- Each choice is traded once at most.
- A choice is not traded where bounds on its value settle the comparison.
- A pass leaves out the products that cannot trade.
- After a trade, the scan for the next one starts at the first product that has changed.

The upper bound comes from the dual of the trading problem. Give stored energy a shadow price at each time. Trading
then earns at most what each product gains against that price, plus what the storage gains by holding energy while
the price changes. The bound tries 16 shadow prices in each quarter of a block, and takes the lowest total.
"""

from typing import Any, NamedTuple

import numpy as np

from revenue_index.arrays import Floats, Ints
from revenue_index.markets.compilation import blank_record, helper
from revenue_index.markets.kernel import (
    NO_BUY,
    NO_PAIR,
    NO_SELL,
    ZERO,
    at,
    buy_key,
    lowest_pair,
    pair_positions,
    sell_key,
)
from revenue_index.markets.limits import SMALLEST_TRADE

BLOCKS = 6
USES = 4
_USE_BITS = 2
_USE_MASK = USES - 1
_CHOICES = USES**BLOCKS
_MOST_PRODUCTS = 100
_UNKNOWN = -1  # in place of a day or a choice

_PARTS = 4  # of a block, each with a shadow price of its own
_SHADOW_PRICES = 16
# Spreads are rounded before they meet the hurdle, so a pass may lose a millionth of a euro at each end of a trade.
_ROUNDING_EUR_PER_MWH = 2e-6

# The bound is built from two sides: forwards from the day's start, and backwards from its end.
_BEFORE = 0
_AFTER = 1
_SIDES = 2

# The columns of `scanned`.
_BEST = 0
_CHEAPEST = 1
_DEAREST = 2


class MixDays(NamedTuple):
    """The days to search. The last three have a row for each block of each day, and a column for each use."""

    block_offsets: Ints  # block `i` holds the products `block_offsets[i]` to `block_offsets[i + 1]`
    price: Floats
    hours: Floats
    import_mw: Floats  # at the grid, for each product or one for all
    export_mw: Floats
    pay_eur: Floats  # what the reserves pay
    taken_mw: Floats  # the power that they take
    kept_mwh: Floats  # the energy that they keep free at each end of the SOC range


class MixRules(NamedTuple):
    """The battery's limits before any reserve."""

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
        ("gain", "f8", _MOST_PRODUCTS),  # EUR for one MWh out of the cells
        ("step_in", "f8", (USES, _MOST_PRODUCTS)),  # the most MWh that the product may charge
        ("step_out", "f8", (USES, _MOST_PRODUCTS)),
        # What products gain against each shadow price. A slope is the change from one shadow price to the next.
        ("shadow_price", "f8", _SHADOW_PRICES),
        ("earnable", "f8", _SHADOW_PRICES),
        ("earnable_at_lowest", "f8", (BLOCKS, USES)),
        ("earnable_slope", "f8", (BLOCKS, USES, _PARTS, _SHADOW_PRICES)),
        # The bound over the blocks before each block, and over those after it, with the uses that each is known for.
        ("slope", "f8", (_SIDES, BLOCKS + 1, _SHADOW_PRICES)),
        ("fall_eur", "f8", (_SIDES, BLOCKS + 1, _SHADOW_PRICES)),
        ("joined_fall_eur", "f8", _SHADOW_PRICES),
        ("side_known_for", "i8", (_SIDES, BLOCKS + 1)),
        # One pass, in slots that hold only the products that can trade.
        ("slot", "i8", _MOST_PRODUCTS),  # by product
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
Scratch = Any  # one record of that type


def blank_scratch() -> Scratch:
    """Allocate the space in which one thread's search works."""
    scratch = blank_record(_SCRATCH)
    scratch["known_for"] = _UNKNOWN
    return scratch


# Choices


@helper
def _use(choice: int, block: int) -> int:
    """Read the block's use from a choice."""
    return (choice >> _USE_BITS * block) & _USE_MASK


@helper
def _with_use(choice: int, block: int, use: int) -> int:
    """Return the choice with another use for the block."""
    change = use - _use(choice, block)
    return choice + (change << _USE_BITS * block)


@helper
def _pay_eur(days: MixDays, day: int, choice: int) -> float:
    """Add up what the reserves pay under a choice."""
    pay_eur = 0.0
    for block in range(BLOCKS):
        pay_eur += days.pay_eur[BLOCKS * day + block, _use(choice, block)]
    return pay_eur


@helper
def _kept_between(days: MixDays, day: int, choice: int, block: int) -> float:
    """Find the energy kept free at the end of a block, which is the larger amount of the two blocks that meet there."""
    following = min(block + 1, BLOCKS - 1)
    kept_mwh: float = days.kept_mwh[BLOCKS * day + block, _use(choice, block)]
    following_mwh: float = days.kept_mwh[BLOCKS * day + following, _use(choice, following)]
    return max(kept_mwh, following_mwh)


# Preparing a day


@helper
def _open_day(days: MixDays, rules: MixRules, scratch: Scratch, day: int) -> None:
    """Work out the day's keys and prices, and what each use would let each product trade and earn."""
    first = days.block_offsets[BLOCKS * day]
    count = days.block_offsets[BLOCKS * (day + 1)] - first
    efficiency = rules.efficiency
    cheapest, dearest = _load_prices(days, rules, scratch, first, count)
    hurdle = lowest_pair(rules.hurdle_ticks)

    for block in range(BLOCKS):
        scratch.side_known_for[_BEFORE, block + 1] = _UNKNOWN
        scratch.side_known_for[_AFTER, block] = _UNKNOWN
        row = BLOCKS * day + block
        start = days.block_offsets[row] - first
        end = days.block_offsets[row + 1] - first

        for use in range(USES):
            taken_mw = days.taken_mw[row, use]
            left_mw = rules.power_mw - taken_mw
            for position in range(start, end):
                product = first + position
                charge_mw = min(left_mw, efficiency * (at(days.import_mw, product) - taken_mw))
                discharge_mw = min(left_mw, (at(days.export_mw, product) - taken_mw) / efficiency)
                hours = days.hours[product]

                # A product that misses the hurdle even with the day's best partner will never trade.
                may_buy = dearest - scratch.buy_key[position] >= hurdle
                may_sell = scratch.sell_key[position] - cheapest >= hurdle
                scratch.step_in[use, position] = min(rules.depth_mwh, charge_mw * hours) if may_buy else 0.0
                scratch.step_out[use, position] = min(rules.depth_mwh, discharge_mw * hours) if may_sell else 0.0
            _tabulate_earnable(scratch, block, use, start, end)


@helper
def _load_prices(days: MixDays, rules: MixRules, scratch: Scratch, first: int, count: int) -> tuple[int, int]:
    """Note each product's keys, cost and gain, and the shadow prices. Return the cheapest and the dearest key."""
    cheapest = NO_BUY
    dearest = NO_SELL
    lowest_cost = np.inf
    highest_gain = -np.inf
    for position in range(count):
        price = days.price[first + position]
        scratch.buy_key[position] = buy_key(price, rules.efficiency, position)
        scratch.sell_key[position] = sell_key(price, rules.efficiency, position)
        scratch.cost[position] = price / rules.efficiency + rules.ageing_eur_per_mwh
        scratch.gain[position] = price * rules.efficiency

        cheapest = min(cheapest, scratch.buy_key[position])
        dearest = max(dearest, scratch.sell_key[position])
        lowest_cost = min(lowest_cost, scratch.cost[position])
        highest_gain = max(highest_gain, scratch.gain[position])

    price_range = max(highest_gain - lowest_cost, 0.0)
    for shadow in range(_SHADOW_PRICES):
        scratch.shadow_price[shadow] = lowest_cost + price_range * shadow / (_SHADOW_PRICES - 1)
    return cheapest, dearest


@helper
def _tabulate_earnable(scratch: Scratch, block: int, use: int, start: int, end: int) -> None:
    """Note the most that each part of a block gains by buying below each shadow price, or by selling above it."""
    earnable = scratch.earnable
    scratch.earnable_at_lowest[block, use] = 0.0
    for part in range(_PARTS):
        for shadow in range(_SHADOW_PRICES):
            earnable[shadow] = 0.0

        part_start = start + (end - start) * part // _PARTS
        part_end = start + (end - start) * (part + 1) // _PARTS
        for position in range(part_start, part_end):
            step_in = scratch.step_in[use, position]
            step_out = scratch.step_out[use, position]
            cost = scratch.cost[position]
            gain = scratch.gain[position]
            if step_in > 0.0 or step_out > 0.0:
                for shadow in range(_SHADOW_PRICES):
                    by_buying = step_in * (scratch.shadow_price[shadow] - cost)
                    by_selling = step_out * (gain - scratch.shadow_price[shadow])
                    earnable[shadow] += max(by_buying, by_selling, 0.0)

        scratch.earnable_at_lowest[block, use] += earnable[0]
        for shadow in range(_SHADOW_PRICES - 1):
            scratch.earnable_slope[block, use, part, shadow] = earnable[shadow + 1] - earnable[shadow]


# The upper bound on trading


@helper
def _holding_eur(scratch: Scratch, room_mwh: float, kept_mwh: float) -> float:
    """Compute what the room that reserves leave can gain while the shadow price moves by one step."""
    price_step: float = scratch.shadow_price[1] - scratch.shadow_price[0]
    return price_step * max(room_mwh - kept_mwh, 0.0)


@helper
def _extend_side(
    days: MixDays, rules: MixRules, scratch: Scratch, day: int, choice: int, block: int, side: int, into: int
) -> None:
    """Extend the bound on one side of a block across that block, and store it at the block `into`.

    Holding energy from one part of the day to the next earns at most the room times the change in the shadow price.
    The lowest bound up to a part is convex in that part's shadow price, and holding only clips its slopes. So a bound
    is stored as its slopes, and as how far clipping has made it fall at the lowest shadow price.
    """
    use = _use(choice, block)
    if side == _BEFORE:
        room_up = rules.above_mwh
        room_down = rules.below_mwh
        block_before_edge = max(block - 1, 0)
    else:
        room_up = rules.below_mwh
        room_down = rules.above_mwh
        block_before_edge = block

    kept_within_mwh = days.kept_mwh[BLOCKS * day + block, use]
    kept_at_edge_mwh = _kept_between(days, day, choice, block_before_edge)
    within_up_eur = _holding_eur(scratch, room_up, kept_within_mwh)
    within_down_eur = _holding_eur(scratch, room_down, kept_within_mwh)
    edge_up_eur = _holding_eur(scratch, room_up, kept_at_edge_mwh)
    edge_down_eur = _holding_eur(scratch, room_down, kept_at_edge_mwh)

    for shadow in range(_SHADOW_PRICES):
        slope = scratch.slope[side, block, shadow]
        fall_eur = scratch.fall_eur[side, block, shadow]
        for step in range(_PARTS):
            part = step if side == _BEFORE else _PARTS - 1 - step
            up_eur = edge_up_eur if step == 0 else within_up_eur
            down_eur = edge_down_eur if step == 0 else within_down_eur
            fall_eur += min(slope + down_eur, 0.0)
            clipped = min(max(slope, -down_eur), up_eur)
            slope = clipped + scratch.earnable_slope[block, use, part, shadow]
        scratch.slope[side, into, shadow] = slope
        scratch.fall_eur[side, into, shadow] = fall_eur


@helper
def _update_sides(days: MixDays, rules: MixRules, scratch: Scratch, day: int, choice: int, block: int) -> None:
    """Bring the bounds before and after the block's end up to date for this choice.

    The search changes one block at a time, so most of them are known already.
    """
    for later in range(1, block + 2):
        earlier_uses = choice & ((1 << _USE_BITS * later) - 1)
        if scratch.side_known_for[_BEFORE, later] != earlier_uses:
            _extend_side(days, rules, scratch, day, choice, later - 1, _BEFORE, later)
            scratch.side_known_for[_BEFORE, later] = earlier_uses

    for earlier in range(BLOCKS - 2, block - 1, -1):
        later_uses = choice >> _USE_BITS * (earlier + 1)
        if scratch.side_known_for[_AFTER, earlier] != later_uses:
            _extend_side(days, rules, scratch, day, choice, earlier + 1, _AFTER, earlier)
            scratch.side_known_for[_AFTER, earlier] = later_uses


@helper
def _trading_bound_eur(days: MixDays, rules: MixRules, scratch: Scratch, day: int, choice: int, block: int) -> float:
    """Compute an upper bound on what trading earns, by joining the two sides at the block's end."""
    _update_sides(days, rules, scratch, day, choice, block)

    kept_mwh = _kept_between(days, day, choice, block)
    up_eur = _holding_eur(scratch, rules.above_mwh, kept_mwh)
    down_eur = _holding_eur(scratch, rules.below_mwh, kept_mwh)
    joined_fall_eur = scratch.joined_fall_eur
    for shadow in range(_SHADOW_PRICES):
        slope_before = scratch.slope[_BEFORE, block + 1, shadow]
        clipped = min(max(slope_before, -down_eur), up_eur)
        joined_slope = clipped + scratch.slope[_AFTER, block, shadow]
        fall_eur = scratch.fall_eur[_BEFORE, block + 1, shadow] + scratch.fall_eur[_AFTER, block, shadow]
        joined_fall_eur[shadow] = fall_eur + min(slope_before + down_eur, 0.0) + min(joined_slope, 0.0)

    # The bound is lowest after all of its falling slopes.
    bound_eur = 0.0
    for group in range(_SHADOW_PRICES // 4):  # in fours, so that few additions wait for each other
        four = joined_fall_eur[4 * group : 4 * group + 4]
        bound_eur += (four[0] + four[1]) + (four[2] + four[3])
    for any_block in range(BLOCKS):
        bound_eur += scratch.earnable_at_lowest[any_block, _use(choice, any_block)]
    return bound_eur


# The trading pass. Slots are unsigned, which spares numba's check for a negative index.


@helper
def _fill_slots(days: MixDays, rules: MixRules, scratch: Scratch, day: int, choice: int) -> int:
    """Give a slot to each product that can trade, and return their number.

    Any other product passes its limits on the level to the slot before it.
    """
    first = days.block_offsets[BLOCKS * day]
    need = SMALLEST_TRADE * rules.energy_mwh
    slot: Any = np.uint64(0)
    for block in range(BLOCKS):
        row = BLOCKS * day + block
        use = _use(choice, block)
        headroom = rules.above_mwh - days.kept_mwh[row, use]
        footroom = rules.below_mwh - days.kept_mwh[row, use]
        start = np.uint64(days.block_offsets[row] - first)
        end = np.uint64(days.block_offsets[row + 1] - first)

        for position in range(start, end):
            step_in = scratch.step_in[use, position]
            step_out = scratch.step_out[use, position]
            scratch.slot[position] = slot
            scratch.room_in[slot] = step_in
            scratch.room_out[slot] = step_out
            scratch.open_buy[slot] = scratch.buy_key[position] if step_in >= need else NO_BUY
            scratch.open_sell[slot] = scratch.sell_key[position] if step_out >= need else NO_SELL
            scratch.headroom[slot] = headroom
            scratch.footroom[slot] = footroom

            # If this product cannot trade, the next one overwrites its slot. That is faster than a branch.
            can_trade = max(step_in, step_out) >= need
            slot += np.uint64(can_trade)

        if slot:
            last = slot - np.uint64(1)
            kept_mwh = _kept_between(days, day, choice, block)
            scratch.headroom[last] = min(scratch.headroom[last], rules.above_mwh - kept_mwh)
            scratch.footroom[last] = min(scratch.footroom[last], rules.below_mwh - kept_mwh)

    slot_count: int = slot
    return slot_count


@helper
def _best_pair(scratch: Scratch, first_changed: int, slot_count: int, need: float) -> int:
    """Find the key of the best pair that the level has room for. The scan resumes at the first changed slot."""
    scanned = scratch.scanned
    best: int = scanned[first_changed, _BEST]
    cheapest = scanned[first_changed, _CHEAPEST]
    dearest = scanned[first_changed, _DEAREST]

    # The inner loop runs up to the next full or empty level, so that its steps need not wait for those checks.
    next_slot: Any = first_changed
    while next_slot < slot_count:
        for slot in range(next_slot, slot_count):
            scanned[slot, _BEST] = best
            scanned[slot, _CHEAPEST] = cheapest
            scanned[slot, _DEAREST] = dearest

            cost = scratch.open_buy[slot]
            gain = scratch.open_sell[slot]
            best_ending_here = max(gain - cheapest, dearest - cost)
            best = max(best, best_ending_here)
            cheapest = min(cheapest, cost)
            dearest = max(dearest, gain)

            is_full = scratch.headroom[slot] < need
            is_empty = scratch.footroom[slot] < need
            next_slot += np.uint64(1)
            if is_full or is_empty:
                cheapest = NO_BUY if is_full else cheapest
                dearest = NO_SELL if is_empty else dearest
                break
    return best


@helper
def _book_trade(scratch: Scratch, buy: int, sell: int, spare: float, need: float) -> float:
    """Trade as much between two slots as the limits allow, and return that volume."""
    early = np.uint64(min(buy, sell))
    late = np.uint64(max(buy, sell))
    shrinking = scratch.headroom if buy < sell else scratch.footroom
    growing = scratch.footroom if buy < sell else scratch.headroom

    volume: float = min(spare, min(scratch.room_in[buy], scratch.room_out[sell]))
    for slot in range(early, late):
        if shrinking[slot] < volume:
            volume = shrinking[slot]

    for slot in range(early, late):
        shrinking[slot] -= volume
        growing[slot] += volume
    scratch.room_in[buy] -= volume
    scratch.room_out[sell] -= volume

    # A pass trades each product in one direction only.
    scratch.open_sell[buy] = NO_SELL
    scratch.open_buy[sell] = NO_BUY
    if scratch.room_in[buy] < need:
        scratch.open_buy[buy] = NO_BUY
    if scratch.room_out[sell] < need:
        scratch.open_sell[sell] = NO_SELL
    return volume


@helper
def _trading_eur(days: MixDays, rules: MixRules, scratch: Scratch, day: int, choice: int) -> float:
    """Trade greedily in what the choice leaves, and return the revenue less ageing."""
    slot_count = _fill_slots(days, rules, scratch, day, choice)
    need = SMALLEST_TRADE * rules.energy_mwh
    scratch.scanned[0, _BEST] = NO_PAIR
    scratch.scanned[0, _CHEAPEST] = NO_BUY
    scratch.scanned[0, _DEAREST] = NO_SELL

    net_eur = 0.0
    spare = rules.charge_limit_mwh
    first_changed: Any = np.uint64(0)
    while spare >= need:
        pair = _best_pair(scratch, first_changed, slot_count, need)
        if pair < lowest_pair(rules.hurdle_ticks):
            break

        bought, sold = pair_positions(pair)
        buy_slot = scratch.slot[bought]
        sell_slot = scratch.slot[sold]
        volume = _book_trade(scratch, buy_slot, sell_slot, spare, need)

        net_eur += volume * (scratch.gain[sold] - scratch.cost[bought])
        spare -= volume
        first_changed = np.uint64(min(buy_slot, sell_slot))
    return net_eur


# The search


@helper
def _note_bounds(days: MixDays, rules: MixRules, scratch: Scratch, day: int, choice: int, block: int) -> None:
    """Note the least and the most that a choice can be worth, unless that is known. `block` is the one being tried."""
    if scratch.known_for[choice] == day:
        return

    slack_eur = _ROUNDING_EUR_PER_MWH * rules.charge_limit_mwh
    pay_eur = _pay_eur(days, day, choice)
    trading_bound_eur = _trading_bound_eur(days, rules, scratch, day, choice, block)
    scratch.least_eur[choice] = pay_eur - slack_eur
    scratch.most_eur[choice] = pay_eur + trading_bound_eur + slack_eur
    scratch.known_for[choice] = day


@helper
def _is_better(days: MixDays, rules: MixRules, scratch: Scratch, day: int, tried: int, held: int) -> bool:
    """Tell whether one choice beats the other by the margin. Each is traded only if the bounds leave that open."""
    least_eur = scratch.least_eur
    most_eur = scratch.most_eur
    while least_eur[tried] <= most_eur[held] + rules.margin_eur:
        if most_eur[tried] <= least_eur[held] + rules.margin_eur:
            return False

        # Trade whichever has no exact value yet. If neither has, start with the more promising one.
        tried_is_open = least_eur[tried] < most_eur[tried]
        held_is_open = least_eur[held] < most_eur[held]
        trades_tried = tried_is_open and (not held_is_open or most_eur[tried] > most_eur[held])
        choice = tried if trades_tried else held

        value_eur = _pay_eur(days, day, choice) + _trading_eur(days, rules, scratch, day, choice)
        least_eur[choice] = value_eur
        most_eur[choice] = value_eur
    return True


@helper
def _improve_block(days: MixDays, rules: MixRules, scratch: Scratch, day: int, choice: int, block: int) -> int:
    """Try the block's other uses in turn, and return the choice with the last one that was better."""
    favourite = _with_use(choice, block, ZERO)
    for use in range(USES):
        tried = _with_use(choice, block, use)
        _note_bounds(days, rules, scratch, day, tried, block)
        if scratch.most_eur[tried] > scratch.most_eur[favourite]:
            favourite = tried

    # Shortcut: if one use beats all others by the margin, the last loop would choose it. Mostly one does.
    beats_all = True
    for use in range(USES):
        other = _with_use(choice, block, use)
        if other != favourite and not _is_better(days, rules, scratch, day, favourite, other):
            beats_all = False
            break
    if beats_all:
        return favourite

    for use in range(USES):
        tried = _with_use(choice, block, use)
        if tried != choice and _is_better(days, rules, scratch, day, tried, choice):
            choice = tried
    return choice


@helper
def _improve(days: MixDays, rules: MixRules, scratch: Scratch, day: int, choice: int) -> int:
    """Go through the blocks until a whole round changes nothing, and return that choice."""
    before = _UNKNOWN
    while choice != before:
        before = choice
        for block in range(BLOCKS):
            choice = _improve_block(days, rules, scratch, day, choice, block)
    return choice


@helper
def _best_paying(days: MixDays, rules: MixRules, day: int) -> int:
    """Build the choice that gives each block the first use that pays within the margin of its best."""
    choice: int = ZERO
    for block in range(BLOCKS):
        pay_eur = days.pay_eur[BLOCKS * day + block]
        best_eur = 0.0
        for use in range(USES):
            best_eur = max(best_eur, pay_eur[use])

        first_use = ZERO
        while pay_eur[first_use] < best_eur - rules.margin_eur:
            first_use += 1
        choice = _with_use(choice, block, first_use)
    return choice


def choose_uses(days: MixDays, rules: MixRules, scratch: Scratch, first_day: int, end_day: int, uses: Ints) -> None:
    """Put each block's use into `uses`, for the days from `first_day` up to `end_day`.

    The search starts twice: from trading in every block, and from the reserves that pay best.
    """
    for day in range(first_day, end_day):
        _open_day(days, rules, scratch, day)
        from_trading = _improve(days, rules, scratch, day, ZERO)
        from_reserves = _improve(days, rules, scratch, day, _best_paying(days, rules, day))

        best = from_trading
        if from_reserves != from_trading and _is_better(days, rules, scratch, day, from_reserves, from_trading):
            best = from_reserves
        for block in range(BLOCKS):
            uses[BLOCKS * day + block] = _use(best, block)
