"""The charts of the index: one zone by day, month, stage and battery, and the zones ranked."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from revenue_index.arrays import Bools, Floats
from revenue_index.catalogue import LABELS, Market, colour
from revenue_index.errors import counted
from revenue_index.report import wording
from revenue_index.report.charts.canvas import (
    LETTER_INCHES,
    LINE_INCHES,
    MARGIN_INCHES,
    Canvas,
    DatePanel,
    Panel,
    Sketch,
    picture_files,
    styled,
    value_range,
)
from revenue_index.results.layout import file_part, stages_kind
from revenue_index.results.ranking import Ranked, Ranking
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES

_MEAN_DAYS = 30
_FEWEST_FOR_MEAN = 20
# Up to this many points, each gets a marker.
_FEW_POINTS = 45
# A small panel can show no more days than this one by one.
_MOST_POINTS = 400
_PLOT_INCHES = 3.2
_MONTHLY_UNIT = "kEUR/MW a year: each month's mean day times 365."
# Of the zones' ranking.
_ROW_INCHES, _NAME_INCHES, _VALUE_INCHES = 0.22, 1.5, 0.55
_HEADING_ROWS = 2

Drawing = Callable[[bool], Figure]  # the argument says whether it is narrow


def chart_files(summary: ZoneSummary, are_few: bool = False) -> dict[str, bytes]:
    """Return the zone's charts as files. For one zone of many, only the lead battery's by month are made."""
    drawings: dict[str, Drawing] = {} if are_few else {"batteries": partial(batteries_chart, summary)}
    for battery in [summary.lead_battery] if are_few else summary.batteries:
        part = file_part(summary.batteries, battery)
        if not are_few:
            drawings[f"daily-{part}"] = partial(daily_chart, summary, battery)
        drawings[f"monthly-{part}"] = partial(monthly_chart, summary, battery)
        for market in summary.staged:
            drawings[f"{stages_kind(market)}-{part}"] = partial(stages_chart, market, summary, battery)
    return _files(drawings)


def zones_chart_files(ranking: Ranking) -> dict[str, bytes]:
    """Return the chart of the zones' ranking as files."""
    return _files({"zones": partial(zones_chart, ranking)})


def _files(drawings: dict[str, Drawing]) -> dict[str, bytes]:
    """Return each drawing as PNG and SVG, and as a narrow SVG for phones."""
    files: dict[str, bytes] = {}
    with styled():
        for name, draw in drawings.items():
            files |= picture_files(f"charts/{name}", draw(False))
            files |= picture_files(f"charts/{name}.narrow", draw(True), ("svg",))
    return files


def _canvas(summary: ZoneSummary, title: str, subtitle: str, narrow: bool) -> Canvas:
    return Canvas(title, f"{ZONES[summary.zone].title}. {subtitle}", summary.generated, narrow=narrow)


def _legend(series: Sequence[str]) -> list[tuple[str, str]]:
    return [(colour(name), LABELS[name]) for name in series]


def _marked(values: Floats) -> Bools:
    """Return which points get a marker: all if there are few, or else those between two gaps."""
    known = np.pad(~np.isnan(values), 1)
    return known[1:-1] if len(values) <= _FEW_POINTS else known[1:-1] & ~known[:-2] & ~known[2:]


def _line(panel: Panel | DatePanel, values: Floats, market: str, **style: float) -> None:
    marked = _marked(values)
    dots = {"marker": "o", "markevery": marked} if marked.any() else {}
    panel.line(np.arange(len(values)), values, color=colour(market), **dots, **style)


def _month_labels(months: pd.DatetimeIndex, most: int) -> list[tuple[int, str]]:
    """Return at most so many labels, each with its position."""
    years = -(-len(months) // (12 * most))
    every = next((step for step in (1, 2, 3, 6) if len(months) / step <= most), 12 * years)
    shown = np.flatnonzero(months.to_numpy().astype("datetime64[M]").astype(int) % every == 0)
    return list(zip(shown.tolist(), months[shown].strftime("%Y" if every >= 12 else "%b\n%Y"), strict=True))


def _day_labels(days: pd.DatetimeIndex, most: int) -> list[tuple[int, str]]:
    if len(days) < 150:
        return [(place, days[place].strftime("%d %b\n%Y")) for place in range(0, len(days), -(-len(days) // most))]
    firsts = np.flatnonzero(days.day == 1)
    return [(firsts[place], label) for place, label in _month_labels(days[firsts], most)]


def daily_chart(summary: ZoneSummary, battery: str, narrow: bool = False) -> Figure:
    """Return a chart with a panel of daily values for each market."""
    markets, days = summary.markets, summary.by_battery[battery].index
    columns = 1 if narrow or len(markets) < 4 else 2
    rows = -(-len(markets) // columns)
    subtitle = "EUR/MW a day" + f", with the {_MEAN_DAYS}-day mean in bold" * (len(days) >= _FEWEST_FOR_MEAN)
    subtitle += ". Each market has its own scale." if len(markets) > 1 else "."
    canvas = _canvas(summary, f"Daily revenue, {wording.battery_words(summary, battery)}", subtitle, narrow)
    row_inches = max(2.6 / rows, 1.35)
    sketch = Sketch(canvas, rows * row_inches, footnotes=summary.caveats, labels_inches=0.35)
    column_inches = (sketch.width - 0.1) / columns
    labels = _day_labels(days, 6 if narrow or columns > 1 else 10)
    for place, market in enumerate(markets):
        row, column = divmod(place, columns)
        left, top = 0.7 + column * column_inches, sketch.top - row * row_inches
        series = summary.values(battery, market)
        values, mean = series.to_numpy(), rolling_mean(series)
        low, high = _daily_scale(values[~np.isnan(values)], mean)
        across, up = (left, left + column_inches - 0.85), (top - row_inches + 0.15, top - 0.2)
        panel = Panel(sketch, across, up, (-0.5, len(days) - 0.5), (low, high))
        above = int((values > high).sum())
        sketch.text(left, top - 0.12, LABELS[market] + f"  ({above} above the scale)" * bool(above), color="black")
        draw_days(panel, values, mean, market)
        if place + columns >= len(markets):
            panel.label_x(labels)
    return sketch.figure


def rolling_mean(series: pd.Series) -> Floats:
    """Return the 30-day mean on each day that has a value."""
    return np.where(series.notna(), series.rolling(_MEAN_DAYS, min_periods=_FEWEST_FOR_MEAN).mean(), np.nan)


def _daily_scale(known: Floats, mean: Floats) -> tuple[float, float]:
    """Return a scale that leaves out a few spikes, which would flatten all else."""
    if not len(known):
        return 0, 1
    usual_top = min(known.max(), 2 * np.quantile(known, 0.99))
    return value_range([known.min(), usual_top, np.nan_to_num(mean).max(), 1])


def draw_days(panel: Panel | DatePanel, values: Floats, mean: Floats, market: str) -> None:
    """Draw the days and their mean. Days that share a pixel show as a band from their lowest to their highest."""
    starts = np.arange(0, len(values), -(-len(values) // _MOST_POINTS))
    lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    if len(starts) == len(values):
        _line(panel, values, market, ms=2.5, **({"lw": 1.2} if np.isnan(mean).all() else {"lw": 0.6, "alpha": 0.4}))
    else:
        panel.band(starts.astype(float), lows, highs, colour(market))
        if (lone := _marked(highs)).any():
            panel.line(starts[lone], highs[lone], color=colour(market), ls="", marker="o", ms=2.5)
    panel.line(starts, mean[starts], color=colour(market), lw=1.8)


def _month_panel(sketch: Sketch, months: pd.DataFrame, extremes: Floats) -> Panel:
    panel = sketch.panel((-0.7, len(months) - 0.3), value_range(extremes))
    panel.label_x(_month_labels(months.index, 6 if sketch.is_narrow else 13))
    return panel


def _ring(panel: Panel | DatePanel, heights: Floats, is_ringed: Bools, market: str) -> None:
    if is_ringed.any():
        style = {"ls": "", "marker": "o", "ms": 5, "mfc": "white", "color": colour(market)}
        panel.line(np.flatnonzero(is_ringed), heights[is_ringed], **style)


def monthly_chart(summary: ZoneSummary, battery: str, narrow: bool = False) -> Figure:
    """Return a chart with a line of annualised months for each market."""
    markets = summary.markets
    months, is_thin = summary.months(battery)[markets] / 1000, summary.months(battery, "is_thin")[markets]
    notes = [wording.THIN_MONTH] * bool(is_thin.to_numpy().any()) + summary.caveats
    title = f"Annualised revenue by month, {wording.battery_words(summary, battery)}"
    sketch = Sketch(_canvas(summary, title, _MONTHLY_UNIT, narrow), _PLOT_INCHES, _legend(markets), notes)
    draw_months(_month_panel(sketch, months, months.to_numpy()), months, is_thin, summary.headline.name)
    return sketch.figure


def draw_months(panel: Panel | DatePanel, months: pd.DataFrame, is_thin: pd.DataFrame, headline: str) -> None:
    """Draw a line for each market, with rings on its thin months."""
    for market in months.columns:
        _line(panel, months[market].to_numpy(), market, lw=2.4 if market == headline else 1.3, ms=3.5)
        _ring(panel, months[market].to_numpy(), is_thin[market].to_numpy(), market)


def stage_months(summary: ZoneSummary, battery: str, market: Market) -> tuple[pd.DataFrame, Bools]:
    """Return the market's stages in kEUR/MW a year, from its first month to its last, and which months are thin."""
    months, is_thin = summary.months(battery), summary.months(battery, "is_thin")[market.name]
    span = slice(months[market.name].first_valid_index(), months[market.name].last_valid_index())
    return months.loc[span, summary.earning_stages(market)] / 1000, is_thin.loc[span].to_numpy()


def stages_chart(market: Market, summary: ZoneSummary, battery: str, narrow: bool = False) -> Figure:
    """Return a chart of the market's months as piles of its stages."""
    months, is_thin = stage_months(summary, battery, market)
    notes = [wording.THIN_MONTH] * bool(is_thin.any()) + summary.caveats_for([market.name])
    title = f"{market.label} by stage, {wording.battery_words(summary, battery)}"
    sketch = Sketch(_canvas(summary, title, _MONTHLY_UNIT, narrow), _PLOT_INCHES, _legend(list(months.columns)), notes)
    heights = np.nan_to_num(months.to_numpy(float))
    extremes = np.append(heights.clip(min=0).sum(axis=1), heights.clip(max=0).sum(axis=1))
    draw_stages(_month_panel(sketch, months, extremes), months, is_thin, market.name)
    return sketch.figure


def draw_stages(panel: Panel | DatePanel, months: pd.DataFrame, is_thin: Bools, market: str) -> None:
    """Pile up each month's gains from zero, and hang its losses below."""
    heights = months.to_numpy(float)
    gains, losses = np.maximum(heights, 0), np.minimum(heights, 0)
    ends = np.where(heights < 0, losses.cumsum(axis=1), gains.cumsum(axis=1))
    for stage, end, height in zip(months.columns, ends.T, heights.T, strict=True):
        panel.bars(np.arange(len(months), dtype=float), 0.84, end - height, end, colour(stage))
    _ring(panel, gains.sum(axis=1), is_thin, market)


def batteries_chart(summary: ZoneSummary, narrow: bool = False) -> Figure:
    """Return a chart of each battery's annualised revenue in each market."""
    markets, batteries = summary.markets, summary.batteries
    figures = {market: [summary.figure(name, market) for name in batteries] for market in markets}
    fullest = {market: max(figures[market], key=lambda figure: figure.days) for market in markets}
    subtitle = f"Annualised kEUR/MW, {summary.span}. Each market over its own days."
    canvas = _canvas(summary, "The batteries side by side", subtitle, narrow)
    letters = int((canvas.width - 1) / LETTER_INCHES / len(batteries))
    is_upright = letters < 8
    words = [name if is_upright else wording.battery_words(summary, name) for name in batteries]
    names = [textwrap.wrap(each, 30 if is_upright else letters) for each in words]
    depth = max(LETTER_INCHES * max(map(len, lines)) if is_upright else LINE_INCHES * len(lines) for lines in names)
    marks = {market: "*" * fullest[market].is_thin for market in markets}
    days = {market: counted(fullest[market].days, "day") + marks[market] for market in markets}
    legend = [(colour(market), f"{LABELS[market]}, {days[market]}") for market in markets]
    notes = [f"* The figure {wording.THIN}."] * any(marks.values()) + summary.caveats
    sketch = Sketch(canvas, _PLOT_INCHES, legend, notes, depth + 0.2)
    heights = np.array([[figure.eur_per_mw_year for figure in figures[market]] for market in markets]).T / 1000
    panel = sketch.panel((-0.5, len(batteries) - 0.5), value_range(heights))
    digits = len(f"{np.nan_to_num(heights).max():,.0f}")
    has_room_for_values = 0.8 * LETTER_INCHES * digits * heights.size <= 0.84 * (sketch.width - 0.9)
    for place, market in enumerate(markets):
        middles = np.arange(len(batteries), dtype=np.float64) + (place - (len(markets) - 1) / 2) * 0.84 / len(markets)
        panel.bars(middles, 0.78 / len(markets), np.zeros(len(batteries)), heights[:, place], colour(market))
        for x, height in zip(panel.x(middles), heights[:, place], strict=True):
            if has_room_for_values and not np.isnan(height):
                sketch.text(x, float(panel.y(max(height, 0))) + 0.04, f"{height:,.0f}", size=8, ha="center")
    for x, lines in zip(panel.x(np.arange(len(batteries))), names, strict=True):
        if is_upright:
            style = {"ha": "center", "va": "top", "rotation": 90, "transform": sketch.figure.dpi_scale_trans}
            sketch.figure.text(x, sketch.bottom - 0.08, "\n".join(lines), style)
        else:
            sketch.below(x, sketch.bottom, lines)
    return sketch.figure


def zones_chart(ranking: Ranking, narrow: bool = False) -> Figure:
    """Return a chart with a block of bars for each market, all on one scale."""
    battery = ranking.lead_battery
    markets = ranking.ranked(battery)
    subtitle = "Annualised kEUR/MW, over the days that the zones of each market have in common."
    if not markets:
        subtitle = "No market has values in more than one zone."
    title = f"Zones ranked, {wording.battery_words(ranking.batteries[battery], battery)}"
    notes = [*ranking.caveats(list(markets)), *ranking.unlike_notes(battery, list(markets))]
    canvas = Canvas(title, subtitle, ranking.generated, narrow=narrow)
    rows_used, places = [0] * (1 if narrow or len(markets) < 2 else 2), []
    for ranked in markets.values():
        column = int(np.argmin(rows_used))
        places.append((column, rows_used[column]))
        rows_used[column] += _HEADING_ROWS + len(ranked.eur_per_mw_year)
    sketch = Sketch(canvas, _ROW_INCHES * max(rows_used), footnotes=notes, labels_inches=0)
    scale = value_range([eur for ranked in markets.values() for eur in ranked.eur_per_mw_year.values()])
    inches = sketch.width / len(rows_used)
    for (market, ranked), (column, row) in zip(markets.items(), places, strict=True):
        corner = MARGIN_INCHES + column * inches, sketch.top - 0.1 - row * _ROW_INCHES
        _block(sketch, market, ranked, corner, inches - MARGIN_INCHES, scale)
    return sketch.figure


def _block(
    sketch: Sketch, market: str, ranked: Ranked, corner: tuple[float, float], inches: float, scale: tuple[float, float]
) -> None:
    left, top = corner
    heading = f"{LABELS[market]}, {'only ' * ranked.is_thin}{counted(ranked.days, 'day')}"
    sketch.text(left, top, heading, color="black", weight="bold")
    room = left + _NAME_INCHES, left + inches - _VALUE_INCHES
    zero = float(np.interp(0, scale, room))
    for row, (zone, eur) in enumerate(ranked.eur_per_mw_year.items(), 1):
        y, end = top - row * _ROW_INCHES, float(np.interp(eur, scale, room))
        sketch.text(left, y, ZONES[zone].label, color="black")
        sketch.boxes([zero], [end], [y - 0.03], [y + 0.13], colour(market))
        sketch.text(max(zero, end) + 0.05, y, f"{eur / 1000:,.1f}", size=9)
