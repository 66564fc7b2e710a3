"""Drawing series over time: prices, and revenue by day, by month and by stage."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from revenue_index.arrays import Bools, Floats
from revenue_index.calendar import HOUR_S
from revenue_index.catalogue import Market, colour
from revenue_index.prices.model import MarketPrices, local_times
from revenue_index.report.charts.pictures import GREY
from revenue_index.report.charts.scales import MONTH_DAYS, date_positions
from revenue_index.results.summary import ZoneSummary

MEAN_DAYS = 30
FEWEST_DAYS_FOR_MEAN = 20

_MOST_MARKED_POINTS = 45  # in a longer line, only lone points get a marker
_MOST_SINGLE_DAYS = 400  # small axes have no more pixels than this
_MOST_DAYS_IN_BOLD = 14  # prices of more days get a thinner line
_BAR_DAYS = 0.84 * MONTH_DAYS


def draw_price_steps(ax: Axes, prices: MarketPrices, market: str) -> list[Line2D]:
    """Draw each product as a level step, with a break where days are missing. A second direction is grey."""
    end_s = prices.start_s + (prices.hours * HOUR_S).astype(int)
    at_starts = pd.DataFrame(prices.values, index=prices.start_s)
    at_ends = pd.DataFrame(prices.values, index=end_s - 1)
    corners = pd.concat([at_starts, at_ends])

    # A row without prices at the start of each gap breaks the line.
    is_before_gap = end_s[:-1] < prices.start_s[1:]
    corners = corners.reindex(np.union1d(corners.index, end_s[:-1][is_before_gap]))

    positions = date_positions(ax, local_times(corners.index.to_numpy()).tz_localize(None))
    width = 1.2 if len(prices.days) <= _MOST_DAYS_IN_BOLD else 0.5
    lines = []
    for direction, shade in zip(corners.columns, [colour(market), GREY], strict=False):
        lines += ax.plot(positions, corners[direction].to_numpy(), color=shade, linewidth=width)
    return lines


def rolling_mean(daily: pd.Series) -> Floats:
    """Compute the 30-day mean on each day that has a value."""
    mean = daily.rolling(MEAN_DAYS, min_periods=FEWEST_DAYS_FOR_MEAN).mean()
    return np.where(daily.notna(), mean, np.nan)


def draw_days(ax: Axes, daily: pd.Series, market: str) -> None:
    """Draw a market's daily values and their mean. Days that would share a pixel become a band from low to high."""
    positions = date_positions(ax, daily.index)
    values = daily.to_numpy()
    mean = rolling_mean(daily)
    days_per_point = math.ceil(len(values) / _MOST_SINGLE_DAYS)

    if days_per_point > 1:
        _draw_band(ax, positions, values, days_per_point, market)
    elif np.isnan(mean).all():
        _draw_line(ax, positions, values, market, linewidth=1.2, markersize=2.5)
    else:
        _draw_line(ax, positions, values, market, linewidth=0.6, markersize=2.5, alpha=0.4)
    ax.plot(positions[::days_per_point], mean[::days_per_point], color=colour(market), linewidth=1.8)


def _draw_band(ax: Axes, positions: Floats, values: Floats, days_per_point: int, market: str) -> None:
    """Fill the range between the lowest and the highest value of each few days."""
    firsts = np.arange(0, len(values), days_per_point)
    lows = np.fmin.reduceat(values, firsts)
    highs = np.fmax.reduceat(values, firsts)
    ax.fill_between(positions[firsts], lows, highs, color=colour(market), alpha=0.3, linewidth=0)

    is_lone = _are_lone(highs)
    if is_lone.any():
        ax.plot(positions[firsts][is_lone], highs[is_lone], "o", color=colour(market), markersize=2.5)


def draw_months(ax: Axes, months: pd.DataFrame, is_thin: pd.DataFrame, headline: str) -> None:
    """Draw a line for each market, which is a column of `months`, with rings on its thin months."""
    positions = date_positions(ax, months.index)
    for market in months.columns:
        values = months[market].to_numpy()
        width = 2.4 if market == headline else 1.3
        _draw_line(ax, positions, values, market, linewidth=width, markersize=3.5)
        _draw_rings(ax, positions, values, is_thin[market].to_numpy(), market)


def stage_months(summary: ZoneSummary, battery: str, market: Market) -> tuple[pd.DataFrame, Bools]:
    """Select a market's stages [kEUR/MW a year] from its first month to its last, and say which months are thin."""
    months = summary.months(battery)
    is_thin = summary.months(battery, "is_thin")[market.name]
    first = months[market.name].first_valid_index()
    last = months[market.name].last_valid_index()
    return months.loc[first:last, summary.earning_stages(market)] / 1000, is_thin.loc[first:last].to_numpy()


def draw_stages(ax: Axes, months: pd.DataFrame, is_thin: Bools, market: str) -> None:
    """Draw each month as a pile of the market's stages, with a ring on top of a thin month."""
    positions = date_positions(ax, months.index)
    tops = draw_piles(ax, months, [colour(stage) for stage in months.columns])
    _draw_rings(ax, positions, tops, is_thin, market)


def draw_piles(ax: Axes, months: pd.DataFrame, colours: list[str], bar_days: float = _BAR_DAYS) -> Floats:
    """Pile up each month's gains from zero, column by column, and hang its losses below. Return the piles' tops."""
    lefts, rights = month_bar_edges(ax, months.index, bar_days)
    gains = np.zeros(len(months))
    losses = np.zeros(len(months))
    for column, shade in zip(months.columns, colours, strict=True):
        heights = months[column].to_numpy(dtype=float)
        bases = np.where(heights < 0, losses, gains)
        outlines = _bar_outlines(lefts, rights, bases, bases + heights)
        # One collection is many times quicker than `ax.bar`, which makes an artist for each month.
        bars = PolyCollection(outlines, facecolors=shade, linewidths=0, snap=True)
        bars.sticky_edges.y.append(0)
        ax.add_collection(bars)

        gains = gains + np.maximum(heights, 0)
        losses = losses + np.minimum(heights, 0)
    ax.autoscale_view()
    return gains


def month_bar_edges(ax: Axes, months: pd.DatetimeIndex, bar_days: float) -> tuple[Floats, Floats]:
    """Find the left and right edges of the months' bars. A longer month's is wider, so that all gaps are the same."""
    lefts = date_positions(ax, months) - bar_days / 2
    extra_days = months.days_in_month.to_numpy() - MONTH_DAYS
    return lefts, lefts + bar_days + extra_days


def _bar_outlines(lefts: Floats, rights: Floats, bases: Floats, ends: Floats) -> list[list[tuple[float, float]]]:
    """List the four corners of each bar that has a value."""
    outlines = []
    for left, right, base, end in zip(lefts, rights, bases, ends, strict=True):
        if not np.isnan(end):
            outlines.append([(left, base), (right, base), (right, end), (left, end)])
    return outlines


def _draw_line(ax: Axes, positions: Floats, values: Floats, market: str, **style: Any) -> None:
    """Draw a line with gaps. It marks all its points if they are few, and otherwise those that no line would show."""
    is_marked = ~np.isnan(values) if len(values) <= _MOST_MARKED_POINTS else _are_lone(values)
    ax.plot(positions, values, color=colour(market), marker="o", markevery=is_marked, **style)


def _are_lone(values: Floats) -> Bools:
    """Tell which values have a gap on both sides."""
    is_known = ~np.isnan(values)
    is_known_before = np.append(False, is_known[:-1])
    is_known_after = np.append(is_known[1:], False)
    return np.asarray(is_known & ~is_known_before & ~is_known_after)


def _draw_rings(ax: Axes, positions: Floats, values: Floats, is_ringed: Bools, market: str) -> None:
    if is_ringed.any():
        ax.plot(positions[is_ringed], values[is_ringed], "o", color=colour(market), markersize=5, mfc="white")
