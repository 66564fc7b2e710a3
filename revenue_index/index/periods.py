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
    """Return whether a figure has days, but too few for its period."""
    return bool(0 < days < ENOUGH_DAYS * period_days)


def summary(daily: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each battery and series: `days` with a value, their sum, and their mean times 365."""
    return _totals(daily, "span", np.zeros(len(daily), np.int64)).drop(columns="span")


def monthly(daily: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of monthly.csv."""
    return _totals(daily, "month", daily["day"].to_numpy().astype("datetime64[M]"))


def yearly(daily: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of yearly.csv."""
    return _totals(daily, "year", daily["day"].dt.year.to_numpy())


def _totals(daily: pd.DataFrame, name: str, periods: NDArray[Any]) -> pd.DataFrame:
    """Return a row for each period, battery and series, in the order in which they come."""
    series = series_in(daily.columns)
    values = np.column_stack([daily[column_name(each)].to_numpy(float) for each in series])
    battery, batteries = daily["battery"].factorize()
    group = pd.factorize(periods.astype(np.int64) * len(batteries) + battery)[0]
    groups = pd.DataFrame(values, copy=False).groupby(group)
    sums, counts = groups.sum(min_count=1).to_numpy().ravel(), groups.count().to_numpy().ravel()
    first_rows = np.unique(group, return_index=True)[1].repeat(len(series))
    labels = periods[first_rows]
    return pd.DataFrame(
        {
            name: labels.astype(str) if labels.dtype.kind == "M" else labels,
            "battery": batteries.take(battery[first_rows]),
            "market": series * (len(first_rows) // len(series)),
            "days": counts,
            "eur_per_mw": sums,
            "eur_per_mw_year": sums / np.maximum(counts, 1) * DAYS_PER_YEAR,
        }
    )
