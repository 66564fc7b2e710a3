"""Why a pass stopped: the best pairs that it did not take, and the condition that blocks each."""

import numpy as np
import pandas as pd

from revenue_index.arrays import Bools, Floats, Ints, Values
from revenue_index.markets.limits import SMALLEST_TRADE, TICKS_PER_EUR, TOLERANCE
from revenue_index.markets.products import usual_hours
from revenue_index.markets.shapes import Pass
from revenue_index.prices.model import local_times

_PAIRS_PER_CONDITION = 2


def blocked_pairs(trading_pass: Pass) -> pd.DataFrame:
    """List the best pairs left after a pass of one day, each with the first condition that it fails."""
    products = trading_pass.products
    efficiency = trading_pass.limits.efficiency
    buy, sell = np.nonzero(~np.eye(len(products.hours), dtype=bool))  # every ordered pair of two products
    sell_ticks = np.rint(products.price * efficiency * TICKS_PER_EUR)
    buy_ticks = np.rint(products.price / efficiency * TICKS_PER_EUR)
    spread_ticks = sell_ticks[sell] - buy_ticks[buy]

    failed = _failed_conditions(trading_pass, buy, sell, spread_ticks)
    table = pd.DataFrame(
        {
            "buy_start": local_times(products.start_s[buy]),
            "sell_start": local_times(products.start_s[sell]),
            "buy_eur_per_mwh": products.price[buy],
            "sell_eur_per_mwh": products.price[sell],
            "spread_eur_per_mwh": spread_ticks / TICKS_PER_EUR,
            "blocked_by": np.select(list(failed.values()), list(failed), "nothing"),
        }
    )

    # A pair whose two products already trade this way has been taken, in effect.
    is_taken = (trading_pass.flow_mwh[buy] > 0) & (trading_pass.flow_mwh[sell] < 0)
    ranked = table[~is_taken].sort_values("spread_eur_per_mwh", ascending=False, kind="stable")
    return ranked.groupby("blocked_by").head(_PAIRS_PER_CONDITION).reset_index(drop=True)


def _failed_conditions(trading_pass: Pass, buy: Ints, sell: Ints, spread_ticks: Floats) -> dict[str, Bools]:
    """Find the pairs that fail each condition for one more trade. The conditions are in the order of checking."""
    limits = trading_pass.limits
    hours = trading_pass.products.hours
    flow_mwh = trading_pass.flow_mwh  # of this pass; positive is charging
    total_mwh = trading_pass.total_mwh  # with the earlier passes
    lot_mwh = float(limits.lot_mwh(usual_hours(trading_pass.products))[0])
    if limits.partial_trades:
        least_trade_mwh = SMALLEST_TRADE * limits.energy_mwh
    else:
        least_trade_mwh = lot_mwh - TOLERANCE * limits.energy_mwh

    def would_exceed(current_mwh: Floats, max_charge_mwh: Values, max_discharge_mwh: Values) -> Bools:
        cannot_buy = current_mwh + least_trade_mwh > max_charge_mwh
        cannot_sell = least_trade_mwh - current_mwh > max_discharge_mwh
        return cannot_buy[buy] | cannot_sell[sell]

    at_full_power_mwh = limits.power_mw * hours
    beside_reserves_mwh = limits.left_mw * hours
    # A trade uses no cycles where it only undoes an earlier flow.
    spare_mwh = limits.charge_limit_mwh - np.maximum(total_mwh, 0).sum()
    within_cycles_mwh = spare_mwh + np.maximum(-total_mwh[buy], 0) + np.maximum(total_mwh[sell], 0)
    return {
        "ageing": spread_ticks < limits.hurdle_ticks,
        "direction": (flow_mwh[buy] < 0) | (flow_mwh[sell] > 0),
        "power": would_exceed(total_mwh, at_full_power_mwh, at_full_power_mwh) | (limits.power_mw == 0),
        "reserves": would_exceed(total_mwh, beside_reserves_mwh, beside_reserves_mwh),
        "connection": would_exceed(total_mwh, limits.charge_mw * hours, limits.discharge_mw * hours),
        "depth of discharge": would_exceed(total_mwh, limits.depth_mwh, limits.depth_mwh),
        "lot": would_exceed(flow_mwh, lot_mwh, lot_mwh),
        "SOC": (_room_mwh(trading_pass, buy, sell) < least_trade_mwh) | (lot_mwh <= 0),
        "cycles": within_cycles_mwh < least_trade_mwh,
    }


def _room_mwh(trading_pass: Pass, buy: Ints, sell: Ints) -> Floats:
    """Compute how much each pair could trade before the level between its two products leaves its range."""
    stored_mwh = trading_pass.stored_mwh()
    headroom_mwh = trading_pass.limits.high_mwh - stored_mwh
    footroom_mwh = stored_mwh - trading_pass.limits.low_mwh

    room_mwh = []
    for bought_at, sold_at in zip(buy, sell, strict=True):
        if bought_at < sold_at:
            room_mwh.append(headroom_mwh[bought_at:sold_at].min())
        else:
            room_mwh.append(footroom_mwh[sold_at:bought_at].min())
    return np.array(room_mwh)
