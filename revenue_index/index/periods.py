"""Sums and annualised means of a daily table, always with the days behind them."""

import pandas as pd

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import column_of, series_in


def summary(daily: pd.DataFrame) -> pd.DataFrame:
    """A row for each battery and series: `days` with a value, their sum, and their mean times 365."""
    return _totals(daily, {})


def monthly(daily: pd.DataFrame) -> pd.DataFrame:
    return _totals(daily, {"month": daily["day"].to_numpy().astype("datetime64[M]").astype(str)})


def yearly(daily: pd.DataFrame) -> pd.DataFrame:
    return _totals(daily, {"year": daily["day"].dt.year.to_numpy()})


def _totals(daily: pd.DataFrame, period: dict[str, object]) -> pd.DataFrame:
    names = {column_of(series): series for series in series_in(daily.columns)}
    values = daily[["battery", *names]].rename(columns=names).assign(**period)
    groups = values.groupby([*period, "battery"], sort=False)
    sums, counts = groups.sum(min_count=1), groups.count()
    table = sums.index.repeat(len(names)).to_frame(index=False)
    table["market"] = list(names.values()) * len(sums)
    table["days"] = counts.to_numpy().ravel()
    table["eur_per_mw"] = sums.to_numpy(dtype=float).ravel()
    table["eur_per_mw_year"] = table["eur_per_mw"] / table["days"] * DAYS_PER_YEAR
    return table
