"""The greedy pass, compiled. `tests/twin.py` states the same rules in plain Python.

A product's price and position are packed into one whole number, its key, so that `sell key - buy key`
ranks pairs by spread, then by the earlier buy, then by the earlier sell. The best feasible pair is
then found in one scan that carries the best earlier buy and sell, and forgets each where the SOC bars the way.

A scan cannot hurry, as each step needs the one before. So several days are traded side by side, one in each
"lane" of the scratch tables, and the compiler turns each loop over the lanes into vector instructions.
"""

from typing import Any, NamedTuple

import numpy as np

from revenue_index.arrays import Floats, Ints
from revenue_index.markets.compilation import blank_record, helper
from revenue_index.markets.limits import SMALLEST_TRADE, TICKS_PER_EUR, TOLERANCE

_BITS = 7  # enough for the 100 products of the longest day
_LAST = (1 << _BITS) - 1
FAR = 1 << 60  # the key of a product that cannot trade; beyond any price, yet two of them fit in 63 bits
_LANES = 24  # three of the widest vectors; more lanes would push the tables out of the processor's nearest caches
ZERO: Any = np.int64(0)  # for a plain 0, numba would compile each helper that takes it a second time


class Products(NamedTuple):
    """Those of day `i` are rows `offsets[i]` to `offsets[i + 1]`."""

    offsets: Ints
    price: Floats
    hours: Floats
    base_mwh: Floats  # an earlier pass's flows
    flow_mwh: Floats  # this pass's flows, to be filled


class PassRules(NamedTuple):
    """The first four have a value for each product, or one for all. So has `Products.base_mwh`."""

    charge_mw: Floats
    discharge_mw: Floats
    below_mwh: Floats  # how far the level, which counts from the day's start, may have fallen at the product's end
    above_mwh: Floats
    lot_mwh: Floats  # by day
    depth_mwh: float
    charge_limit_mwh: float
    energy_mwh: float
    efficiency: float
    hurdle_ticks: int
    partial: bool
    rounding_mwh: float  # a partial trade that lacks no more than this is a full lot


_TABLE = (_LAST + 1, _LANES)  # a row for each product
_SCRATCH = np.dtype(
    [
        ("buy_key", "i8", _TABLE),
        ("sell_key", "i8", _TABLE),
        ("level", "f8", _TABLE),
        ("below", "f8", _TABLE),
        ("above", "f8", _TABLE),
        # Each lane's day.
        ("day", "i8", _LANES),  # -1 if the lane is idle
        ("count", "i8", _LANES),  # of its products
        ("need", "f8", _LANES),  # the room that a trade needs under every limit
        ("spare", "f8", _LANES),  # the energy that may still be charged
        ("may_undo", "i8", _LANES),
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
    """Return the space in which one thread trades its days side by side."""
    return blank_record(_SCRATCH)


@helper
def buy_key(price: float, efficiency: float, position: int) -> int:
    """Return a product's cost and position as one whole number, so that one comparison also settles ties."""
    return (np.int64(np.rint(price / efficiency * TICKS_PER_EUR)) << 2 * _BITS) + (position << _BITS)  # type: ignore[return-value]


@helper
def sell_key(price: float, efficiency: float, position: int) -> int:
    """Return a product's gain and position as one whole number. Less a buy key, it gives the pair's key."""
    return (np.int64(np.rint(price * efficiency * TICKS_PER_EUR)) << 2 * _BITS) - position  # type: ignore[return-value]


@helper
def lowest_pair(hurdle_ticks: int) -> int:
    """Return the key of the last pair whose spread clears the hurdle."""
    return (hurdle_ticks << 2 * _BITS) - ((1 << 2 * _BITS) - 1)


@helper
def pair_positions(pair: int) -> tuple[int, int]:
    """Return the positions at which the pair buys and sells."""
    return (-pair >> _BITS) & _LAST, -pair & _LAST


@helper
def at(values: Floats, row: int) -> float:
    """Return the row's value, or the only value if one stands for all rows."""
    return values[np.uint64(min(row, len(values) - 1))]  # type: ignore[no-any-return]


@helper
def _room_to_buy(products: Products, rules: PassRules, row: int, own_mwh: float, lot_mwh: float) -> float:
    """Return how much more the lot, the depth of discharge and the power allow the product to buy."""
    step_mwh = min(rules.depth_mwh, at(rules.charge_mw, row) * at(products.hours, row))
    return min(lot_mwh - own_mwh, step_mwh - (at(products.base_mwh, row) + own_mwh))


@helper
def _room_to_sell(products: Products, rules: PassRules, row: int, own_mwh: float, lot_mwh: float) -> float:
    step_mwh = min(rules.depth_mwh, at(rules.discharge_mw, row) * at(products.hours, row))
    return min(lot_mwh + own_mwh, step_mwh + (at(products.base_mwh, row) + own_mwh))


@helper
def _total_mwh(products: Products, row: int) -> float:
    return at(products.base_mwh, row) + at(products.flow_mwh, row)


@helper
def _open_day(products: Products, rules: PassRules, lanes: Lanes, lane: int, day: int) -> None:
    first, count, lot_mwh = products.offsets[day], products.offsets[day + 1] - products.offsets[day], rules.lot_mwh[day]
    need = SMALLEST_TRADE * rules.energy_mwh if rules.partial else lot_mwh - TOLERANCE * rules.energy_mwh
    level, charged = 0.0, 0.0
    for k in range(count):
        row = first + k
        may_buy = _room_to_buy(products, rules, row, 0.0, lot_mwh) >= need
        may_sell = _room_to_sell(products, rules, row, 0.0, lot_mwh) >= need
        lanes.buy_key[k, lane] = buy_key(at(products.price, row), rules.efficiency, k) if may_buy else FAR
        lanes.sell_key[k, lane] = sell_key(at(products.price, row), rules.efficiency, k) if may_sell else -FAR
        level += at(products.base_mwh, row)
        charged += max(at(products.base_mwh, row), 0.0)
        lanes.level[k, lane] = level
        lanes.below[k, lane], lanes.above[k, lane] = at(rules.below_mwh, row), at(rules.above_mwh, row)
    for k in range(count, lanes.count[lane]):
        lanes.buy_key[k, lane], lanes.sell_key[k, lane] = FAR, -FAR
    lanes.day[lane], lanes.count[lane] = day, count
    lanes.need[lane], lanes.spare[lane], lanes.may_undo[lane] = need, rules.charge_limit_mwh - charged, charged > 0.0


@helper
def _may_rise(lanes: Lanes, k: int, lane: int) -> bool:
    return lanes.level[k, lane] <= lanes.above[k, lane] - lanes.need[lane]  # type: ignore[no-any-return]


@helper
def _may_fall(lanes: Lanes, k: int, lane: int) -> bool:
    return lanes.level[k, lane] >= lanes.need[lane] - lanes.below[k, lane]  # type: ignore[no-any-return]


@helper
def _find_best_pairs(lanes: Lanes, longest: int) -> None:
    """Find each lane's best pair under every condition but ageing and cycles."""
    for lane in range(_LANES):
        lanes.pair[lane], lanes.cheapest[lane], lanes.dearest[lane] = -FAR, FAR, -FAR
    for k in range(longest):
        for lane in range(_LANES):
            cost, gain = lanes.buy_key[k, lane], lanes.sell_key[k, lane]
            cheapest, dearest = lanes.cheapest[lane], lanes.dearest[lane]
            may_rise, may_fall = _may_rise(lanes, k, lane), _may_fall(lanes, k, lane)
            lanes.pair[lane] = max(lanes.pair[lane], max(gain - cheapest, dearest - cost))
            lanes.cheapest[lane] = min(cheapest, cost) if may_rise else FAR
            lanes.dearest[lane] = max(dearest, gain) if may_fall else -FAR


@helper
def _best_undoing_pair(products: Products, lanes: Lanes, lane: int, day: int) -> int:
    """Return the best pair that needs no more cycles, because it undoes enough of the earlier flows."""
    first, lack = products.offsets[day], lanes.need[lane] - lanes.spare[lane]
    best, cheapest, dearest, cheapest_undoing, dearest_undoing = -FAR, FAR, -FAR, FAR, -FAR
    for k in range(products.offsets[day + 1] - first):
        cost, gain, total = lanes.buy_key[k, lane], lanes.sell_key[k, lane], _total_mwh(products, first + k)
        best = max(best, gain - (cheapest if total >= lack else cheapest_undoing))
        best = max(best, (dearest if -total >= lack else dearest_undoing) - cost)
        if 0.0 < abs(total) < lack:
            # Rare: this product undoes too little alone, but may do with an earlier partner that undoes the rest.
            for j in range(k - 1, -1, -1):
                if not (_may_rise(lanes, j, lane) if total > 0.0 else _may_fall(lanes, j, lane)):
                    break
                other = _total_mwh(products, first + j)
                if other * total < 0.0 and abs(other) + abs(total) >= lack:
                    best = max(best, gain - lanes.buy_key[j, lane] if total > 0.0 else lanes.sell_key[j, lane] - cost)
        may_rise, may_fall = _may_rise(lanes, k, lane), _may_fall(lanes, k, lane)
        cheapest = min(cheapest, cost) if may_rise else FAR
        dearest = max(dearest, gain) if may_fall else -FAR
        cheapest_undoing = min(cheapest_undoing, cost if -total >= lack else FAR) if may_rise else FAR
        dearest_undoing = max(dearest_undoing, gain if total >= lack else -FAR) if may_fall else -FAR
    return best


@helper
def _choose_trade(products: Products, rules: PassRules, lanes: Lanes, lane: int, day: int) -> bool:
    """Take the lane's best pair if ageing and cycles allow one, with its volume before the SOC has a say."""
    pair, hurdle = lanes.pair[lane], lowest_pair(rules.hurdle_ticks)
    if pair >= hurdle and lanes.spare[lane] < lanes.need[lane]:
        pair = _best_undoing_pair(products, lanes, lane, day) if lanes.may_undo[lane] else -FAR
    if lanes.need[lane] <= 0.0 or pair < hurdle:
        return False
    lanes.buy[lane], lanes.sell[lane] = pair_positions(pair)
    volume = lot_mwh = rules.lot_mwh[day]
    if rules.partial:
        bought, sold = products.offsets[day] + lanes.buy[lane], products.offsets[day] + lanes.sell[lane]
        to_buy = _room_to_buy(products, rules, bought, at(products.flow_mwh, bought), lot_mwh)
        to_sell = _room_to_sell(products, rules, sold, at(products.flow_mwh, sold), lot_mwh)
        # Undoing a sale or a purchase of the earlier pass charges nothing more.
        by_cycles = lanes.spare[lane] + max(-_total_mwh(products, bought), 0.0) + max(_total_mwh(products, sold), 0.0)
        volume = min(min(to_buy, to_sell), by_cycles)
    lanes.volume[lane] = volume
    return True


@helper
def _cut_volumes_to_the_window(lanes: Lanes, longest: int) -> None:
    for k in range(longest):
        for lane in range(_LANES):
            level, volume = lanes.level[k, lane], lanes.volume[lane]
            headroom, footroom = lanes.above[k, lane] - level, lanes.below[k, lane] + level
            has_bought, has_sold = k >= lanes.buy[lane], k >= lanes.sell[lane]
            room = headroom if has_bought else footroom
            lanes.volume[lane] = room if (has_bought != has_sold) & (room < volume) else volume


@helper
def _round_up_to_lots(rules: PassRules, lanes: Lanes) -> None:
    """Round nearly full lots up, so that partial trades give exactly the values of full lots where those fit."""
    for lane in range(_LANES):
        lot_mwh = rules.lot_mwh[max(lanes.day[lane], 0)]
        if lot_mwh - lanes.volume[lane] <= rules.rounding_mwh:
            lanes.volume[lane] = lot_mwh


@helper
def _move_levels(lanes: Lanes, longest: int) -> None:
    for k in range(longest):
        for lane in range(_LANES):
            level, volume = lanes.level[k, lane], lanes.volume[lane]
            has_bought, has_sold = k >= lanes.buy[lane], k >= lanes.sell[lane]
            moved = level + (volume if has_bought else -volume)
            lanes.level[k, lane] = moved if has_bought != has_sold else level


@helper
def _book_trade(products: Products, rules: PassRules, lanes: Lanes, lane: int, day: int) -> None:
    """Add the flows, count the cycles, and close each product to what it can no longer do."""
    buy, sell, volume, lot_mwh = lanes.buy[lane], lanes.sell[lane], lanes.volume[lane], rules.lot_mwh[day]
    bought, sold = products.offsets[day] + buy, products.offsets[day] + sell
    undone_sale, undone_purchase = max(-_total_mwh(products, bought), 0.0), max(_total_mwh(products, sold), 0.0)
    lanes.spare[lane] -= max(volume - undone_sale, 0.0) - min(volume, undone_purchase)
    products.flow_mwh[bought] += volume
    products.flow_mwh[sold] -= volume
    lanes.sell_key[buy, lane], lanes.buy_key[sell, lane] = -FAR, FAR  # one direction in each product
    if _room_to_buy(products, rules, bought, at(products.flow_mwh, bought), lot_mwh) < lanes.need[lane]:
        lanes.buy_key[buy, lane] = FAR
    if _room_to_sell(products, rules, sold, at(products.flow_mwh, sold), lot_mwh) < lanes.need[lane]:
        lanes.sell_key[sell, lane] = -FAR


def trade_days(products: Products, rules: PassRules, lanes: Lanes, trades: Floats) -> int:
    """Add each day's trades to `products.flow_mwh`, which starts at zero, and return their number.

    As many as fit go into `trades` as (buy row, sell row, MWh). Each day's are in order, but days interleave.
    """
    traded, next_day, days = 0, ZERO, len(products.offsets) - 1
    for lane in range(_LANES):
        lanes.day[lane], lanes.count[lane] = -1, _LAST + 1
    while True:
        longest = ZERO
        for lane in range(_LANES):
            if lanes.day[lane] < 0 and next_day < days:
                _open_day(products, rules, lanes, lane, next_day)
                next_day += 1
            if lanes.day[lane] >= 0:
                longest = max(longest, lanes.count[lane])
        if not longest:
            return traded
        _find_best_pairs(lanes, longest)
        for lane in range(_LANES):
            if lanes.day[lane] < 0 or not _choose_trade(products, rules, lanes, lane, lanes.day[lane]):
                lanes.day[lane], lanes.buy[lane], lanes.sell[lane] = -1, 0, 0
        if rules.partial:
            _cut_volumes_to_the_window(lanes, longest)
            _round_up_to_lots(rules, lanes)
        _move_levels(lanes, longest)
        for lane in range(_LANES):
            if lanes.day[lane] >= 0:
                _book_trade(products, rules, lanes, lane, lanes.day[lane])
                if traded < len(trades):
                    first = products.offsets[lanes.day[lane]]
                    trades[traded, 0], trades[traded, 1] = first + lanes.buy[lane], first + lanes.sell[lane]
                    trades[traded, 2] = lanes.volume[lane]
                traded += 1
