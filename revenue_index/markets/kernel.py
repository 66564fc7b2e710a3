"""The greedy pass, compiled. `tests/twin.py` states the same rules in plain Python.

A product's price and position are packed into one whole number, its key, so that `sell key - buy key`
ranks pairs by spread, then by the earlier buy, then by the earlier sell. The best feasible pair is
then found in one scan that carries the best earlier buy and sell, and forgets each where the SOC bars the way.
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

SIGNATURE = (
    "i8(f8[::1], f8[::1], f8[::1], i8[::1], f8[::1], f8, i8, f8, f8, f8, f8, f8, f8, b1, f8[::1], f8[:, ::1], "
    "i8[:, ::1], f8[::1])"
)
MAX_PRODUCTS = _LAST + 1


@helper
def _best_pair(count: int, buy: Ints, sell: Ints, level: Floats, floor: float, ceiling: float) -> int:
    best, cheapest, dearest = -_FAR, _FAR, -_FAR
    for k in range(count):
        best = max(best, max(sell[k] - cheapest, dearest - buy[k]))
        cheapest = min(cheapest, buy[k]) if level[k] <= ceiling else _FAR
        dearest = max(dearest, sell[k]) if level[k] >= floor else -_FAR
    return best


@helper
def _best_undoing_pair(
    count: int,
    buy: Ints,
    sell: Ints,
    level: Floats,
    floor: float,
    ceiling: float,
    base: Floats,
    flow: Floats,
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
    level: Floats,
) -> int:
    """Fill `flow_mwh` for the days that `offsets` marks, and return the number of trades.

    `base_mwh` holds an earlier pass's flows. The level counts from the day's start, and stays between
    `-below_mwh` and `above_mwh`. As many trades as fit go into `trades` as (buy row, sell row, MWh).
    `keys` (2 x MAX_PRODUCTS) and `level` (MAX_PRODUCTS) are scratch space: allocating here doubles compile time.
    """
    buy, sell = keys[0], keys[1]
    hurdle = (hurdle_ticks << 2 * _BITS) - ((1 << 2 * _BITS) - 1)
    traded = 0
    for day in range(len(offsets) - 1):
        first, end = offsets[day], offsets[day + 1]
        count, lot = end - first, lot_mwh[day]
        prices, lengths, base, flow = (price[first:end], hours[first:end], base_mwh[first:end], flow_mwh[first:end])
        # The room that a trade needs under every limit.
        need = SMALLEST_TRADE * energy_mwh if partial else lot - TOLERANCE * energy_mwh
        for k in range(count):
            step = min(depth_mwh, power_mw * lengths[k])
            cost = (np.int64(np.rint(prices[k] / efficiency * TICKS_PER_EUR)) << 2 * _BITS) + (k << _BITS)
            gain = (np.int64(np.rint(prices[k] * efficiency * TICKS_PER_EUR)) << 2 * _BITS) - k
            buy[k] = cost if _room(0.0, base[k], step, lot) >= need else _FAR
            sell[k] = gain if _room(0.0, -base[k], step, lot) >= need else -_FAR
            flow[k] = 0.0
        stored, charged = 0.0, 0.0
        for k in range(count):
            stored += base[k]
            charged += max(base[k], 0.0)
            level[k] = stored
        has_base = charged > 0.0
        floor, ceiling = need - below_mwh, above_mwh - need

        while need > 0.0:
            spare = charge_limit_mwh - charged
            if spare >= need:
                best = _best_pair(count, buy, sell, level, floor, ceiling)
            elif has_base:
                best = _best_undoing_pair(count, buy, sell, level, floor, ceiling, base, flow, need - spare)
            else:
                break
            if best < hurdle:
                break
            i, j = (-best >> _BITS) & _LAST, -best & _LAST
            step_i, step_j = min(depth_mwh, power_mw * lengths[i]), min(depth_mwh, power_mw * lengths[j])
            undone = max(-(base[i] + flow[i]), 0.0) + max(base[j] + flow[j], 0.0)
            between = level[min(i, j) : max(i, j)]
            volume = lot
            if partial:
                volume = min(_room(flow[i], base[i], step_i, lot), _room(-flow[j], -base[j], step_j, lot))
                volume = min(volume, spare + undone)
                for k in range(len(between)):
                    volume = min(volume, above_mwh - between[k] if i < j else between[k] + below_mwh)
            change = volume if i < j else -volume
            for k in range(len(between)):
                between[k] += change
            charged += max(volume - max(-(base[i] + flow[i]), 0.0), 0.0) - min(volume, max(base[j] + flow[j], 0.0))
            flow[i] += volume
            flow[j] -= volume
            sell[i], buy[j] = -_FAR, _FAR
            if _room(flow[i], base[i], step_i, lot) < need:
                buy[i] = _FAR
            if _room(-flow[j], -base[j], step_j, lot) < need:
                sell[j] = -_FAR
            if traded < len(trades):
                trades[traded, 0], trades[traded, 1], trades[traded, 2] = first + i, first + j, volume
            traded += 1
    return traded
