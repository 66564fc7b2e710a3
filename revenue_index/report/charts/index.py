"""The charts of one zone's index: by day, by month, by stage and by battery."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from revenue_index.catalogue import LABELS, Market, colour
from revenue_index.errors import counted
from revenue_index.report import wording
from revenue_index.report.charts import scales, series
from revenue_index.report.charts.frame import (
    LETTER_INCHES,
    LINE_INCHES,
    NARROW_INCHES,
    WIDE_INCHES,
    Frame,
    Margins,
    series_keys,
)
from revenue_index.report.charts.pictures import GREY, picture_files
from revenue_index.results.layout import file_part, stages_kind
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES

ChartOfWidth = Callable[[float], Figure]  # takes the figure's width in inches

_MONTHLY_UNIT = "kEUR/MW a year: each month's mean day times 365."
_MONTH_MARGIN_DAYS = 21  # before the first month and after the last
_FEWEST_MARKETS_IN_TWO_COLUMNS = 4
_DAILY_MARGINS = Margins(top=0.35, bottom=0.5, between_rows=0.38, between_columns=0.8)
_GROUP_WIDTH = 0.84  # of a battery's bars, as a share of the distance to the next battery
_FEWEST_LEVEL_LETTERS = 8  # with less room, the batteries' names stand upright
_MOST_UPRIGHT_LETTERS = 30


def chart_files(summary: ZoneSummary, are_few: bool = False) -> dict[str, bytes]:
    """Draw a zone's charts and return their files. With `are_few`, draw only the lead battery's charts by month."""
    charts: dict[str, ChartOfWidth] = {}
    if not are_few:
        charts["batteries"] = partial(batteries_chart, summary)

    batteries = [summary.lead_battery] if are_few else summary.batteries
    for battery in batteries:
        ending = file_part(summary.batteries, battery)
        if not are_few:
            charts[f"daily-{ending}"] = partial(daily_chart, summary, battery)
        charts[f"monthly-{ending}"] = partial(monthly_chart, summary, battery)
        for market in summary.staged:
            charts[f"{stages_kind(market)}-{ending}"] = partial(stages_chart, market, summary, battery)
    return page_chart_files(charts)


def page_chart_files(charts: Mapping[str, ChartOfWidth]) -> dict[str, bytes]:
    """Draw each of a page's charts as PNG and SVG, and again as a narrow SVG for phones."""
    files: dict[str, bytes] = {}
    for name, chart in charts.items():
        files |= picture_files(f"charts/{name}", partial(chart, WIDE_INCHES))
        files |= picture_files(f"charts/{name}.narrow", partial(chart, NARROW_INCHES), ["svg"])
    return files


def _frame(
    summary: ZoneSummary, title: str, unit: str, legend: Sequence[Patch], notes: Sequence[str], width_inches: float
) -> Frame:
    """Make a frame whose subtitle names the zone and the unit."""
    subtitle = f"{ZONES[summary.zone].title}. {unit}"
    return Frame(title, subtitle, legend, notes, generated=summary.generated, width_inches=width_inches)


def daily_chart(summary: ZoneSummary, battery: str, width_inches: float = WIDE_INCHES) -> Figure:
    """Chart a battery's daily values, with separate axes for each market."""
    markets = summary.markets
    has_two_columns = width_inches > NARROW_INCHES and len(markets) >= _FEWEST_MARKETS_IN_TWO_COLUMNS
    columns = 2 if has_two_columns else 1
    rows = math.ceil(len(markets) / columns)

    title = f"Daily revenue, {wording.battery_words(summary, battery)}"
    frame = _frame(summary, title, _daily_unit(summary, battery), [], summary.caveats, width_inches)
    figure, grid = frame.grid(rows, columns, 2.3 if rows == 1 else 1.0, _DAILY_MARGINS)

    for place, market in enumerate(markets):
        ax = figure.add_subplot(grid[place])
        _draw_market_days(ax, summary.values(battery, market), market)
        is_lowest_of_column = place + columns >= len(markets)
        if is_lowest_of_column:
            scales.set_day_ticks(ax)
        else:
            ax.xaxis.set_visible(False)
    return figure


def _daily_unit(summary: ZoneSummary, battery: str) -> str:
    """Say how to read the chart of daily values."""
    unit = "EUR/MW a day."
    if len(summary.by_battery[battery]) >= series.FEWEST_DAYS_FOR_MEAN:
        unit = f"EUR/MW a day, with the {series.MEAN_DAYS}-day mean in bold."
    if len(summary.markets) > 1:
        unit += " Each market has its own scale."
    return unit


def _draw_market_days(ax: Axes, daily: pd.Series, market: str) -> None:
    """Draw a market's days on a scale that leaves out a few spikes, since they would flatten all else."""
    series.draw_days(ax, daily, market)
    _set_date_limits(ax, daily.index, margin_days=0.5)

    highest_usual = min(daily.max(), 2 * daily.quantile(0.99))
    scales.scale_from_zero(ax, [daily.min(), highest_usual, *series.rolling_mean(daily), 1])
    scales.set_amount_ticks(ax)

    title = LABELS[market]
    days_above = (daily > ax.get_ylim()[1]).sum()
    if days_above:
        title += f"  ({days_above} above the scale)"
    ax.set_title(title)


def monthly_chart(summary: ZoneSummary, battery: str, width_inches: float = WIDE_INCHES) -> Figure:
    """Chart a battery's annualised months, with a line for each market."""
    markets = summary.markets
    months = summary.months(battery)[markets] / 1000
    is_thin = summary.months(battery, "is_thin")[markets]

    title = f"Annualised revenue by month, {wording.battery_words(summary, battery)}"
    notes = list(summary.caveats)
    if is_thin.any(axis=None):
        notes.insert(0, wording.THIN_MONTH)
    figure, ax = _frame(summary, title, _MONTHLY_UNIT, series_keys(markets), notes, width_inches).axes()

    series.draw_months(ax, months, is_thin, summary.headline.name)
    _scale_months(ax, months.index)
    return figure


def stages_chart(market: Market, summary: ZoneSummary, battery: str, width_inches: float = WIDE_INCHES) -> Figure:
    """Chart a market's annualised months as piles of its stages."""
    months, is_thin = series.stage_months(summary, battery, market)

    title = f"{market.label} by stage, {wording.battery_words(summary, battery)}"
    notes = list(summary.caveats_for([market.name]))
    if is_thin.any():
        notes.insert(0, wording.THIN_MONTH)
    figure, ax = _frame(summary, title, _MONTHLY_UNIT, series_keys(months.columns), notes, width_inches).axes()

    series.draw_stages(ax, months, is_thin, market.name)
    _scale_months(ax, months.index)
    return figure


def _scale_months(ax: Axes, months: pd.DatetimeIndex) -> None:
    """Set the limits and the ticks of a chart by month."""
    _set_date_limits(ax, months, _MONTH_MARGIN_DAYS)
    scales.set_month_ticks(ax)
    scales.scale_from_zero(ax)
    scales.set_amount_ticks(ax)
    for line in ax.lines:
        line.set_clip_on(False)  # or else a marker at zero is cut in half


def _set_date_limits(ax: Axes, times: pd.DatetimeIndex, margin_days: float) -> None:
    """Let the x axis span all the times, also those without a value."""
    positions = scales.date_positions(ax, times)
    ax.set_xlim(positions[0] - margin_days, positions[-1] + margin_days)


def batteries_chart(summary: ZoneSummary, width_inches: float = WIDE_INCHES) -> Figure:
    """Chart each battery's annualised revenue in each market."""
    keur_by_market = {}
    legend = []
    has_thin_figure = False
    for market in summary.markets:
        figures = [summary.figure(battery, market) for battery in summary.batteries]
        keur_by_market[market] = [figure.eur_per_mw_year / 1000 for figure in figures]
        fullest = max(figures, key=lambda figure: figure.days)
        label = f"{LABELS[market]}, {counted(fullest.days, 'day')}"
        if fullest.is_thin:
            label += "*"
            has_thin_figure = True
        legend.append(Patch(color=colour(market), label=label))

    notes = list(summary.caveats)
    if has_thin_figure:
        notes.insert(0, f"* The figure {wording.THIN}.")
    unit = f"Annualised kEUR/MW, {summary.span}. Each market over its own days."
    frame = _frame(summary, "The batteries side by side", unit, legend, notes, width_inches)

    names, are_upright = _battery_names(summary, width_inches)
    figure, ax = frame.axes(margins=Margins(bottom=_names_height_inches(names, are_upright) + 0.2))
    draw_grouped_bars(ax, pd.DataFrame(keur_by_market))
    ax.set_xticks(range(len(names)), names, rotation=90 if are_upright else 0, parse_math=False)
    ax.tick_params("x", bottom=False)
    scales.set_amount_ticks(ax)
    return figure


def _battery_names(summary: ZoneSummary, width_inches: float) -> tuple[list[str], bool]:
    """Break the batteries' names into lines that fit below their bars, and say whether they must stand upright."""
    axes_inches = width_inches - Margins.left - Margins.right
    letters = int(axes_inches / LETTER_INCHES / len(summary.batteries))
    if letters < _FEWEST_LEVEL_LETTERS:
        return [textwrap.fill(battery, _MOST_UPRIGHT_LETTERS) for battery in summary.batteries], True
    return [textwrap.fill(wording.battery_words(summary, battery), letters) for battery in summary.batteries], False


def _names_height_inches(names: list[str], are_upright: bool) -> float:
    """Find the room that the names take below the axes."""
    if are_upright:
        return LETTER_INCHES * max(len(line) for name in names for line in name.splitlines())
    return LINE_INCHES * max(len(name.splitlines()) for name in names)


def draw_grouped_bars(ax: Axes, table: pd.DataFrame) -> None:
    """Draw a group of bars for each row, at 0, 1, 2 and so on, with a bar for each market that is a column."""
    spacing = _GROUP_WIDTH / len(table.columns)
    longest_value = f"{table.fillna(0).max(axis=None):,.0f}"
    value_inches = 0.8 * LETTER_INCHES * len(longest_value)  # at 8 points
    has_room_for_values = value_inches <= spacing * scales.axes_width_inches(ax) / len(table)

    for place, market in enumerate(table.columns):
        offset = (place + 0.5) * spacing - _GROUP_WIDTH / 2
        bars = ax.bar(np.arange(len(table)) + offset, table[market], 0.93 * spacing, color=colour(market))
        if has_room_for_values:
            ax.bar_label(bars, fmt="{:,.0f}", padding=1, fontsize=8, color=GREY)

    ax.set_xlim(-0.5, len(table) - 0.5)
    scales.scale_from_zero(ax, table, headroom=1.07)
