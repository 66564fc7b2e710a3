"""A month's pictures for slides: 16:9, with their message as the title, the source, and one line of notes."""

import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from revenue_index.catalogue import BACKTEST, LABELS, MARKETS, colour
from revenue_index.errors import counted
from revenue_index.notices import listed
from revenue_index.report import wording
from revenue_index.report.charts import scales
from revenue_index.report.charts.frame import Frame, Margins
from revenue_index.report.charts.pictures import GREY, picture_files
from revenue_index.report.charts.waterfall import WaterfallBar, draw_waterfall
from revenue_index.report.month import words
from revenue_index.report.month.content import MonthReport
from revenue_index.report.month.steps import STEP_COLOURS, axis_limits, axis_words, waterfall_steps
from revenue_index.results.month.changes import Bridge
from revenue_index.results.month.dates import Month
from revenue_index.results.month.figures import ShownMarket
from revenue_index.results.month.zones import MonthZones
from revenue_index.zones import GERMANY, ZONES

# 1920 by 1080 pixels, with letters that can be read from the back of a room.
_WIDTH_INCHES = 8.0
_HEIGHT_INCHES = 4.5
_DPI = 240
_NOTE_LETTERS = 122  # that fit on one line
_LABEL_POINTS = 8.5
_MOST_BATTERIES = 8
_EARLIER_MONTH_GREY = "#B8C0C8"
_BACKTEST_DOT: dict[str, Any] = {
    "marker": "o",
    "color": "#18212c",
    "markeredgecolor": "white",
    "markersize": 5.5,
    "linestyle": "",
}
_WEIGHTY_ZONE_NOTICES = ("reserves_sold", "unranked_zones")  # the codes of those that a slide gives in full
_THIN_NOTE = f"* The figure {wording.THIN}."


def slide_files(report: MonthReport) -> dict[str, bytes]:
    """Draw each slide that the month has figures for, and return the files by their names."""
    figures = report.figures
    slides: dict[str, Callable[[], Figure]] = {}
    for prefix, shown in (("change", figures.headline), ("backtest", figures.backtest)):
        if shown and shown.result.on_month:
            slides[f"{prefix}-on-month"] = partial(_bridge_slide, report, shown, shown.result.on_month)
        if shown and shown.result.on_year:
            slides[f"{prefix}-on-year"] = partial(_bridge_slide, report, shown, shown.result.on_year)

    slides["days"] = partial(_days_slide, report)
    if figures.prices and figures.headline.result.bridges:
        slides["market"] = partial(_market_slide, report)
    if len(figures.results) > 1:
        slides["batteries"] = partial(_batteries_slide, report)
    if report.zones:
        slides["zones"] = partial(_zones_slide, report, report.zones)

    files: dict[str, bytes] = {}
    for name, slide in slides.items():
        files |= picture_files(f"charts/{name}", slide, ["png"], _DPI)
    return files


def _frame(
    report: MonthReport,
    title: str,
    subtitle: str,
    notes: Iterable[str],
    legend: Sequence[Artist] = (),
    shows_zones: bool = False,
) -> Frame:
    """Frame a slide. Its one line takes as many of the notes as fit, the weightiest first."""
    line = ""
    for note in dict.fromkeys(notes):
        longer = f"{line} {note}".strip()
        if len(longer) <= _NOTE_LETTERS:
            line = longer

    credit = report.zones_price_credit if shows_zones else report.price_credit
    source = f"{wording.INDEX_NAME}{', exact values' if report.exact else ''}. {credit}"
    if report.has_closed_prices or (shows_zones and report.zones_licence_notices):
        source += " Not all prices have an open licence, so check their terms before you pass this on."
    return Frame(title, subtitle, legend, [line], source, report.generated, _WIDTH_INCHES, _HEIGHT_INCHES)


def _briefs(report: MonthReport, market: str, months: Iterable[Month]) -> list[str]:
    """List the notes on these months of a market in a few words each, and last what the market assumes."""
    wanted = set(months)
    briefs = [note.brief for note in report.notes if note.market == market and wanted.intersection(note.months)]
    return [*briefs, _assumption(market), *_reserve_assumptions(report)]


def _reserve_assumptions(report: MonthReport) -> list[str]:
    """Say whose rules another country's reserves are valued under, and which of them are sold."""
    if not any(notice.code == "foreign_reserve_rules" for notice in report.caveats):
        return []
    sold = [notice.problem for notice in report.caveats if notice.code == "reserves_sold"]
    return [f"{GERMANY.label}'s rules are assumed.", *sold]


def _assumption(market: str) -> str:
    if MARKETS[market].plans_like:
        return "The backtest plans on the day before's prices."
    return f"{words.capitalised(words.market_noun(market))} assumes perfect foresight."


def _subject(report: MonthReport) -> str:
    """Name the zone and the battery."""
    return f"{ZONES[report.zone].label}; {report.battery_words[report.figures.battery]}"


def _bridge_slide(report: MonthReport, shown: ShownMarket, bridge: Bridge) -> Figure:
    """Draw the waterfall from an earlier month."""
    market = shown.result.market
    title = (
        f"{words.capitalised(words.market_noun(market))} in {bridge.after.month.words}: {words.change_words(bridge)}"
    )
    steps = waterfall_steps(bridge)
    start, end = axis_limits(steps)

    subtitle = f"{_subject(report)}; {words.KEUR_A_YEAR}. {axis_words(start)}"
    notes = _briefs(report, market, [bridge.before.month, bridge.after.month])
    figure, ax = _frame(report, title, subtitle, notes).axes(margins=Margins(left=0.65, right=0.15, bottom=0.5))

    bars = []
    for step in steps:
        label = step.label if step.is_total else "\n".join(step.label.rsplit(" ", 1))
        bars.append(WaterfallBar(label, step.amount, f"#{STEP_COLOURS[step.kind]}", step.is_total))
    draw_waterfall(ax, bars)
    if start > 0:
        ax.set_ylim(start, end + 0.12 * (end - start))
    scales.set_amount_ticks(ax)
    ax.tick_params("x", labelsize=_LABEL_POINTS, length=0)
    return figure


def _days_slide(report: MonthReport) -> Figure:
    """Draw each day as a pile of its stages, with a dot for the backtest."""
    figures = report.figures
    month = figures.month
    legend: list[Artist] = []
    if len(figures.stages) > 1:
        legend += [Patch(color=colour(stage), label=words.series_label(stage)) for stage in figures.stages]
    if figures.backtest:
        legend.append(Line2D([], [], label=LABELS[BACKTEST], **_BACKTEST_DOT))
    if len(figures.days) < month.length:
        legend.append(Line2D([], [], label="No value", marker="x", color=GREY, markersize=4, linestyle=""))

    title = f"{words.capitalised(words.market_noun(figures.market))} in {month.words}, day by day"
    best_day = figures.best_and_worst_days["Best"].day
    subtitle = f"{_subject(report)}; EUR/MW. The best day was {words.day_words(best_day)}."
    frame = _frame(report, title, subtitle, _briefs(report, figures.market, [month]), legend)
    figure, ax = frame.axes(margins=Margins(left=0.8, right=0.15, bottom=0.35))

    numbers = [day.day.day for day in figures.days]
    gains = np.zeros(len(numbers))
    losses = np.zeros(len(numbers))
    for stage in figures.stages:
        heights = np.array([day.by_stage[stage] for day in figures.days])
        ax.bar(numbers, heights, 0.75, bottom=np.where(heights < 0, losses, gains), color=colour(stage))
        gains += heights.clip(min=0)
        losses += heights.clip(max=0)

    backtest = np.array([day.backtest_eur_per_mw for day in figures.days], dtype=float)
    ax.plot(numbers, backtest, **_BACKTEST_DOT)
    missing = [number for number in range(1, month.length + 1) if number not in numbers]
    ax.plot(missing, np.zeros(len(missing)), "x", color=GREY, markersize=4, clip_on=False)
    ax.set_xticks(range(1, month.length + 1))
    ax.set_xlim(0.3, month.length + 0.7)
    ax.tick_params("x", labelsize=_LABEL_POINTS, length=0)
    scales.scale_from_zero(ax, np.concatenate([gains, losses, backtest]))
    scales.set_amount_ticks(ax)
    return figure


def _market_slide(report: MonthReport) -> Figure:
    """Draw each price statistic beside those of the compared months, the oldest first."""
    figures = report.figures
    months = figures.month.with_compared
    notes = [_THIN_NOTE] if any(any(indicator.are_thin) for indicator in figures.prices) else []
    notes += [note.brief for note in report.notes if note.notice.code == "unlike_products"]
    frame = _frame(
        report,
        f"The market in {figures.month.words}",
        f"{ZONES[report.zone].label}, beside the month before and the year before.",
        notes,
    )

    columns = min(len(figures.prices), 3)
    rows = math.ceil(len(figures.prices) / columns)
    margins = Margins(left=0.15, right=0.15, top=0.4, bottom=0.3, between_rows=0.68, between_columns=0.5)
    figure, grid = frame.grid(rows, columns, 1, margins)
    for place, indicator in enumerate(figures.prices):
        ax = figure.add_subplot(grid[place])
        values = [value or 0.0 for value in indicator.values]
        shades = [f"#{STEP_COLOURS['total']}", _EARLIER_MONTH_GREY, _EARLIER_MONTH_GREY]
        bars = ax.bar([month.short_words for month in months], values, 0.6, color=shades)

        marks = ["*" if is_thin else "" for is_thin in indicator.are_thin]
        labels = [words.indicator_cell(indicator, position) + mark for position, mark in enumerate(marks)]
        ax.bar_label(bars, labels, padding=2, fontsize=_LABEL_POINTS)
        ax.set_title(f"{indicator.label}\n{indicator.unit}", fontsize=9)
        ax.invert_xaxis()
        _without_y_axis(ax, values, headroom=1.3)
    return figure


def _without_y_axis(ax: Axes, values: Sequence[float], headroom: float) -> None:
    """Scale bars that bear their own figures."""
    scales.scale_from_zero(ax, values, headroom)
    ax.set_yticks([])
    ax.tick_params("x", labelsize=_LABEL_POINTS, length=0)


def _batteries_slide(report: MonthReport) -> Figure:
    """Draw each battery's headline, beside its backtest if it has one."""
    figures = report.figures
    markets = figures.shown_markets
    batteries = figures.batteries_that_fit(_MOST_BATTERIES)

    notes = _briefs(report, figures.market, [figures.month])
    if len(batteries) < len(figures.results):
        notes.insert(0, f"The workbook has {len(figures.results) - len(batteries)} more batteries.")
    title = f"The batteries side by side in {figures.month.words}"
    subtitle = f"{ZONES[report.zone].label}; {listed(map(words.market_noun, markets))}; {words.KEUR_A_YEAR}."
    legend = [Patch(color=colour(market), label=LABELS[market]) for market in markets] if figures.backtest else []
    figure, ax = _frame(report, title, subtitle, notes, legend).axes(margins=Margins(left=0.15, right=0.15))

    width = 0.7 / len(markets)
    all_keur = []
    for number, market in enumerate(markets):
        results = [figures.results[battery].get(market) for battery in batteries]
        keur = [result.figure.eur_per_mw_year / 1000 if result else 0.0 for result in results]
        positions = np.arange(len(batteries)) + (number - (len(markets) - 1) / 2) * width
        bars = ax.bar(positions, keur, 0.92 * width, color=colour(market))
        ax.bar_label(bars, [words.marked(result.figure) if result else words.MISSING for result in results], padding=2)
        all_keur += keur

    letters = 96 // len(batteries)
    labels = [textwrap.fill(report.battery_words[name], letters, max_lines=3, placeholder="…") for name in batteries]
    ax.set_xticks(range(len(batteries)), labels)
    _without_y_axis(ax, all_keur, headroom=1.14)
    return figure


def _zones_slide(report: MonthReport, zones: MonthZones) -> Figure:
    """Draw the zones' ranking in each market, with the report's own zone in full colour."""
    figures = report.figures
    has_dominant_days = any(ranked.dominant_shares for ranked in zones.markets)
    notes = ["† One day makes a fifth or more."] if has_dominant_days else []
    for code in _WEIGHTY_ZONE_NOTICES:
        notes += [notice.problem for notice in zones.all_notices if notice.code == code]
    if any(notice.code != "unranked_zones" for notice in zones.notices):
        notes.append("The zones' products or rules differ; the report says how.")

    title = f"The zones side by side in {figures.month.words}"
    subtitle = (
        f"{words.capitalised(report.battery_words[figures.battery])}; with perfect foresight; {words.KEUR_A_YEAR}."
    )
    frame = _frame(report, title, subtitle, notes, shows_zones=True)
    margins = Margins(left=1.25, right=0.15, top=0.25, bottom=0.12, between_columns=1.25)
    figure, grid = frame.grid(1, len(zones.markets), 1, margins)

    rows = max(len(ranked.eur_per_mw_year) for ranked in zones.markets)
    for place, ranked in enumerate(zones.markets):
        ax = figure.add_subplot(grid[place])
        names = list(ranked.eur_per_mw_year)
        keur = [amount / 1000 for amount in ranked.eur_per_mw_year.values()]
        shades = [colour(ranked.market) + ("" if zone == report.zone else "80") for zone in names]
        marks = ["†" if zone in ranked.dominant_shares else "" for zone in names]

        bars = ax.barh([ZONES[zone].label for zone in names], keur, 0.72, color=shades)
        labels = [words.number(amount, 1) + mark for amount, mark in zip(keur, marks, strict=True)]
        ax.bar_label(bars, labels, padding=3, fontsize=_LABEL_POINTS)
        ax.set_title(f"{LABELS[ranked.market]}, over {counted(ranked.shared_days, 'shared day')}")
        ax.set_xlim(scales.range_from_zero(keur, headroom=1.2))
        ax.set_ylim(rows - 0.5, -0.6)
        ax.set_xticks([])
        ax.grid(False)
        ax.spines["bottom"].set_visible(False)
        ax.tick_params("y", labelsize=_LABEL_POINTS)
    return figure
