"""Sums and annualised means of a daily table, always with the days behind them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import column_name, series_in

# A figure that rests on less than this share of its period's days is marked.
ENOUGH_DAYS = 0.9


def is_thin(days: int, period_days: int) -> bool:
    """Tell whether a figure has days, but too few for its period."""
    return bool(0 < days < ENOUGH_DAYS * period_days)


def month_ends(days: pd.Series) -> NDArray[np.datetime64]:
    """Find the last day of each day's month."""
    next_months = days.to_numpy().astype("datetime64[M]") + 1
    ends: NDArray[np.datetime64] = (next_months.astype("datetime64[D]") - 1).astype("datetime64[s]")
    return ends


def summary(daily: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each battery and series: `days` with a value, their sum, and their mean times 365."""
    one_period = np.zeros(len(daily), np.int64)
    return _totals(daily, "span", one_period).drop(columns="span")


def monthly(daily: pd.DataFrame) -> pd.DataFrame:
    """Build the rows of monthly.csv."""
    return _totals(daily, "month", daily["day"].to_numpy().astype("datetime64[M]"))


def yearly(daily: pd.DataFrame) -> pd.DataFrame:
    """Build the rows of yearly.csv."""
    return _totals(daily, "year", daily["day"].dt.year.to_numpy())


def _totals(daily: pd.DataFrame, period_column: str, periods: NDArray[Any]) -> pd.DataFrame:
    """Build a row for each period, battery and series, in the order in which they come."""
    all_series = series_in(daily.columns)
    values = np.column_stack([daily[column_name(series)].to_numpy(float) for series in all_series])

    # Number each pair of a period and a battery.
    battery_numbers, batteries = daily["battery"].factorize()
    group_numbers, pairs = pd.factorize(periods.astype(np.int64) * len(batteries) + battery_numbers)
    groups = pd.DataFrame(values, copy=False).groupby(group_numbers)
    sums = groups.sum(min_count=1).to_numpy().ravel()
    counts = groups.count().to_numpy().ravel()

    # Each group's first row gives the labels for all of its series.
    _, first_rows = np.unique(group_numbers, return_index=True)
    label_rows = first_rows.repeat(len(all_series))
    period_labels = periods[label_rows]
    if np.issubdtype(period_labels.dtype, np.datetime64):
        period_labels = period_labels.astype(str)

    return pd.DataFrame(
        {
            period_column: period_labels,
            "battery": batteries.take(battery_numbers[label_rows]),
            "market": all_series * len(pairs),
            "days": counts,
            "eur_per_mw": sums,
            "eur_per_mw_year": sums / np.maximum(counts, 1) * DAYS_PER_YEAR,
        }
    )
