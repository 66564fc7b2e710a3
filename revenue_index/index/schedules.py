"""Schedules, trades and uses as tables."""

import numpy as np
import pandas as pd

from revenue_index.markets import accounting
from revenue_index.markets.shapes import Capacity, Pass, Uses, Valuation
from revenue_index.markets.wholesale import list_trades
from revenue_index.prices.model import NO_DAYS, local_times


def schedule_table(schedule: Pass) -> pd.DataFrame:
    """Tabulate each product, with its price, flows, stored energy and revenue."""
    products = schedule.products
    stored_mwh = schedule.stored_mwh()
    return pd.DataFrame(
        {
            "start": local_times(products.start_s),
            "hours": products.hours,
            "price_eur_per_mwh": products.price,
            "flow_mwh": schedule.flow_mwh,
            "total_flow_mwh": schedule.total_mwh,
            "stored_mwh": stored_mwh,
            "soc": stored_mwh / schedule.limits.energy_mwh,
            "revenue_eur": schedule.cash_eur() + 0.0,  # adding zero turns -0.0 into 0.0
        }
    )


def trade_table(schedule: Pass) -> pd.DataFrame:
    """Tabulate each trade, in the order taken, with what it adds to the revenue."""
    products = schedule.products
    efficiency = schedule.limits.efficiency
    buy_rows, sell_rows, volume_mwh = list_trades(schedule).T
    buy = buy_rows.astype(np.int64)
    sell = sell_rows.astype(np.int64)

    # A trade's profit is what it adds to the schedule before it, since undoing a flow also undoes its losses.
    rows = np.column_stack([buy, sell]).ravel()
    legs_mwh = np.column_stack([volume_mwh, -volume_mwh]).ravel()
    before_mwh = pd.Series(legs_mwh).groupby(rows).cumsum().to_numpy() - legs_mwh
    if schedule.base_mwh is not None:
        before_mwh += schedule.base_mwh[rows]
    cash_eur = accounting.cash_eur(products.price[rows], legs_mwh, efficiency, before_mwh)
    buy_eur, sell_eur = cash_eur.reshape(-1, 2).T

    return pd.DataFrame(
        {
            "buy_start": local_times(products.start_s[buy]),
            "sell_start": local_times(products.start_s[sell]),
            "buy_eur_per_mwh": products.price[buy],
            "sell_eur_per_mwh": products.price[sell],
            "spread_eur_per_mwh": efficiency * products.price[sell] - products.price[buy] / efficiency,
            "volume_mwh": volume_mwh,
            "profit_eur": buy_eur + sell_eur,
        }
    )


def uses_table(uses: Uses) -> pd.DataFrame:
    """Tabulate each block, with its use and the reserves that it sells."""
    return pd.DataFrame(
        {
            "start": local_times(uses.start_s),
            "hours": uses.hours,
            "use": pd.Index(uses.names).take(uses.chosen),
            **{f"{reserve}_mw": sold_mw for reserve, sold_mw in uses.sold_mw.items()},
        }
    )


def bids_table(valuations: dict[tuple[str, str], Valuation], market: str) -> pd.DataFrame:
    """Tabulate how many bids each battery placed in one market on each day, and how many were accepted."""
    by_battery = {}
    for (battery, valued_market), valuation in valuations.items():
        for stage in valuation.stages.values():
            if valued_market == market and isinstance(stage, Capacity) and stage.bids:
                by_battery[battery] = stage

    # The empty first parts give the columns their types, even without any battery.
    days = [NO_DAYS]
    batteries = [np.empty(0, str)]
    placed = [np.empty(0, np.int64)]
    accepted = [np.empty(0, np.int64)]
    for name, stage in by_battery.items():
        placed_by_day, accepted_by_day = stage.count_bids()
        days.append(stage.products.days)
        batteries.append(np.full(len(stage.products.days), name))
        placed.append(placed_by_day)
        accepted.append(accepted_by_day)

    table = pd.DataFrame(
        {
            "day": np.concatenate(days).astype("datetime64[s]"),
            "battery": np.concatenate(batteries),
            "bids": np.concatenate(placed),
            "accepted": np.concatenate(accepted),
        }
    )
    return table.sort_values("day", kind="stable", ignore_index=True)
