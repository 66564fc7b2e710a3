"""The gain over the backtest, and how much of it luck could explain.

Source: a block bootstrap with percentile limits. See "Your own forecasts and bids" in docs/method.md.
"""

from dataclasses import dataclass

import numpy as np

from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.errors import counted

FEWEST_WEEKS = 8

_DAYS_PER_WEEK = 7
_A_MONDAY = np.datetime64("1970-01-05")
_RESAMPLES = 10_000
_SEED = 0
_PERCENTILES = (2.5, 97.5)
_HALF_CENT = 0.005


@dataclass(frozen=True)
class Gain:
    """One battery's revenue above the backtest's. Without an interval, its limits are NaN."""

    days: int
    eur_per_mw: float
    eur_per_mw_year: float
    low_eur_per_mw_year: float
    high_eur_per_mw_year: float
    differing_days: int

    @property
    def verdict(self) -> str:
        """Say in a sentence how large the gain is, and whether it is more than luck."""
        if not self.differing_days:
            return f"Your plan earned the same as the backtest on each of {counted(self.days, 'day')}."

        direction = "more" if self.eur_per_mw >= 0 else "less"
        if np.isnan(self.low_eur_per_mw_year):
            return (
                f"Your plan earned {abs(self.eur_per_mw):,.0f} EUR/MW {direction} than the backtest in "
                f"{counted(self.days, 'day')}, but under {FEWEST_WEEKS} weeks are too few to tell that from luck."
            )

        if self.low_eur_per_mw_year > 0:
            finding = "is more than luck"
        elif self.high_eur_per_mw_year < 0:
            finding = "is more than bad luck"
        else:
            finding = "could be luck"
        interval = f"{self.low_eur_per_mw_year:+,.0f} to {self.high_eur_per_mw_year:+,.0f}"
        return (
            f"Your plan earned {abs(self.eur_per_mw_year):,.0f} EUR/MW a year {direction} than the backtest, "
            f"which {finding} (95 % interval of the gain: {interval})."
        )


def measure_gain(days: Days, gain_eur_per_mw: Floats) -> Gain:
    """Sum up the daily differences to the backtest, with an interval if there are enough of them."""
    low, high = np.nan, np.nan
    if len(days) >= FEWEST_WEEKS * _DAYS_PER_WEEK:
        low, high = np.percentile(_resampled_means(days, gain_eur_per_mw), _PERCENTILES) * DAYS_PER_YEAR

    return Gain(
        days=len(days),
        eur_per_mw=float(gain_eur_per_mw.sum()),
        eur_per_mw_year=float(gain_eur_per_mw.mean() * DAYS_PER_YEAR),
        low_eur_per_mw_year=float(low),
        high_eur_per_mw_year=float(high),
        differing_days=int((np.abs(gain_eur_per_mw) >= _HALF_CENT).sum()),
    )


def _resampled_means(days: Days, values: Floats) -> Floats:
    """Draw calendar weeks with replacement, and give each draw's mean by day. Days of one week are not independent."""
    week_numbers = (days - _A_MONDAY).astype(np.int64) // _DAYS_PER_WEEK
    _, week = np.unique(week_numbers, return_inverse=True)
    week_sums = np.bincount(week, weights=values)
    week_days = np.bincount(week)

    drawn = np.random.default_rng(_SEED).integers(len(week_sums), size=(_RESAMPLES, len(week_sums)))
    means: Floats = week_sums[drawn].sum(axis=1) / week_days[drawn].sum(axis=1)
    return means
