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
    """Find the revenue [EUR] on each chosen day that both sides have, with notices about the other days.

    A month's revenue is spread evenly over its days, so a month counts whole or not at all. The first month with a
    revenue begins on `first`, if that lies within it.
    """
    notices = []
    days = _covered_days(actual)
    if first is not None and _begins_within_a_month(actual, first):
        days = days[days >= first]
        notices.append(_late_start_notice(days))
    periods = days.astype(actual.periods.dtype)  # each day's month, or the day itself

    is_in_span = np.ones(len(days), np.bool_)
    if first is not None:
        is_in_span &= days >= first
    if last is not None:
        is_in_span &= days <= last

    is_chosen = _throughout_period(is_in_span, periods)
    has_actual = np.isin(periods, actual.periods[~np.isnan(actual.revenue_eur)])
    has_index = _throughout_period(np.isin(days, priced), periods)
    is_kept = is_chosen & has_actual & has_index
    if not is_kept.any():
        raise _nothing_to_compare(actual, priced)

    notices += _left_out_notices(
        partly_chosen=periods[is_in_span & ~is_chosen],
        without_actual=days[is_chosen & ~has_actual],
        without_index=days[is_chosen & has_actual & ~has_index],
        priced=priced,
        is_monthly=actual.is_monthly,
    )

    kept_periods, day_counts = np.unique(periods[is_kept], return_counts=True)
    period_eur = actual.revenue_eur[actual.periods.searchsorted(kept_periods)]
    daily_eur = np.repeat(period_eur / day_counts, day_counts)
    return pd.Series(daily_eur, days[is_kept].astype("datetime64[s]")), notices


def _covered_days(actual: Actual) -> Days:
    """List all days from the start of the first period to the end of the last."""
    one_period = np.timedelta64(1, "M" if actual.is_monthly else "D")
    first_day = actual.periods[0].astype("datetime64[D]")
    day_after = (actual.periods[-1] + one_period).astype("datetime64[D]")
    return calendar.day_range(first_day, day_after - ONE_DAY)


def _throughout_period(holds: Bools, periods: Days) -> Bools:
    """Check for each day whether a condition holds on all days of its period."""
    return ~np.isin(periods, periods[~holds])


def _begins_within_a_month(actual: Actual, first: np.datetime64) -> bool:
    """Check whether the day lies after the 1st of the first month with a revenue.

    An asset that earned in an earlier month was running on the 1st, so its revenue would be set against too few days.
    """
    earning_periods = actual.periods[np.nan_to_num(actual.revenue_eur) != 0]
    if not actual.is_monthly or not len(earning_periods):
        return False
    month = first.astype("datetime64[M]")
    return bool(earning_periods[0] == month and first > month)


def _late_start_notice(days: Days) -> Notice:
    """Say that the first month's revenue is set against only these of its days."""
    months = days.astype("datetime64[M]")
    count = counted(int((months == months[0]).sum()), "day")
    problem = f"the asset is taken to have begun on {days[0]}, so the revenue of {months[0]} is set against {count}."
    return Notice("began_within_month", problem, "If it ran before, begin with a whole month.")


def _nothing_to_compare(actual: Actual, priced: Days) -> InputError:
    covered = _covered_days(actual)
    period = "whole month" if actual.is_monthly else "day"
    priced_days = calendar.describe_days(priced) if len(priced) else "no day"
    return InputError(
        f"no chosen {period} has both an actual revenue and all its prices.",
        f"The revenue covers {covered[0]} to {covered[-1]}, and the prices {priced_days}. "
        "Add prices, or choose another --market.",
        code="nothing_to_compare",
    )


def _left_out_notices(
    partly_chosen: Days, without_actual: Days, without_index: Days, priced: Days, is_monthly: bool
) -> list[Notice]:
    """Say which days are left out, and why."""
    notices = []
    if len(partly_chosen):
        problem = f"left out, as the chosen days are only a part: {_list_months(partly_chosen)}."
        notices.append(Notice("partly_chosen_month", problem))

    if len(without_actual):
        problem = f"left out, as there is no actual revenue: {calendar.describe_days(without_actual, _MOST_SPANS)}."
        notices.append(Notice("no_actual_revenue", problem, days=_as_text(without_actual)))

    if len(without_index):
        unpriced = np.setdiff1d(without_index, priced)
        left_out = f"left out: {_list_months(without_index)}" if is_monthly else "left out"
        problem = f"{left_out}, as the index lacks {calendar.describe_days(unpriced, _MOST_SPANS)}."
        notices.append(Notice("no_index_value", problem, days=_as_text(unpriced)))
    return notices


def _list_months(days: Days) -> str:
    return ", ".join(_as_text(np.unique(days.astype("datetime64[M]"))))


def _as_text(days: Days) -> tuple[str, ...]:
    return tuple(str(day) for day in days)
