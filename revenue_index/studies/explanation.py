"""One day, trade by trade."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import DayLike
from revenue_index.config import Settings
from revenue_index.config.settings import Batteries
from revenue_index.index.compute import Markets, compute
from revenue_index.index.result import Result
from revenue_index.index.schedules import trade_table
from revenue_index.markets import kernel, reserves, stack
from revenue_index.markets.products import mean_price_over, usual_hours
from revenue_index.markets.valuation import capture_rate, reserve_power_mw
from revenue_index.markets.wholesale import Pass, hurdle_ticks
from revenue_index.names import column_of, series_of
from revenue_index.prices.model import Prices, local_times
from revenue_index.verification.optimum import optimal_pass

_PAIRS_PER_CONDITION = 2


@dataclass(frozen=True, eq=False)
class Explanation:
    """Every table starts with `battery` and `market`. Amounts in `_eur` are before the capture rate."""

    result: Result
    totals: pd.DataFrame  # revenue, capture rate, the value in daily.csv, and the optimum
    trades: pd.DataFrame  # in the order taken
    blocked: pd.DataFrame  # the best pairs not taken, for each condition that blocks any
    reserves: pd.DataFrame  # block by block
    financial: pd.DataFrame  # the stack's financial trading, product by product


def explain(
    prices: Prices,
    day: DayLike,
    batteries: Batteries = None,
    markets: Markets = None,
    *,
    settings: Settings | None = None,
) -> Explanation:
    """How each of the day's values comes about."""
    result = compute(prices, batteries, markets, settings=settings, first_day=day, last_day=day)
    parts: dict[str, list[pd.DataFrame]] = {
        name: [] for name in ("totals", "trades", "blocked", "reserves", "financial")
    }
    for (_, values), battery in zip(result.daily.iterrows(), result.settings.batteries, strict=True):
        for series in series_of(result.markets):
            if not np.isnan(eur_per_mw := values[column_of(series)]):
                for name, table in _tables(result, battery, series, eur_per_mw).items():
                    labels = pd.DataFrame({"battery": battery, "market": series}, index=table.index)
                    parts[name].append(pd.concat([labels, table], axis=1))
    none = pd.DataFrame(columns=["battery", "market"])
    tables = {name: [table for table in found if len(table)] or found[:1] or [none] for name, found in parts.items()}
    return Explanation(result, **{name: pd.concat(found, ignore_index=True) for name, found in tables.items()})


def _tables(result: Result, battery: str, series: str, eur_per_mw: float) -> dict[str, pd.DataFrame]:
    total = dict.fromkeys(("revenue_eur", "capture_rate", "eur_per_mw", "greedy_eur", "optimum_eur"), np.nan)
    tables = {}
    if done := result.passes.get((battery, series)):
        tables = {"trades": trade_table(done), "blocked": blocked_pairs(done)}
        total["revenue_eur"] = tables["trades"]["profit_eur"].sum()
        total["greedy_eur"], total["optimum_eur"] = done.net_eur()[0], optimal_pass(done).net_eur()[0]
    elif series == "cross_financial":
        tables["financial"] = _financial(result, battery)
        total["revenue_eur"] = tables["financial"]["revenue_eur"].sum()
    elif series != "cross":
        tables["reserves"] = _blocks(result, battery, series)
        total["revenue_eur"] = tables["reserves"]["revenue_eur"].sum()
    if series != "cross":
        total["capture_rate"] = capture_rate(result.settings, series)
    return tables | {"totals": pd.DataFrame([total | {"eur_per_mw": eur_per_mw}])}


def _blocks(result: Result, battery: str, series: str) -> pd.DataFrame:
    prices = result.prices[series.removeprefix("cross_")].on(result.days)
    power_mw = reserve_power_mw(result.settings, result.settings.batteries[battery], series)
    pay_eur_per_mw = reserves.block_pay_eur_per_mw(prices)
    by_side = prices.values if prices.market == "afrr" else np.full((len(prices.hours), 2), np.nan)
    return pd.DataFrame(
        {
            "start": local_times(prices.start_s),
            "hours": prices.hours,
            "pos_eur_per_mw_h": by_side[:, 0],
            "neg_eur_per_mw_h": by_side[:, 1],
            "block_eur_per_mw": pay_eur_per_mw,
            "power_mw": power_mw,
            "revenue_eur": power_mw * pay_eur_per_mw,
        }
    )


def _financial(result: Result, battery: str) -> pd.DataFrame:
    da, id1 = result.passes[battery, "cross_da"].products, result.prices["id1"].on(result.days)
    power_mw = result.settings.batteries[battery].power_mw * result.settings.cross.financial.power_share
    return pd.DataFrame(
        {
            "start": local_times(da.start_s),
            "hours": da.hours,
            "da_eur_per_mwh": da.price,
            "id1_eur_per_mwh": mean_price_over(da, id1),
            "power_mw": power_mw,
            "revenue_eur": power_mw * stack.financial_eur_per_mw(da, id1),
        }
    )


def blocked_pairs(done: Pass) -> pd.DataFrame:
    """For a pass of one day: the best pairs left at the end, each with the first condition that it fails."""
    products, efficiency = done.products, done.limits.efficiency
    buy, sell = np.nonzero(~np.eye(len(products.hours), dtype=bool))
    ticks = np.rint(products.price * efficiency * kernel.TICKS_PER_EUR)[sell]
    ticks -= np.rint(products.price / efficiency * kernel.TICKS_PER_EUR)[buy]
    conditions = _failed_conditions(done, buy, sell, ticks)
    table = pd.DataFrame(
        {
            "buy_start": local_times(products.start_s[buy]),
            "sell_start": local_times(products.start_s[sell]),
            "buy_eur_per_mwh": products.price[buy],
            "sell_eur_per_mwh": products.price[sell],
            "spread_eur_per_mwh": ticks / kernel.TICKS_PER_EUR,
            "blocked_by": np.select(list(conditions.values()), list(conditions), "nothing"),
        }
    )
    # A pair whose two products already trade this way has been taken, in effect.
    untaken = table[~((done.flow_mwh[buy] > 0) & (done.flow_mwh[sell] < 0))]
    ranked = untaken.sort_values("spread_eur_per_mwh", ascending=False, kind="stable")
    return ranked.groupby("blocked_by").head(_PAIRS_PER_CONDITION).reset_index(drop=True)


def _failed_conditions(done: Pass, buy: Ints, sell: Ints, ticks: Floats) -> dict[str, Bools]:
    limits, own, total, stored = done.limits, done.flow_mwh, done.total_mwh, done.stored_mwh()
    lot = float(limits.lot_mwh(usual_hours(done.products))[0])
    need = (
        kernel.SMALLEST_TRADE * limits.energy_mwh
        if limits.partial_trades
        else lot - kernel.TOLERANCE * limits.energy_mwh
    )
    hours = done.products.hours

    def beyond(flow: Floats, limit: Floats | float) -> Bools:
        return (flow + need > limit)[buy] | (need - flow > limit)[sell]

    spans = [stored[min(i, j) : max(i, j)] for i, j in zip(buy, sell, strict=True)]
    room = np.where(
        buy < sell, [limits.high_mwh - span.max() for span in spans], [span.min() - limits.low_mwh for span in spans]
    )
    spare = limits.charge_limit_mwh - np.maximum(total, 0).sum()
    return {
        "ageing": ticks < hurdle_ticks(limits),
        "direction": (own[buy] < 0) | (own[sell] > 0),
        "power": beyond(total, limits.power_mw * hours) | (limits.power_mw == 0),
        "depth of discharge": beyond(total, limits.depth_mwh),
        "lot": beyond(own, lot),
        "SOC": (room < need) | (lot <= 0),
        "cycles": spare + np.maximum(-total[buy], 0) + np.maximum(total[sell], 0) < need,
    }
