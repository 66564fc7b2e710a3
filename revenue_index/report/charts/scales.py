"""The ticks and limits of axes that show amounts or dates."""

import math

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from revenue_index.arrays import Floats
from revenue_index.report.charts.pictures import AXIS_GREY

MONTH_DAYS = 30.4

_HEADROOM = 1.05
_TALL_AXES_INCHES = 2
_DAY_LABEL_INCHES = 0.65
_MONTH_LABEL_INCHES = 0.5
_MONTH_STEPS = (1, 2, 3, 6)
_MOST_DAYS_LABELLED_BY_DAY = 150


def axes_width_inches(ax: Axes) -> float:
    """Measure the width of the axes, without their labels."""
    return ax.bbox.width / ax.figure.dpi


def set_amount_ticks(ax: Axes) -> None:
    """Put a few round numbers on the y axis, with commas between the thousands."""
    is_tall = ax.bbox.height / ax.figure.dpi > _TALL_AXES_INCHES
    ax.yaxis.set_major_locator(MaxNLocator(6 if is_tall else 4, steps=[1, 2, 2.5, 5, 10]))
    ax.yaxis.set_major_formatter("{x:,.10g}")


def range_from_zero(values: ArrayLike, headroom: float = _HEADROOM) -> tuple[float, float]:
    """Find limits that take in zero and all finite values, with a little room beyond them."""
    amounts = np.asarray(values, dtype=float)
    finite = amounts[np.isfinite(amounts)]
    low = headroom * finite.min(initial=0)
    high = headroom * finite.max(initial=0)
    return low, high or 1.0


def scale_from_zero(ax: Axes, values: ArrayLike | None = None, headroom: float = _HEADROOM) -> None:
    """Let the y axis take in zero and the values, which are by default all that is drawn."""
    low, high = range_from_zero(ax.dataLim.intervaly if values is None else values, headroom)
    ax.set_ylim(low, high)
    if low < 0:
        ax.axhline(0, color=AXIS_GREY, linewidth=0.8, zorder=1)


def date_positions(ax: Axes, times: ArrayLike) -> Floats:
    """Make the x axis one of dates, and return the positions on it of these times, which have no time zone."""
    ax.xaxis_date()
    return np.asarray(dates.date2num(np.asarray(times)), dtype=float)


def set_time_ticks(ax: Axes) -> None:
    """Label the x axis with hours, days, months or years, whichever suit its limits when it is drawn."""
    locator = dates.AutoDateLocator()
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def set_day_ticks(ax: Axes) -> None:
    """Label the x axis with whole days, or with months or years if it spans many days."""
    first, last = ax.get_xlim()
    if last - first >= _MOST_DAYS_LABELLED_BY_DAY:
        set_month_ticks(ax)
        return

    most_labels = axes_width_inches(ax) / _DAY_LABEL_INCHES
    step_days = math.ceil((last - first) / most_labels)
    ax.set_xticks(np.arange(math.ceil(first), last, step_days))
    ax.xaxis.set_major_formatter(dates.DateFormatter("%d %b\n%Y"))


def set_month_ticks(ax: Axes) -> None:
    """Label the x axis with months, or with years if even two months of each year would not fit."""
    first, last = ax.get_xlim()
    most_labels = axes_width_inches(ax) / _MONTH_LABEL_INCHES
    months_per_label = (last - first) / MONTH_DAYS / most_labels
    steps_that_fit = [step for step in _MONTH_STEPS if step >= months_per_label]
    if steps_that_fit:
        ax.xaxis.set_major_locator(dates.MonthLocator(range(1, 13, steps_that_fit[0])))
        ax.xaxis.set_major_formatter(dates.DateFormatter("%b\n%Y"))
    else:
        ax.xaxis.set_major_locator(dates.YearLocator(math.ceil(months_per_label / 12)))
        ax.xaxis.set_major_formatter(dates.DateFormatter("%Y"))
