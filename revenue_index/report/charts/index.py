"""The charts of one zone's index: by day, by month, by stage and by battery.

Each chart first collects all that it shows. That tells whether it has changed, and is quick to pass to a process.
"""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from revenue_index.catalogue import LABELS, Market, colour
from revenue_index.errors import counted
from revenue_index.report import wording
from revenue_index.report.charts import scales, series
from revenue_index.report.charts.drawer import PageChart
from revenue_index.report.charts.frame import (
    LETTER_INCHES,
    LINE_INCHES,
    NARROW_INCHES,
    WIDE_INCHES,
    Frame,
    Margins,
    series_keys,
)
from revenue_index.report.charts.pictures import GREY
from revenue_index.results.layout import file_part, stages_kind
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES

_MONTHLY_UNIT = "kEUR/MW a year: each month's mean day times 365."
_MONTH_MARGIN_DAYS = 21  # before the first month and after the last
_FEWEST_MARKETS_IN_TWO_COLUMNS = 4
_DAILY_MARGINS = Margins(top=0.35, bottom=0.5, between_rows=0.38, between_columns=0.8)
_GROUP_WIDTH = 0.84  # of a battery's bars, as a share of the distance to the next battery
_FEWEST_LEVEL_LETTERS = 8  # with less room, the batteries' names stand upright
_MOST_UPRIGHT_LETTERS = 30


def zone_charts(summary: ZoneSummary, are_few: bool = False) -> dict[str, PageChart]:
    """Collect a zone's charts by their names. With `are_few`, take only the lead battery's charts by month."""
    charts: dict[str, PageChart] = {}
    if not are_few:
        charts["batteries"] = batteries_chart(summary)

    batteries = [summary.lead_battery] if are_few else summary.batteries
    for battery in batteries:
        ending = file_part(summary.batteries, battery)
        if not are_few:
            charts[f"daily-{ending}"] = daily_chart(summary, battery)
        charts[f"monthly-{ending}"] = monthly_chart(summary, battery)
        for market in summary.staged:
            charts[f"{stages_kind(market)}-{ending}"] = stages_chart(market, summary, battery)
    return charts


def _frame(summary: ZoneSummary, title: str, unit: str, notes: Sequence[str]) -> Frame:
    """Make a frame whose subtitle names the zone and the unit."""
    return Frame(title, f"{ZONES[summary.zone].title}. {unit}", notes=notes, generated=summary.generated)


@dataclass(frozen=True)
class DailyChart:
    """Daily values, with separate axes for each market."""

    frame: Frame
    eur_per_mw: pd.DataFrame  # a column for each market

    def figure(self, width_inches: float = WIDE_INCHES) -> Figure:
        """Draw the chart at this width."""
        markets = self.eur_per_mw.columns
        has_two_columns = width_inches > NARROW_INCHES and len(markets) >= _FEWEST_MARKETS_IN_TWO_COLUMNS
        columns = 2 if has_two_columns else 1
        rows = math.ceil(len(markets) / columns)
        frame = replace(self.frame, width_inches=width_inches)
        figure, grid = frame.grid(rows, columns, 2.3 if rows == 1 else 1.0, _DAILY_MARGINS)

        for place, market in enumerate(markets):
            ax = figure.add_subplot(grid[place])
            _draw_market_days(ax, self.eur_per_mw[market], market)
            is_lowest_of_column = place + columns >= len(markets)
            if is_lowest_of_column:
                scales.set_day_ticks(ax)
            else:
                ax.xaxis.set_visible(False)
        return figure


def daily_chart(summary: ZoneSummary, battery: str) -> DailyChart:
    """Chart a battery's daily values."""
    title = f"Daily revenue, {wording.battery_words(summary, battery)}"
    eur_per_mw = pd.DataFrame({market: summary.values(battery, market) for market in summary.markets})
    return DailyChart(_frame(summary, title, _daily_unit(summary, battery), summary.caveats), eur_per_mw)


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


@dataclass(frozen=True)
class MonthlyChart:
    """Annualised months, with a line for each market."""

    frame: Frame
    keur: pd.DataFrame  # a column for each market
    is_thin: pd.DataFrame
    headline: str

    def figure(self, width_inches: float = WIDE_INCHES) -> Figure:
        """Draw the chart at this width."""
        figure, ax = replace(self.frame, legend=series_keys(self.keur.columns), width_inches=width_inches).axes()
        series.draw_months(ax, self.keur, self.is_thin, self.headline)
        _scale_months(ax, self.keur.index)
        return figure


def monthly_chart(summary: ZoneSummary, battery: str) -> MonthlyChart:
    """Chart a battery's annualised months."""
    keur = summary.months(battery)[summary.markets] / 1000
    is_thin = summary.months(battery, "is_thin")[summary.markets]

    title = f"Annualised revenue by month, {wording.battery_words(summary, battery)}"
    notes = list(summary.caveats)
    if is_thin.any(axis=None):
        notes.insert(0, wording.THIN_MONTH)
    return MonthlyChart(_frame(summary, title, _MONTHLY_UNIT, notes), keur, is_thin, summary.headline.name)


@dataclass(frozen=True)
class StagesChart:
    """A market's annualised months as piles of its stages."""

    frame: Frame
    keur: pd.DataFrame  # a column for each stage
    is_thin: list[bool]
    market: str

    def figure(self, width_inches: float = WIDE_INCHES) -> Figure:
        """Draw the chart at this width."""
        figure, ax = replace(self.frame, legend=series_keys(self.keur.columns), width_inches=width_inches).axes()
        series.draw_stages(ax, self.keur, np.array(self.is_thin), self.market)
        _scale_months(ax, self.keur.index)
        return figure


def stages_chart(market: Market, summary: ZoneSummary, battery: str) -> StagesChart:
    """Chart a battery's months in a market that has stages."""
    keur, is_thin = series.stage_months(summary, battery, market)

    title = f"{market.label} by stage, {wording.battery_words(summary, battery)}"
    notes = list(summary.caveats_for([market.name]))
    if is_thin.any():
        notes.insert(0, wording.THIN_MONTH)
    return StagesChart(_frame(summary, title, _MONTHLY_UNIT, notes), keur, is_thin.tolist(), market.name)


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


@dataclass(frozen=True)
class BatteriesChart:
    """A group of bars for each battery, with a bar for each market."""

    frame: Frame
    keur: pd.DataFrame  # a row for each battery, and a column for each market
    market_labels: dict[str, str]
    battery_words: dict[str, str]

    def figure(self, width_inches: float = WIDE_INCHES) -> Figure:
        """Draw the chart at this width."""
        legend = [Patch(color=colour(market), label=label) for market, label in self.market_labels.items()]
        frame = replace(self.frame, legend=legend, width_inches=width_inches)
        names, are_upright = _battery_names(self.battery_words, width_inches)
        figure, ax = frame.axes(margins=Margins(bottom=_names_height_inches(names, are_upright) + 0.2))

        draw_grouped_bars(ax, self.keur)
        ax.set_xticks(range(len(names)), names, rotation=90 if are_upright else 0, parse_math=False)
        ax.tick_params("x", bottom=False)
        scales.set_amount_ticks(ax)
        return figure


def batteries_chart(summary: ZoneSummary) -> BatteriesChart:
    """Chart each battery's annualised revenue in each market."""
    keur_by_market = {}
    labels = {}
    has_thin_figure = False
    for market in summary.markets:
        figures = [summary.figure(battery, market) for battery in summary.batteries]
        keur_by_market[market] = [figure.eur_per_mw_year / 1000 for figure in figures]
        fullest = max(figures, key=lambda figure: figure.days)
        labels[market] = f"{LABELS[market]}, {counted(fullest.days, 'day')}"
        if fullest.is_thin:
            labels[market] += "*"
            has_thin_figure = True

    notes = list(summary.caveats)
    if has_thin_figure:
        notes.insert(0, f"* The figure {wording.THIN}.")
    unit = f"Annualised kEUR/MW, {summary.span}. Each market over its own days."
    frame = _frame(summary, "The batteries side by side", unit, notes)

    battery_words = {battery: wording.battery_words(summary, battery) for battery in summary.batteries}
    return BatteriesChart(frame, pd.DataFrame(keur_by_market), labels, battery_words)


def _battery_names(battery_words: dict[str, str], width_inches: float) -> tuple[list[str], bool]:
    """Break the batteries' names into lines that fit below their bars, and say whether they must stand upright."""
    axes_inches = width_inches - Margins.left - Margins.right
    letters = int(axes_inches / LETTER_INCHES / len(battery_words))
    if letters < _FEWEST_LEVEL_LETTERS:
        return [textwrap.fill(battery, _MOST_UPRIGHT_LETTERS) for battery in battery_words], True
    return [textwrap.fill(words, letters) for words in battery_words.values()], False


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
