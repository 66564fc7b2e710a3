"""Schedules, trades and uses as tables."""

import numpy as np
import pandas as pd

from revenue_index.markets import accounting
from revenue_index.markets.shapes import Capacity, Pass, Uses
from revenue_index.markets.wholesale import list_trades
from revenue_index.prices.model import NO_DAYS, local_times


def schedule_table(done: Pass) -> pd.DataFrame:
    """Return a row for each product, with its price, flows, stored energy and revenue."""
    products, limits = done.products, done.limits
    stored_mwh = done.stored_mwh()
    return pd.DataFrame(
        {
            "start": local_times(products.start_s),
            "hours": products.hours,
            "price_eur_per_mwh": products.price,
            "flow_mwh": done.flow_mwh,
            "total_flow_mwh": done.total_mwh,
            "stored_mwh": stored_mwh,
            "soc": stored_mwh / limits.energy_mwh,
            "revenue_eur": done.cash_eur() + 0.0,
        }
    )


def trade_table(done: Pass) -> pd.DataFrame:
    """Return a row for each trade, in the order taken, with what it adds to the revenue."""
    products, efficiency = done.products, done.limits.efficiency
    trades = list_trades(done)
    buy, sell, volume_mwh = trades[:, 0].astype(np.int64), trades[:, 1].astype(np.int64), trades[:, 2]

    # A trade's profit is what it adds to the schedule before it, since undoing a flow also undoes its losses.
    rows, legs_mwh = np.column_stack([buy, sell]).ravel(), np.column_stack([volume_mwh, -volume_mwh]).ravel()
    before_mwh = pd.Series(legs_mwh).groupby(rows).cumsum().to_numpy() - legs_mwh
    if done.base_mwh is not None:
        before_mwh += done.base_mwh[rows]
    cash_eur = accounting.cash_eur(products.price[rows], legs_mwh, efficiency, before_mwh)
    return pd.DataFrame(
        {
            "buy_start": local_times(products.start_s[buy]),
            "sell_start": local_times(products.start_s[sell]),
            "buy_eur_per_mwh": products.price[buy],
            "sell_eur_per_mwh": products.price[sell],
            "spread_eur_per_mwh": efficiency * products.price[sell] - products.price[buy] / efficiency,
            "volume_mwh": volume_mwh,
            "profit_eur": cash_eur[::2] + cash_eur[1::2],
        }
    )


def uses_table(uses: Uses) -> pd.DataFrame:
    """Return a row for each block, with its use and the reserves that it sells."""
    return pd.DataFrame(
        {
            "start": local_times(uses.start_s),
            "hours": uses.hours,
            "use": pd.Index(uses.names).take(uses.chosen),
            **{f"{reserve}_mw": sold_mw for reserve, sold_mw in uses.sold_mw.items()},
        }
    )


def bids_table(by_battery: dict[str, Capacity]) -> pd.DataFrame:
    """Return each day's number of bids that were placed and accepted, for each battery."""
    days = [stage.products.days for stage in by_battery.values()]
    day = np.concatenate([NO_DAYS, *days]).astype("datetime64[s]")
    battery = np.repeat(np.array(list(by_battery), str), list(map(len, days)))
    bids, accepted = np.hstack([np.zeros((2, 0), np.int64), *(stage.count_bids() for stage in by_battery.values())])
    order = day.argsort(kind="stable")
    return pd.DataFrame(
        {"day": day[order], "battery": battery[order], "bids": bids[order], "accepted": accepted[order]}
    )
