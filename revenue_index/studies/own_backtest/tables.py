"""The tables that set a user's result beside the backtest and the mix. Both results cover the same days."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats
from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import BACKTEST, MARKETS, column_name
from revenue_index.index.result import Result
from revenue_index.markets.shapes import Capacity
from revenue_index.studies.own_backtest.gain import measure_gain, word_verdict

OWN = "own"
MIX = MARKETS[BACKTEST].plans_like
STAGE_KEYS = [stage.key for stage in MARKETS[BACKTEST].stages]
ALL_YEARS = "all"


class _Strategy(NamedTuple):
    """Where the values of one of the three strategies are found."""

    name: str
    result: Result
    market: str


def daily_table(own: Result, baseline: Result) -> pd.DataFrame:
    """Make backtest.csv."""
    table = own.daily[["day", "battery"]].copy()
    table[column_name(OWN)] = own.daily[column_name(BACKTEST)]
    for key in STAGE_KEYS:
        table[column_name(f"{OWN}_{key}")] = own.daily[column_name(f"{BACKTEST}_{key}")]
    for market in (BACKTEST, MIX):
        table[column_name(market)] = baseline.daily[column_name(market)]
    return table


def daily_gain(daily: pd.DataFrame, battery: str) -> pd.Series:
    """Compute by day what the battery earned above the backtest [EUR/MW]."""
    days = daily[daily["battery"] == battery].set_index("day")
    return days[column_name(OWN)] - days[column_name(BACKTEST)]


def gain_table(own: Result, baseline: Result) -> pd.DataFrame:
    """Give each battery's gain over the backtest, before and after ageing, with its intervals and a verdict."""
    daily = daily_table(own, baseline)
    rows = []
    for battery in own.settings.batteries:
        gain = measure_gain(own.days, daily_gain(daily, battery).to_numpy())
        net_gain = measure_gain(own.days, _net_eur_per_mw(own, battery) - _net_eur_per_mw(baseline, battery))
        row = {
            "battery": battery,
            "days": gain.days,
            "gain_eur_per_mw": gain.eur_per_mw,
            "gain_eur_per_mw_year": gain.eur_per_mw_year,
            "low_eur_per_mw_year": gain.low_eur_per_mw_year,
            "high_eur_per_mw_year": gain.high_eur_per_mw_year,
            "net_gain_eur_per_mw_year": net_gain.eur_per_mw_year,
            "net_low_eur_per_mw_year": net_gain.low_eur_per_mw_year,
            "net_high_eur_per_mw_year": net_gain.high_eur_per_mw_year,
            "verdict": word_verdict(gain, net_gain),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _net_eur_per_mw(result: Result, battery: str) -> Floats:
    """Compute by day the revenue less ageing of the plan that stands as the result's backtest."""
    return result.valuations[battery, BACKTEST].net_eur() / result.settings.batteries[battery].power_mw


def yearly_table(own: Result, baseline: Result) -> pd.DataFrame:
    """Sum up each strategy by year and over all years, with its stages and the share of its bids that was accepted."""
    strategies = [_Strategy(OWN, own, BACKTEST), _Strategy(BACKTEST, baseline, BACKTEST), _Strategy(MIX, baseline, MIX)]
    years = own.days.astype("datetime64[Y]").astype(str)
    days_by_period = {str(year): years == year for year in np.unique(years)}
    days_by_period[ALL_YEARS] = np.full(len(years), True)

    rows = []
    for battery in own.settings.batteries:
        amounts = {strategy.name: _daily_amounts(strategy, battery) for strategy in strategies}
        for period, is_in_period in days_by_period.items():
            for name, daily in amounts.items():
                rows.append({"battery": battery, "year": period, "strategy": name} | _figures(daily[is_in_period]))
    return pd.DataFrame(rows)


def _daily_amounts(strategy: _Strategy, battery: str) -> pd.DataFrame:
    """Tabulate by day a strategy's revenue, its stages and its bids. The mix places none."""
    daily = strategy.result.daily
    days = daily[daily["battery"] == battery]

    amounts = pd.DataFrame({"total": days[column_name(strategy.market)].to_numpy()})
    for key in STAGE_KEYS:
        amounts[key] = days[column_name(f"{strategy.market}_{key}")].to_numpy()

    amounts["bids"] = 0
    amounts["accepted"] = 0
    for stage in strategy.result.valuations[battery, strategy.market].stages.values():
        if isinstance(stage, Capacity):
            placed, accepted = stage.count_bids()
            amounts["bids"] += placed
            amounts["accepted"] += accepted
    return amounts


def _figures(amounts: pd.DataFrame) -> dict[str, float]:
    """Sum up some days of `_daily_amounts`."""
    sums = amounts.sum()
    years = len(amounts) / DAYS_PER_YEAR

    figures = {"days": len(amounts), "eur_per_mw": sums["total"], "eur_per_mw_year": sums["total"] / years}
    for key in STAGE_KEYS:
        figures[f"{key}_eur_per_mw_year"] = sums[key] / years
    figures["share_accepted"] = sums["accepted"] / sums["bids"] if sums["bids"] else np.nan
    return figures
