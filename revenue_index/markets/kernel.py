"""The greedy pass, compiled. `tests/twin.py` states the same rules in plain Python.

A product's price and position are packed into one whole number, its key, so that `sell key - buy key`
ranks pairs by spread, then by the earlier buy, then by the earlier sell. One scan through the day then finds the best
feasible pair. It remembers the best earlier buy and sell, and forgets each where the SOC would pass its limit.

Each step of a scan needs the step before, so one scan cannot use vector instructions. Several days are therefore
traded side by side, one in each "lane" of the scratch tables, and the compiler vectorises each loop over the lanes.

A `row` counts products over all days, and a `position` counts them within one day. Energies are in MWh at the cells.
"""

from typing import Any, NamedTuple

import numpy as np

from revenue_index.arrays import Floats, Ints
from revenue_index.markets.compilation import blank_record, helper
from revenue_index.markets.limits import SMALLEST_TRADE, TICKS_PER_EUR, TOLERANCE

# From its highest bits down, a key holds the price, the position of the buy and the position of the sell.
_POSITION_BITS = 7  # enough for the 100 products of the longest day
_PRICE_SHIFT = 2 * _POSITION_BITS
_POSITIONS = 1 << _POSITION_BITS
_POSITION_MASK = _POSITIONS - 1

# The keys of a product that cannot trade. They are beyond any price, yet their difference fits in 63 bits.
NO_BUY = 1 << 60
NO_SELL = -NO_BUY
NO_PAIR = -NO_BUY

_LANES = 24  # three of the widest vectors; more lanes would push the tables out of the processor's nearest caches
_IDLE = -1  # the day of a lane that has none
ZERO: Any = np.int64(0)  # for a plain 0, numba would compile each helper that takes it a second time


class Products(NamedTuple):
    """The products of all days. Those of day `i` are rows `offsets[i]` to `offsets[i + 1]`."""

    offsets: Ints
    price: Floats
    hours: Floats
    base_mwh: Floats  # an earlier pass's flows, for each product or one for all
    flow_mwh: Floats  # this pass's flows, to be filled


class PassRules(NamedTuple):
    """The limits of the pass. The first four have a value for each product, or one for all."""

    charge_mw: Floats
    discharge_mw: Floats
    below_mwh: Floats  # how far the level may lie below the day's start at the product's end
    above_mwh: Floats
    lot_mwh: Floats  # by day
    depth_mwh: float
    charge_limit_mwh: float
    energy_mwh: float
    efficiency: float
    hurdle_ticks: int
    partial: bool
    rounding_mwh: float  # a partial trade that lacks no more than this is a full lot


_TABLE = (_POSITIONS, _LANES)
_SCRATCH = np.dtype(
    [
        # By position and lane.
        ("buy_key", "i8", _TABLE),
        ("sell_key", "i8", _TABLE),
        ("level", "f8", _TABLE),  # at the product's end, counted from the day's start
        ("below", "f8", _TABLE),
        ("above", "f8", _TABLE),
        # Each lane's day.
        ("day", "i8", _LANES),
        ("count", "i8", _LANES),  # of its products
        ("need", "f8", _LANES),  # the room that a trade needs under every limit
        ("spare", "f8", _LANES),  # the energy that may still be charged
        ("may_undo", "i8", _LANES),  # whether an earlier pass left flows that a trade could undo
        # Each lane's scan, and its next trade.
        ("cheapest", "i8", _LANES),
        ("dearest", "i8", _LANES),
        ("pair", "i8", _LANES),
        ("buy", "i8", _LANES),
        ("sell", "i8", _LANES),
        ("volume", "f8", _LANES),
    ]
)
Lanes = Any  # one record of that type


def blank_lanes() -> Lanes:
    """Allocate the space in which one thread trades its days side by side."""
    return blank_record(_SCRATCH)


@helper
def buy_key(price: float, efficiency: float, position: int) -> int:
    """Pack a product's cost and position into one whole number, so that one comparison also settles ties."""
    cost_ticks: Any = np.int64(np.rint(price / efficiency * TICKS_PER_EUR))
    key: int = (cost_ticks << _PRICE_SHIFT) + (position << _POSITION_BITS)
    return key


@helper
def sell_key(price: float, efficiency: float, position: int) -> int:
    """Pack a product's gain and position into one whole number. Less a buy key, it gives the pair's key."""
    gain_ticks: Any = np.int64(np.rint(price * efficiency * TICKS_PER_EUR))
    key: int = (gain_ticks << _PRICE_SHIFT) - position
    return key


@helper
def lowest_pair(hurdle_ticks: int) -> int:
    """Compute the lowest key that a pair can have if its spread clears the hurdle."""
    latest_positions = (1 << _PRICE_SHIFT) - 1
    return (hurdle_ticks << _PRICE_SHIFT) - latest_positions


@helper
def pair_positions(pair: int) -> tuple[int, int]:
    """Unpack the positions at which the pair buys and sells."""
    buy = (-pair >> _POSITION_BITS) & _POSITION_MASK
    sell = -pair & _POSITION_MASK
    return buy, sell


@helper
def at(values: Floats, row: int) -> float:
    """Look up the row's value, or the only value if one stands for all rows."""
    # An unsigned index spares numba's check for a negative one.
    value: float = values[np.uint64(min(row, len(values) - 1))]
    return value


@helper
def _room_to_buy(products: Products, rules: PassRules, row: int, flow_mwh: float, lot_mwh: float) -> float:
    """Compute how much more the lot, the depth of discharge and the power allow a product with this flow to buy."""
    step_mwh = min(rules.depth_mwh, at(rules.charge_mw, row) * at(products.hours, row))
    total_mwh = at(products.base_mwh, row) + flow_mwh
    return min(lot_mwh - flow_mwh, step_mwh - total_mwh)


@helper
def _room_to_sell(products: Products, rules: PassRules, row: int, flow_mwh: float, lot_mwh: float) -> float:
    """Compute how much more the same limits allow a product with this flow to sell."""
    step_mwh = min(rules.depth_mwh, at(rules.discharge_mw, row) * at(products.hours, row))
    total_mwh = at(products.base_mwh, row) + flow_mwh
    return min(lot_mwh + flow_mwh, step_mwh + total_mwh)


@helper
def _total_mwh(products: Products, row: int) -> float:
    """Add up the product's flows in the earlier pass and in this one."""
    return at(products.base_mwh, row) + at(products.flow_mwh, row)


@helper
def _open_day(products: Products, rules: PassRules, lanes: Lanes, lane: int, day: int) -> None:
    """Load a day's keys, levels and limits into the lane."""
    first = products.offsets[day]
    count = products.offsets[day + 1] - first
    lot_mwh = rules.lot_mwh[day]
    need = SMALLEST_TRADE * rules.energy_mwh if rules.partial else lot_mwh - TOLERANCE * rules.energy_mwh

    level = 0.0
    charged = 0.0
    for position in range(count):
        row = first + position
        price = at(products.price, row)
        may_buy = _room_to_buy(products, rules, row, 0.0, lot_mwh) >= need
        may_sell = _room_to_sell(products, rules, row, 0.0, lot_mwh) >= need
        lanes.buy_key[position, lane] = buy_key(price, rules.efficiency, position) if may_buy else NO_BUY
        lanes.sell_key[position, lane] = sell_key(price, rules.efficiency, position) if may_sell else NO_SELL

        base_mwh = at(products.base_mwh, row)
        level += base_mwh
        charged += max(base_mwh, 0.0)
        lanes.level[position, lane] = level
        lanes.below[position, lane] = at(rules.below_mwh, row)
        lanes.above[position, lane] = at(rules.above_mwh, row)

    # The lane's last day may have been longer than this one.
    for position in range(count, lanes.count[lane]):
        lanes.buy_key[position, lane] = NO_BUY
        lanes.sell_key[position, lane] = NO_SELL

    lanes.day[lane] = day
    lanes.count[lane] = count
    lanes.need[lane] = need
    lanes.spare[lane] = rules.charge_limit_mwh - charged
    lanes.may_undo[lane] = charged > 0.0


@helper
def _is_busy(lanes: Lanes, lane: int) -> bool:
    """Tell whether the lane holds a day."""
    is_busy: bool = lanes.day[lane] > _IDLE
    return is_busy


@helper
def _may_rise(lanes: Lanes, position: int, lane: int) -> bool:
    """Tell whether the level after the product has room to rise by one trade."""
    has_room: bool = lanes.level[position, lane] <= lanes.above[position, lane] - lanes.need[lane]
    return has_room


@helper
def _may_fall(lanes: Lanes, position: int, lane: int) -> bool:
    """Tell whether the level after the product has room to fall by one trade."""
    has_room: bool = lanes.level[position, lane] >= lanes.need[lane] - lanes.below[position, lane]
    return has_room


@helper
def _find_best_pairs(lanes: Lanes, longest: int) -> None:
    """Find each lane's best pair under every condition but ageing and cycles."""
    for lane in range(_LANES):
        lanes.pair[lane] = NO_PAIR
        lanes.cheapest[lane] = NO_BUY
        lanes.dearest[lane] = NO_SELL

    for position in range(longest):
        for lane in range(_LANES):
            cost = lanes.buy_key[position, lane]
            gain = lanes.sell_key[position, lane]
            cheapest = lanes.cheapest[lane]
            dearest = lanes.dearest[lane]
            may_rise = _may_rise(lanes, position, lane)
            may_fall = _may_fall(lanes, position, lane)

            best_ending_here = max(gain - cheapest, dearest - cost)
            lanes.pair[lane] = max(lanes.pair[lane], best_ending_here)
            lanes.cheapest[lane] = min(cheapest, cost) if may_rise else NO_BUY
            lanes.dearest[lane] = max(dearest, gain) if may_fall else NO_SELL


@helper
def _best_jointly_undoing_pair(
    products: Products, lanes: Lanes, lane: int, first: int, position: int, lack: float
) -> int:
    """Find the best earlier partner for a product that undoes less than `lack` alone, and return the pair's key."""
    total = _total_mwh(products, first + position)
    sells_here = total > 0.0
    best = NO_PAIR
    for earlier in range(position - 1, -1, -1):
        has_room = _may_rise(lanes, earlier, lane) if sells_here else _may_fall(lanes, earlier, lane)
        if not has_room:
            break

        earlier_total = _total_mwh(products, first + earlier)
        is_opposite = earlier_total * total < 0.0
        if is_opposite and abs(earlier_total) + abs(total) >= lack:
            buy = earlier if sells_here else position
            sell = position if sells_here else earlier
            best = max(best, lanes.sell_key[sell, lane] - lanes.buy_key[buy, lane])
    return best


@helper
def _best_undoing_pair(products: Products, lanes: Lanes, lane: int, day: int) -> int:
    """Find the best pair that needs no more cycles, because it undoes enough of the earlier flows."""
    first = products.offsets[day]
    lack = lanes.need[lane] - lanes.spare[lane]
    best = NO_PAIR
    cheapest = cheapest_undoing = NO_BUY
    dearest = dearest_undoing = NO_SELL

    for position in range(products.offsets[day + 1] - first):
        cost = lanes.buy_key[position, lane]
        gain = lanes.sell_key[position, lane]
        total = _total_mwh(products, first + position)
        selling_undoes = total >= lack
        buying_undoes = -total >= lack

        # A product that undoes enough may take any partner. Any other needs a partner that does.
        partner_cost = cheapest if selling_undoes else cheapest_undoing
        partner_gain = dearest if buying_undoes else dearest_undoing
        best = max(best, gain - partner_cost)
        best = max(best, partner_gain - cost)
        if 0.0 < abs(total) < lack:  # rare
            best = max(best, _best_jointly_undoing_pair(products, lanes, lane, first, position, lack))

        undoing_cost = cost if buying_undoes else NO_BUY
        undoing_gain = gain if selling_undoes else NO_SELL
        may_rise = _may_rise(lanes, position, lane)
        may_fall = _may_fall(lanes, position, lane)
        cheapest = min(cheapest, cost) if may_rise else NO_BUY
        dearest = max(dearest, gain) if may_fall else NO_SELL
        cheapest_undoing = min(cheapest_undoing, undoing_cost) if may_rise else NO_BUY
        dearest_undoing = max(dearest_undoing, undoing_gain) if may_fall else NO_SELL
    return best


@helper
def _partial_volume(products: Products, rules: PassRules, lanes: Lanes, lane: int, day: int) -> float:
    """Compute the most that the lane's pair may trade under every limit but the SOC."""
    lot_mwh = rules.lot_mwh[day]
    buy_row = products.offsets[day] + lanes.buy[lane]
    sell_row = products.offsets[day] + lanes.sell[lane]
    to_buy = _room_to_buy(products, rules, buy_row, at(products.flow_mwh, buy_row), lot_mwh)
    to_sell = _room_to_sell(products, rules, sell_row, at(products.flow_mwh, sell_row), lot_mwh)

    # Undoing a sale or a purchase of the earlier pass charges nothing more.
    earlier_sale = max(-_total_mwh(products, buy_row), 0.0)
    earlier_purchase = max(_total_mwh(products, sell_row), 0.0)
    by_cycles: float = lanes.spare[lane] + earlier_sale + earlier_purchase
    return min(to_buy, to_sell, by_cycles)


@helper
def _choose_trade(products: Products, rules: PassRules, lanes: Lanes, lane: int, day: int) -> bool:
    """Make the lane's best pair its next trade, and tell whether ageing and cycles allow one."""
    pair = lanes.pair[lane]
    hurdle = lowest_pair(rules.hurdle_ticks)
    if pair >= hurdle and lanes.spare[lane] < lanes.need[lane]:
        pair = _best_undoing_pair(products, lanes, lane, day) if lanes.may_undo[lane] else NO_PAIR
    if lanes.need[lane] <= 0.0 or pair < hurdle:
        return False

    lanes.buy[lane], lanes.sell[lane] = pair_positions(pair)
    if rules.partial:
        lanes.volume[lane] = _partial_volume(products, rules, lanes, lane, day)
    else:
        lanes.volume[lane] = rules.lot_mwh[day]
    return True


@helper
def _cut_volumes_to_the_window(lanes: Lanes, longest: int) -> None:
    """Cut each lane's volume to the room that the level has between its buy and its sell."""
    for position in range(longest):
        for lane in range(_LANES):
            level = lanes.level[position, lane]
            volume = lanes.volume[lane]
            headroom = lanes.above[position, lane] - level
            footroom = lanes.below[position, lane] + level
            has_bought = position >= lanes.buy[lane]
            has_sold = position >= lanes.sell[lane]

            room = headroom if has_bought else footroom
            is_too_large = (has_bought != has_sold) & (room < volume)  # `and` would branch, and so not vectorise
            lanes.volume[lane] = room if is_too_large else volume


@helper
def _round_up_to_lots(rules: PassRules, lanes: Lanes) -> None:
    """Round nearly full lots up, so that partial trades give exactly the values of full lots where those fit."""
    for lane in range(_LANES):
        lot_mwh = rules.lot_mwh[max(lanes.day[lane], 0)]
        if lot_mwh - lanes.volume[lane] <= rules.rounding_mwh:
            lanes.volume[lane] = lot_mwh


@helper
def _move_levels(lanes: Lanes, longest: int) -> None:
    """Move each lane's levels between its buy and its sell by the trade's volume."""
    for position in range(longest):
        for lane in range(_LANES):
            level = lanes.level[position, lane]
            volume = lanes.volume[lane]
            has_bought = position >= lanes.buy[lane]
            has_sold = position >= lanes.sell[lane]

            moved = level + (volume if has_bought else -volume)
            lanes.level[position, lane] = moved if has_bought != has_sold else level


@helper
def _book_trade(products: Products, rules: PassRules, lanes: Lanes, lane: int, day: int) -> None:
    """Count the trade's cycles, add its flows, and close both products to what they can no longer do."""
    buy = lanes.buy[lane]
    sell = lanes.sell[lane]
    volume = lanes.volume[lane]
    lot_mwh = rules.lot_mwh[day]
    buy_row = products.offsets[day] + buy
    sell_row = products.offsets[day] + sell

    earlier_sale = max(-_total_mwh(products, buy_row), 0.0)
    earlier_purchase = max(_total_mwh(products, sell_row), 0.0)
    newly_charged = max(volume - earlier_sale, 0.0)
    no_longer_charged = min(volume, earlier_purchase)
    lanes.spare[lane] -= newly_charged - no_longer_charged

    products.flow_mwh[buy_row] += volume
    products.flow_mwh[sell_row] -= volume

    # A pass trades each product in one direction only.
    lanes.sell_key[buy, lane] = NO_SELL
    lanes.buy_key[sell, lane] = NO_BUY
    if _room_to_buy(products, rules, buy_row, at(products.flow_mwh, buy_row), lot_mwh) < lanes.need[lane]:
        lanes.buy_key[buy, lane] = NO_BUY
    if _room_to_sell(products, rules, sell_row, at(products.flow_mwh, sell_row), lot_mwh) < lanes.need[lane]:
        lanes.sell_key[sell, lane] = NO_SELL


@helper
def _choose_trades(products: Products, rules: PassRules, lanes: Lanes, longest: int) -> None:
    """Choose each lane's next trade and its volume. A lane that has none left becomes idle."""
    _find_best_pairs(lanes, longest)
    for lane in range(_LANES):
        has_trade = _is_busy(lanes, lane) and _choose_trade(products, rules, lanes, lane, lanes.day[lane])
        if not has_trade:
            lanes.day[lane] = _IDLE
            lanes.buy[lane] = lanes.sell[lane] = 0  # a trade within one product moves no level

    if rules.partial:
        _cut_volumes_to_the_window(lanes, longest)
        _round_up_to_lots(rules, lanes)


def trade_days(products: Products, rules: PassRules, lanes: Lanes, trades: Floats) -> int:
    """Add each day's trades to `products.flow_mwh`, which starts at zero, and return their number.

    As many as fit go into `trades` as (buy row, sell row, MWh). Each day's are in order, but days interleave.
    """
    for lane in range(_LANES):
        lanes.day[lane] = _IDLE
        lanes.count[lane] = _POSITIONS  # so that the first day closes every position after its own

    day_count = len(products.offsets) - 1
    next_day = ZERO
    trade_count = 0
    while True:
        # Give each idle lane the next day, and find the most products that any lane has.
        longest = ZERO
        for lane in range(_LANES):
            if not _is_busy(lanes, lane) and next_day < day_count:
                _open_day(products, rules, lanes, lane, next_day)
                next_day += 1
            if _is_busy(lanes, lane):
                longest = max(longest, lanes.count[lane])
        if longest == 0:
            return trade_count

        _choose_trades(products, rules, lanes, longest)
        _move_levels(lanes, longest)

        for lane in range(_LANES):
            if _is_busy(lanes, lane):
                _book_trade(products, rules, lanes, lane, lanes.day[lane])
                if trade_count < len(trades):
                    first = products.offsets[lanes.day[lane]]
                    trades[trade_count, 0] = first + lanes.buy[lane]
                    trades[trade_count, 1] = first + lanes.sell[lane]
                    trades[trade_count, 2] = lanes.volume[lane]
                trade_count += 1
