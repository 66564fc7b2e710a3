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
    def has_interval(self) -> bool:
        """Tell whether there were enough days for an interval."""
        return not np.isnan(self.low_eur_per_mw_year)

    @property
    def direction(self) -> str:
        """Word the gain's sign."""
        return "more" if self.eur_per_mw >= 0 else "less"

    @property
    def interval(self) -> str:
        """Word the interval's limits."""
        return f"{self.low_eur_per_mw_year:+,.0f} to {self.high_eur_per_mw_year:+,.0f}"

    @property
    def finding(self) -> str:
        """Word whether the interval leaves out zero."""
        if self.low_eur_per_mw_year > 0:
            return "is more than luck"
        if self.high_eur_per_mw_year < 0:
            return "is more than bad luck"
        return "could be luck"

    @property
    def verdict(self) -> str:
        """Say in a sentence how large the gain is, and whether it is more than luck."""
        if not self.differing_days:
            return f"Your plan earned the same as the backtest on each of {counted(self.days, 'day')}."

        if not self.has_interval:
            return (
                f"Your plan earned {abs(self.eur_per_mw):,.0f} EUR/MW {self.direction} than the backtest in "
                f"{counted(self.days, 'day')}, but under {FEWEST_WEEKS} weeks are too few to tell that from luck."
            )

        return (
            f"Your plan earned {abs(self.eur_per_mw_year):,.0f} EUR/MW a year {self.direction} than the backtest, "
            f"which {self.finding} (95 % interval of the gain: {self.interval})."
        )


def word_verdict(gain: Gain, net_gain: Gain) -> str:
    """Give the verdict on the revenue, and on the revenue less ageing if the two plans wear the battery differently."""
    if abs(net_gain.eur_per_mw - gain.eur_per_mw) < _HALF_CENT:
        return gain.verdict
    if not net_gain.has_interval:
        return f"{gain.verdict} After ageing, it earned {abs(net_gain.eur_per_mw):,.0f} {net_gain.direction}."
    return (
        f"{gain.verdict} After ageing, it earned {abs(net_gain.eur_per_mw_year):,.0f} {net_gain.direction}, "
        f"which {net_gain.finding} ({net_gain.interval})."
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
