"""Single days that make much of their year."""

import numpy as np
import pandas as pd

from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR, as_days
from revenue_index.catalogue import LABELS, MARKETS, column_name, series_in

# One day dominates its year if it has this share of the revenue, and the year has enough days for that to be odd.
DOMINANT_SHARE, _FEWEST_DAYS = 0.2, 60


def dominant_days(days: Days, eur_per_mw: Floats, market: str, zone: str) -> dict[int, str]:
    """Return a sentence for each day that makes much of its year, by its position among the sorted `days`."""
    years, notes = days.astype("datetime64[Y]"), {}
    for rows in np.split(np.arange(len(days)), np.flatnonzero(years[1:] != years[:-1]) + 1):
        if len(rows) < _FEWEST_DAYS:
            continue
        top, year_eur = int(rows[eur_per_mw[rows].argmax()]), eur_per_mw[rows].sum()
        if eur_per_mw[top] >= DOMINANT_SHARE * year_eur > 0:
            revenue = f"{LABELS[market]} revenue in {zone}"
            whole = (
                f"that year's {revenue}"
                if len(rows) >= DAYS_PER_YEAR
                else f"the {revenue} on {len(rows)} days of {years[top]}"
            )
            notes[top] = f"One day, {days[top]}, is {eur_per_mw[top] / year_eur:.0%} of {whole}."
    return notes


def dominant_day_notes(daily: pd.DataFrame, battery: str, zone: str) -> list[str]:
    """Return a sentence for each of the battery's markets and years in which one day dominates."""
    markets = {series: found for (_, series), found in known_values(daily, battery).items() if series in MARKETS}
    return [note for market, found in markets.items() for note in dominant_days(*found, market, zone).values()]


def known_values(daily: pd.DataFrame, only: str | None = None) -> dict[tuple[str, str], tuple[Days, Floats]]:
    """Return the days that have a value, and those values, by battery and series; for all batteries, or `only` one."""
    days, (battery, names) = as_days(daily["day"]), daily["battery"].factorize()
    columns = {series: daily[column_name(series)].to_numpy(float) for series in series_in(daily.columns)}
    found = {}
    for position, name in enumerate(names):
        for series, column in columns.items() if only in (None, name) else ():
            if len(rows := np.flatnonzero((battery == position) & ~np.isnan(column))):
                found[name, series] = days[rows], column[rows]
    return found
