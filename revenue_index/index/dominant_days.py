"""Single days that make much of their year."""

import numpy as np

from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import LABELS

# One day dominates its year if it has this share of the revenue, and the year has enough days for that to be odd.
_DOMINANT_SHARE, _FEWEST_DAYS = 0.2, 60


def dominant_days(days: Days, eur_per_mw: Floats, market: str, zone: str) -> dict[int, str]:
    """A sentence for each, by its position among the sorted `days`."""
    years, notes = days.astype("datetime64[Y]"), {}
    for rows in np.split(np.arange(len(days)), np.flatnonzero(years[1:] != years[:-1]) + 1):
        if len(rows) < _FEWEST_DAYS:
            continue
        top, year_eur = int(rows[eur_per_mw[rows].argmax()]), eur_per_mw[rows].sum()
        if eur_per_mw[top] >= _DOMINANT_SHARE * year_eur > 0:
            revenue = f"{LABELS[market]} revenue in {zone}"
            whole = (
                f"that year's {revenue}"
                if len(rows) >= DAYS_PER_YEAR
                else f"the {revenue} on {len(rows)} days of {years[top]}"
            )
            notes[top] = f"One day, {days[top]}, is {eur_per_mw[top] / year_eur:.0%} of {whole}."
    return notes
