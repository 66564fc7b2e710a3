"""Why a pass stopped: the best pairs that it did not take, and the condition that blocks each."""

import numpy as np
import pandas as pd

from revenue_index.arrays import Bools, Floats, Ints, Values
from revenue_index.markets.limits import SMALLEST_TRADE, TICKS_PER_EUR, TOLERANCE
from revenue_index.markets.products import usual_hours
from revenue_index.markets.shapes import Pass
from revenue_index.prices.model import local_times

_PAIRS_PER_CONDITION = 2


def blocked_pairs(done: Pass) -> pd.DataFrame:
    """Return the best pairs left after a pass of one day, each with the first condition that it fails."""
    products, efficiency = done.products, done.limits.efficiency
    buy, sell = np.nonzero(~np.eye(len(products.hours), dtype=bool))
    ticks = np.rint(products.price * efficiency * TICKS_PER_EUR)[sell]
    ticks -= np.rint(products.price / efficiency * TICKS_PER_EUR)[buy]
    conditions = _failed_conditions(done, buy, sell, ticks)
    table = pd.DataFrame(
        {
            "buy_start": local_times(products.start_s[buy]),
            "sell_start": local_times(products.start_s[sell]),
            "buy_eur_per_mwh": products.price[buy],
            "sell_eur_per_mwh": products.price[sell],
            "spread_eur_per_mwh": ticks / TICKS_PER_EUR,
            "blocked_by": np.select(list(conditions.values()), list(conditions), "nothing"),
        }
    )
    # A pair whose two products already trade this way has been taken, in effect.
    untaken = table[~((done.flow_mwh[buy] > 0) & (done.flow_mwh[sell] < 0))]
    ranked = untaken.sort_values("spread_eur_per_mwh", ascending=False, kind="stable")
    return ranked.groupby("blocked_by").head(_PAIRS_PER_CONDITION).reset_index(drop=True)


def _failed_conditions(done: Pass, buy: Ints, sell: Ints, ticks: Floats) -> dict[str, Bools]:
    limits, hours, own_mwh, total_mwh = done.limits, done.products.hours, done.flow_mwh, done.total_mwh
    lot_mwh = float(limits.lot_mwh(usual_hours(done.products))[0])
    need_mwh = SMALLEST_TRADE * limits.energy_mwh if limits.partial_trades else lot_mwh - TOLERANCE * limits.energy_mwh

    def beyond(flow_mwh: Floats, charge_mwh: Values, discharge_mwh: Values) -> Bools:
        return (flow_mwh + need_mwh > charge_mwh)[buy] | (need_mwh - flow_mwh > discharge_mwh)[sell]

    headroom_mwh, footroom_mwh = limits.high_mwh - done.stored_mwh(), done.stored_mwh() - limits.low_mwh
    room_mwh = np.array(
        [(headroom_mwh[i:j] if i < j else footroom_mwh[j:i]).min() for i, j in zip(buy, sell, strict=True)]
    )
    own_step_mwh, left_mwh = limits.power_mw * hours, limits.left_mw * hours
    spare_mwh = limits.charge_limit_mwh - np.maximum(total_mwh, 0).sum()
    return {
        "ageing": ticks < limits.hurdle_ticks,
        "direction": (own_mwh[buy] < 0) | (own_mwh[sell] > 0),
        "power": beyond(total_mwh, own_step_mwh, own_step_mwh) | (limits.power_mw == 0),
        "reserves": beyond(total_mwh, left_mwh, left_mwh),
        "connection": beyond(total_mwh, limits.charge_mw * hours, limits.discharge_mw * hours),
        "depth of discharge": beyond(total_mwh, limits.depth_mwh, limits.depth_mwh),
        "lot": beyond(own_mwh, lot_mwh, lot_mwh),
        "SOC": (room_mwh < need_mwh) | (lot_mwh <= 0),
        "cycles": spare_mwh + np.maximum(-total_mwh[buy], 0) + np.maximum(total_mwh[sell], 0) < need_mwh,
    }
