"""Single days that make much of their year's revenue."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR, as_days
from revenue_index.catalogue import LABELS, MARKETS, column_name, series_in
from revenue_index.notices import Notice

DOMINANT_SHARE = 0.2  # of a year's revenue
_FEWEST_DAYS = 60  # with fewer, it is not odd that one day has that share


@dataclass(frozen=True)
class DominantDay:
    """A day that earned a large share of its calendar year's revenue in one market."""

    market: str
    zone: str
    day: np.datetime64
    share: float  # of the year's revenue
    days_in_year: int  # that have a value

    def notice(self) -> Notice:
        """Warn of the day."""
        revenue = f"{LABELS[self.market]} revenue in {self.zone}"
        if self.days_in_year >= DAYS_PER_YEAR:
            whole = f"that year's {revenue}"
        else:
            whole = f"the {revenue} on {self.days_in_year} days of {self.day.astype('datetime64[Y]')}"

        return Notice("dominant_day", f"One day, {self.day}, is {self.share:.0%} of {whole}.")


def find_dominant_days(days: Days, eur_per_mw: Floats, market: str, zone: str) -> list[DominantDay]:
    """Find each calendar year's best day, where it makes much of that year. `days` must be sorted."""
    years = days.astype("datetime64[Y]")
    year_starts = np.flatnonzero(years[1:] != years[:-1]) + 1

    dominant = []
    for year_days, values in zip(np.split(days, year_starts), np.split(eur_per_mw, year_starts), strict=True):
        if len(year_days) < _FEWEST_DAYS:
            continue
        best = values.argmax()
        total = values.sum()
        if total > 0 and values[best] >= DOMINANT_SHARE * total:
            share = values[best] / total
            dominant.append(DominantDay(market, zone, year_days[best], share, len(year_days)))
    return dominant


def dominant_day_notices(daily: pd.DataFrame, battery: str, zone: str) -> list[Notice]:
    """Warn of each of the battery's markets and years in which one day dominates."""
    notices = []
    for (_, series), (days, eur_per_mw) in known_values(daily, battery).items():
        if series in MARKETS:
            notices += [day.notice() for day in find_dominant_days(days, eur_per_mw, series, zone)]
    return notices


def known_values(daily: pd.DataFrame, only: str | None = None) -> dict[tuple[str, str], tuple[Days, Floats]]:
    """Collect the days that have a value, and those values, by battery and series. `only` names a single battery."""
    days = as_days(daily["day"])
    battery_numbers, batteries = daily["battery"].factorize()
    columns = {series: daily[column_name(series)].to_numpy(float) for series in series_in(daily.columns)}

    known = {}
    for number, battery in enumerate(batteries):
        if only is not None and battery != only:
            continue
        is_battery = battery_numbers == number
        for series, eur_per_mw in columns.items():
            rows = np.flatnonzero(is_battery & ~np.isnan(eur_per_mw))
            if len(rows):
                known[battery, series] = (days[rows], eur_per_mw[rows])
    return known
