"""The greedy pass, compiled. `tests/twin.py` states the same rules in plain Python.

A product's price and position are packed into one whole number, its key, so that `sell key - buy key`
ranks pairs by spread, then by the earlier buy, then by the earlier sell. The best feasible pair is
then found in one scan that carries the best earlier buy and sell, and forgets each where the SOC bars the way.

A scan cannot hurry, as each step needs the one before. So several days are scanned side by side, one in each
"lane" of the scratch tables, which the compiler turns into vector instructions.
"""

import numpy as np

from revenue_index.arrays import Floats, Ints
from revenue_index.markets.compilation import helper

# Spreads are ranked in whole millionths of a euro, so that ties are ties on every machine.
TICKS_PER_EUR = 1e6
# As shares of the battery's energy: how closely limits hold, and the smallest partial trade.
TOLERANCE = 1e-9
SMALLEST_TRADE = 1e-6

_BITS = 7  # enough for the 100 products of the longest day
_LAST = (1 << _BITS) - 1
_FAR = 1 << 60  # the key of a product that cannot trade; beyond any price, yet two of them fit in 63 bits

# The scratch tables have a row for each product and a column for each lane.
# The width is no power of two, which would crowd a lane's rows into a few lines of the processor's cache.
SCRATCH_SHAPE = (_LAST + 1, 72)
SIGNATURE = (
    "i8(f8[::1], f8[::1], f8[::1], i8[::1], f8[::1], f8, i8, f8, f8, f8, f8, f8, f8, b1, f8[::1], f8[:, ::1], "
    "i8[:, :, ::1], f8[:, :, ::1])"
)


@helper
def _scan(
    count: int,
    lanes: int,
    buy: Ints,
    sell: Ints,
    level: Floats,
    floor: Floats,
    ceiling: Floats,
    best: Ints,
    cheapest: Ints,
    dearest: Ints,
) -> None:
    """Put each lane's best pair into `best`, leaving the cycle limit aside."""
    for lane in range(lanes):
        best[lane], cheapest[lane], dearest[lane] = -_FAR, _FAR, -_FAR
    for k in range(count):
        for lane in range(lanes):
            cost, gain, low, high = buy[k, lane], sell[k, lane], cheapest[lane], dearest[lane]
            best[lane] = max(best[lane], max(gain - low, high - cost))
            cheapest[lane] = min(low, cost) if level[k, lane] <= ceiling[lane] else _FAR
            dearest[lane] = max(high, gain) if level[k, lane] >= floor[lane] else -_FAR


@helper
def _best_undoing_pair(
    count: int,
    buy: Ints,
    sell: Ints,
    level: Floats,
    base: Floats,
    flow: Floats,
    floor: float,
    ceiling: float,
    lack: float,
) -> int:
    """The best pair that undoes at least `lack` MWh of earlier flows, for when the cycles are used up."""
    best, cheapest, dearest = -_FAR, _FAR, -_FAR
    cheapest_undoing, dearest_undoing = _FAR, -_FAR
    for k in range(count):
        total = base[k] + flow[k]
        best = max(best, sell[k] - (cheapest if total >= lack else cheapest_undoing))
        best = max(best, (dearest if -total >= lack else dearest_undoing) - buy[k])
        if 0.0 < abs(total) < lack:
            # Rare: this product undoes too little alone, but may do with an earlier partner that undoes the rest.
            for j in range(k - 1, -1, -1):
                if (level[j] > ceiling) if total > 0.0 else (level[j] < floor):
                    break
                other = base[j] + flow[j]
                if other * total < 0.0 and abs(other) + abs(total) >= lack:
                    best = max(best, sell[k] - buy[j] if total > 0.0 else sell[j] - buy[k])
        may_rise, may_fall = level[k] <= ceiling, level[k] >= floor
        cheapest = min(cheapest, buy[k]) if may_rise else _FAR
        dearest = max(dearest, sell[k]) if may_fall else -_FAR
        cheapest_undoing = min(cheapest_undoing, buy[k] if -total >= lack else _FAR) if may_rise else _FAR
        dearest_undoing = max(dearest_undoing, sell[k] if total >= lack else -_FAR) if may_fall else -_FAR
    return best


@helper
def _room(own_mwh: float, base_mwh: float, step_mwh: float, lot_mwh: float) -> float:
    """How much more a product can buy. With both flows negated, how much more it can sell."""
    return 0.0 if own_mwh < 0.0 else min(lot_mwh - own_mwh, step_mwh - (base_mwh + own_mwh))


def trade_days(
    price: Floats,
    hours: Floats,
    base_mwh: Floats,
    offsets: Ints,
    lot_mwh: Floats,
    efficiency: float,
    hurdle_ticks: int,
    energy_mwh: float,
    power_mw: float,
    depth_mwh: float,
    below_mwh: float,
    above_mwh: float,
    charge_limit_mwh: float,
    partial: bool,
    flow_mwh: Floats,
    trades: Floats,
    keys: Ints,
    energies: Floats,
) -> int:
    """Fill `flow_mwh` for the days that `offsets` marks, and return the number of trades.

    `base_mwh` holds an earlier pass's flows. The level counts from the day's start, and stays between
    `-below_mwh` and `above_mwh`. As many trades as fit go into `trades` as (buy row, sell row, MWh).
    Each day's are in order, but those of different days interleave. `keys` (3 tables) and `energies` (2 tables)
    are scratch space of SCRATCH_SHAPE, as allocating here would add to the compile time.
    """
    buy, sell, best, cheapest, dearest = keys[0], keys[1], keys[2, 0], keys[2, 1], keys[2, 2]
    level, needs, floor, ceiling, spare = energies[0], energies[1, 0], energies[1, 1], energies[1, 2], energies[1, 3]
    may_undo = keys[2, 3]
    hurdle = (hurdle_ticks << 2 * _BITS) - ((1 << 2 * _BITS) - 1)
    traded, days, width = 0, len(offsets) - 1, buy.shape[1]
    for first_day in range(0, days, width):
        lanes, longest = min(width, days - first_day), 0
        for day in range(first_day, first_day + lanes):
            longest = max(longest, offsets[day + 1] - offsets[day])

        for lane in range(lanes):
            first, end, lot = offsets[first_day + lane], offsets[first_day + lane + 1], lot_mwh[first_day + lane]
            prices, lengths, base, flow = price[first:end], hours[first:end], base_mwh[first:end], flow_mwh[first:end]
            # The room that a trade needs under every limit. Zero marks a lane as finished.
            need = SMALLEST_TRADE * energy_mwh if partial else lot - TOLERANCE * energy_mwh
            stored, charged = 0.0, 0.0
            for k in range(end - first):
                step = min(depth_mwh, power_mw * lengths[k])
                cost = (np.int64(np.rint(prices[k] / efficiency * TICKS_PER_EUR)) << 2 * _BITS) + (k << _BITS)
                gain = (np.int64(np.rint(prices[k] * efficiency * TICKS_PER_EUR)) << 2 * _BITS) - k
                buy[k, lane] = cost if _room(0.0, base[k], step, lot) >= need else _FAR
                sell[k, lane] = gain if _room(0.0, -base[k], step, lot) >= need else -_FAR
                stored += base[k]
                charged += max(base[k], 0.0)
                level[k, lane], flow[k] = stored, 0.0
            for k in range(end - first, longest):
                buy[k, lane], sell[k, lane], level[k, lane] = _FAR, -_FAR, 0.0
            needs[lane], floor[lane], ceiling[lane] = need, need - below_mwh, above_mwh - need
            spare[lane], may_undo[lane] = charge_limit_mwh - charged, charged > 0.0

        before = -1
        while traded > before:
            before = traded
            _scan(longest, lanes, buy, sell, level, floor, ceiling, best, cheapest, dearest)
            for lane in range(lanes):
                need, pair = needs[lane], best[lane]
                if need <= 0.0 or pair < hurdle:
                    continue
                first, end, lot = offsets[first_day + lane], offsets[first_day + lane + 1], lot_mwh[first_day + lane]
                if spare[lane] < need:
                    pair = -_FAR
                    if may_undo[lane]:
                        own = buy[:, lane], sell[:, lane], level[:, lane], base_mwh[first:end], flow_mwh[first:end]
                        pair = _best_undoing_pair(end - first, *own, floor[lane], ceiling[lane], need - spare[lane])
                    if pair < hurdle:
                        needs[lane] = 0.0
                        continue

                i, j = (-pair >> _BITS) & _LAST, -pair & _LAST
                bought, sold = first + i, first + j
                step_i, step_j = min(depth_mwh, power_mw * hours[bought]), min(depth_mwh, power_mw * hours[sold])
                undone_sale, undone_purchase = (
                    max(-(base_mwh[bought] + flow_mwh[bought]), 0.0),
                    max(base_mwh[sold] + flow_mwh[sold], 0.0),
                )
                early, late = np.uint64(min(i, j)), np.uint64(max(i, j))  # unsigned spares a check on every index
                sign, volume = 1.0 if i < j else -1.0, lot
                if partial:
                    volume = min(
                        _room(flow_mwh[bought], base_mwh[bought], step_i, lot),
                        _room(-flow_mwh[sold], -base_mwh[sold], step_j, lot),
                    )
                    volume = min(volume, spare[lane] + undone_sale + undone_purchase)
                    limit = above_mwh if i < j else below_mwh
                    for at in range(early, late):
                        volume = min(volume, limit - sign * level[at, lane])
                for at in range(early, late):
                    level[at, lane] += sign * volume
                spare[lane] -= max(volume - undone_sale, 0.0) - min(volume, undone_purchase)
                flow_mwh[bought] += volume
                flow_mwh[sold] -= volume
                sell[i, lane], buy[j, lane] = -_FAR, _FAR
                if _room(flow_mwh[bought], base_mwh[bought], step_i, lot) < need:
                    buy[i, lane] = _FAR
                if _room(-flow_mwh[sold], -base_mwh[sold], step_j, lot) < need:
                    sell[j, lane] = -_FAR
                if traded < len(trades):
                    trades[traded, 0], trades[traded, 1], trades[traded, 2] = bought, sold, volume
                traded += 1
    return traded
