"""The market's prices and what the battery did, in a month and in the two that it is compared with."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import MARKETS
from revenue_index.index.periods import is_thin
from revenue_index.index.price_statistics import DAYS_COLUMNS, SPREAD_HOURS, STATISTICS
from revenue_index.markets.streams import STREAMS
from revenue_index.results.month.dates import Month, day_hours
from revenue_index.results.month.history import ZoneHistory


@dataclass(frozen=True)
class Indicator:
    """A figure for each month of `Month.with_compared`."""

    name: str
    label: str
    unit: str
    decimals: int
    values: list[float | None]
    are_thin: list[bool]


def market_indicators(history: ZoneHistory, battery: str, month: Month) -> list[Indicator]:
    """List the price statistics that the month has. The spread is the one nearest to the battery's duration."""
    duration_hours = _duration_hours(history, battery)
    spread_hours = min(SPREAD_HOURS, key=lambda hours: abs(hours - duration_hours))
    decimals_by_column = {
        "da_mean_eur_per_mwh": 2,
        f"da_tb{spread_hours}_eur_per_mw": 0,
        "da_negative_hours": 1,
        "fcr_mean_eur_per_mw_h": 2,
        "afrr_up_mean_eur_per_mw_h": 2,
        "afrr_down_mean_eur_per_mw_h": 2,
    }

    indicators = []
    for column, decimals in decimals_by_column.items():
        if history.statistic(month, column) is None:
            continue
        statistic = STATISTICS[column]
        values = []
        are_thin = []
        for compared in month.with_compared:
            days = history.statistic(compared, DAYS_COLUMNS[statistic.market]) or 0
            values.append(history.statistic(compared, column))
            are_thin.append(is_thin(int(days), compared.length))
        indicators.append(Indicator(column, statistic.label, statistic.unit, decimals, values, are_thin))
    return indicators


def activity_indicators(history: ZoneHistory, battery: str, market: str, month: Month) -> list[Indicator]:
    """List what the battery did in the market: the mean MW of each reserve, its cycles and its accepted bids."""
    figures = history.figures(battery, market)
    are_thin = [compared in figures and figures[compared].is_thin for compared in month.with_compared]

    def indicator(name: str, label: str, unit: str, decimals: int, value: Callable[[Month], float | None]) -> Indicator:
        return Indicator(name, label, unit, decimals, [value(compared) for compared in month.with_compared], are_thin)

    indicators = []
    for name in history.sales(battery, market, figures[month]) or {}:
        usage = partial(_usage, history, battery, market, name)
        if STREAMS[name].reserve:
            indicators.append(indicator(name, f"{STREAMS[name].label} sold", "MW per MW", 2, usage))
        else:
            indicators.append(indicator(name, "Traded", "cycles a day", 2, usage))

    if MARKETS[market].plans_like and history.share_of_bids_accepted(battery, month) is not None:
        accepted = partial(_percent_accepted, history, battery)
        indicators.append(indicator("accepted", "aFRR bids accepted", "%", 0, accepted))
    return indicators


def _usage(history: ZoneHistory, battery: str, market: str, stream: str, month: Month) -> float | None:
    """Compute a reserve's mean MW that were paid, per MW installed, or else trading's cycles a day."""
    figure = history.figures(battery, market).get(month)
    sales = history.sales(battery, market, figure) if figure else None
    if not figure or not sales or stream not in sales:
        return None

    volume_per_day = sales[stream].volume_per_mw_year / DAYS_PER_YEAR
    if not STREAMS[stream].reserve:
        return volume_per_day / _duration_hours(history, battery)

    hours = day_hours(month)
    if figure.days < figure.period_days:
        hours = hours[~np.isnan(history.by_day(battery, market, month))]
    return volume_per_day * len(hours) / float(hours.sum())


def _percent_accepted(history: ZoneHistory, battery: str, month: Month) -> float | None:
    share = history.share_of_bids_accepted(battery, month)
    return None if share is None else 100 * share


def _duration_hours(history: ZoneHistory, battery: str) -> float:
    listed = history.summary.listed_settings.batteries[battery]
    return listed.energy_mwh / listed.power_mw
