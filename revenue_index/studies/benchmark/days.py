"""The days on which an asset's revenue and the index can be compared."""

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Bools, Days
from revenue_index.calendar import ONE_DAY
from revenue_index.errors import InputError, counted
from revenue_index.notices import Notice
from revenue_index.studies.benchmark.actual import Actual

_MOST_SPANS = 50  # in a message


def compared_days(
    actual: Actual, priced: Days, first: np.datetime64 | None, last: np.datetime64 | None
) -> tuple[pd.Series, list[Notice]]:
    """Return the revenue [EUR] on each chosen day that both sides have, and notices about the other days.

    A month's revenue is spread evenly over its days, so a month counts whole or not at all. The first month with a
    revenue begins on `first`, if that lies within it.
    """
    after = (actual.periods[-1] + np.timedelta64(1, "M" if actual.is_monthly else "D")).astype("datetime64[D]")
    days = calendar.day_range(actual.periods[0].astype("datetime64[D]"), after - ONE_DAY)
    covered, notices = f"{days[0]} to {days[-1]}", []
    if first is not None and _begins_within_a_month(actual, first):
        days, month = days[days >= first], first.astype("datetime64[M]")
        count = counted(int((days.astype(month.dtype) == month).sum()), "day")
        problem = f"the asset is taken to have begun on {first}, so the revenue of {month} is set against {count}."
        notices.append(Notice("began_within_month", problem, "If it ran before, begin with a whole month."))
    periods = days.astype(actual.periods.dtype)
    period = np.unique(periods, return_inverse=True)[1]

    def in_whole_periods(has_day: Bools) -> Bools:
        return ~np.isin(period, period[~has_day])

    def list_periods(has_day: Bools) -> str:
        return ", ".join(map(str, np.unique(periods[has_day])))

    within = (days >= (days[0] if first is None else first)) & (days <= (days[-1] if last is None else last))
    chosen, has_index = in_whole_periods(within), in_whole_periods(np.isin(days, priced))
    has_actual = np.isin(periods, actual.periods[~np.isnan(actual.revenue_eur)])
    kept = chosen & has_actual & has_index
    if not kept.any():
        raise InputError(
            f"no chosen {'whole month' if actual.is_monthly else 'day'} has both an actual revenue and all its prices.",
            f"The revenue covers {covered}, and the prices {calendar.describe_days(priced) or 'no day'}. "
            "Add prices, or choose another --market.",
        )
    left_out = []
    if (cut := within & ~chosen).any():
        left_out.append(f"left out, as the chosen days are only a part: {list_periods(cut)}.")
    if (lacking := chosen & ~has_actual).any():
        left_out.append(
            f"left out, as there is no actual revenue: {calendar.describe_days(days[lacking], _MOST_SPANS)}."
        )
    if (lacking := chosen & has_actual & ~has_index).any():
        unpriced = calendar.describe_days(np.setdiff1d(days[lacking], priced), _MOST_SPANS)
        left_out.append(f"left out{f': {list_periods(lacking)}' * actual.is_monthly}, as the index lacks {unpriced}.")
    revenue_eur = actual.revenue_eur[actual.periods.searchsorted(periods[kept])] / np.bincount(period)[period[kept]]
    notices += [Notice("left_out", problem) for problem in left_out]
    return pd.Series(revenue_eur, days[kept].astype("datetime64[s]")), notices


def _begins_within_a_month(actual: Actual, first: np.datetime64) -> bool:
    """Return whether the day lies after the 1st of the first month with a revenue.

    An asset that earned in an earlier month was running on the 1st, so its revenue would be set against too few days.
    """
    earning, month = actual.periods[np.nan_to_num(actual.revenue_eur) != 0], first.astype("datetime64[M]")
    return bool(actual.is_monthly and len(earning) and earning[0] == month and first > month)
