"""One zone's charts."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from revenue_index.arrays import Bools, Floats
from revenue_index.catalogue import LABELS, MARKETS, Market, colour, market_caveats
from revenue_index.errors import counted
from revenue_index.index.periods import is_thin
from revenue_index.report import wording
from revenue_index.report.charts.canvas import Canvas
from revenue_index.report.charts.sketch import LETTER_INCHES, LINE_INCHES, Panel, Sketch, scale_of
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


def _canvas(contents: ZoneSummary, title: str, subtitle: str, narrow: bool) -> Canvas:
    return Canvas(title, f"{ZONES[contents.zone].title}. {subtitle}", contents.generated, narrow=narrow)


def _legend(series: Sequence[str]) -> list[tuple[str, str]]:
    return [(colour(name), LABELS[name]) for name in series]


def _marked(values: Floats) -> Bools:
    """Points that a line alone would hide: all if there are few, else those between two gaps."""
    known = np.pad(~np.isnan(values), 1)
    return known[1:-1] if len(values) <= _FEW_POINTS else known[1:-1] & ~known[:-2] & ~known[2:]


def _line(panel: Panel, values: Floats, market: str, **style: float) -> None:
    marked = _marked(values)
    dots = {"marker": "o", "markevery": marked} if marked.any() else {}
    panel.line(np.arange(len(values)), values, color=colour(market), **dots, **style)


def _month_labels(months: pd.DatetimeIndex, most: int) -> list[tuple[int, str]]:
    """At most so many, each with its position."""
    years = -(-len(months) // (12 * most))
    every = next((step for step in (1, 2, 3, 6) if len(months) / step <= most), 12 * years)
    shown = np.flatnonzero(months.to_numpy().astype("datetime64[M]").astype(int) % every == 0)
    return list(zip(shown.tolist(), months[shown].strftime("%Y" if every >= 12 else "%b\n%Y"), strict=True))


def _day_labels(days: pd.DatetimeIndex, most: int) -> list[tuple[int, str]]:
    if len(days) < 150:
        return [(place, days[place].strftime("%d %b\n%Y")) for place in range(0, len(days), -(-len(days) // most))]
    firsts = np.flatnonzero(days.day == 1)
    return [(firsts[place], label) for place, label in _month_labels(days[firsts], most)]


def daily_chart(contents: ZoneSummary, battery: str, narrow: bool = False) -> Figure:
    markets, days = contents.markets, contents.by_battery[battery].index
    columns = 1 if narrow or len(markets) < 4 else 2
    rows = -(-len(markets) // columns)
    subtitle = "EUR/MW a day" + f", with the {_MEAN_DAYS}-day mean in bold" * (len(days) >= _FEWEST_FOR_MEAN)
    subtitle += ". Each market has its own scale." if len(markets) > 1 else "."
    canvas = _canvas(contents, f"Daily revenue, {wording.battery_words(contents, battery)}", subtitle, narrow)
    row_inches = max(2.6 / rows, 1.35)
    sketch = Sketch(canvas, rows * row_inches, footnotes=contents.caveats, labels_inches=0.35)
    column_inches = (sketch.width - 0.1) / columns
    labels = _day_labels(days, 6 if narrow or columns > 1 else 10)
    for place, market in enumerate(markets):
        row, column = divmod(place, columns)
        left, top = 0.7 + column * column_inches, sketch.top - row * row_inches
        series = contents.values(battery, market)
        values, is_known = series.to_numpy(), ~np.isnan(series.to_numpy())
        mean = np.where(is_known, series.rolling(_MEAN_DAYS, min_periods=_FEWEST_FOR_MEAN).mean().to_numpy(), np.nan)
        low, high = _daily_scale(values[is_known], mean)
        across, up = (left, left + column_inches - 0.85), (top - row_inches + 0.15, top - 0.2)
        panel = Panel(sketch, across, up, (-0.5, len(days) - 0.5), (low, high))
        above = int((values > high).sum())
        sketch.text(left, top - 0.12, LABELS[market] + f"  ({above} above the scale)" * bool(above), color="black")
        _draw_days(panel, values, mean, market)
        if place + columns >= len(markets):
            panel.label_x(labels)
    return sketch.figure


def _daily_scale(known: Floats, mean: Floats) -> tuple[float, float]:
    """A few spikes would flatten all else."""
    if not len(known):
        return 0, 1
    usual_top = min(known.max(), 2 * np.quantile(known, 0.99))
    return scale_of([known.min(), usual_top, np.nan_to_num(mean).max(), 1])


def _draw_days(panel: Panel, values: Floats, mean: Floats, market: str) -> None:
    """Days that share a pixel show as the band from their lowest to their highest."""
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
    panel = sketch.panel((-0.7, len(months) - 0.3), scale_of(extremes))
    panel.label_x(_month_labels(months.index, 6 if sketch.is_narrow else 13))
    return panel


def _ring(panel: Panel, heights: Floats, is_ringed: Bools, market: str) -> None:
    if is_ringed.any():
        style = {"ls": "", "marker": "o", "ms": 5, "mfc": "white", "color": colour(market)}
        panel.line(np.flatnonzero(is_ringed), heights[is_ringed], **style)


def monthly_chart(contents: ZoneSummary, battery: str, narrow: bool = False) -> Figure:
    months = contents.months(battery)[contents.markets] / 1000
    thin = {market: contents.months(battery, "is_thin")[market].to_numpy() for market in contents.markets}
    notes = [wording.THIN_MONTH] * any(marks.any() for marks in thin.values()) + contents.caveats
    title = f"Annualised revenue by month, {wording.battery_words(contents, battery)}"
    sketch = Sketch(_canvas(contents, title, _MONTHLY_UNIT, narrow), _PLOT_INCHES, _legend(contents.markets), notes)
    panel = _month_panel(sketch, months, months.to_numpy())
    for market in contents.markets:
        _line(panel, months[market].to_numpy(), market, lw=2.4 if market == contents.headline.name else 1.3, ms=3.5)
        _ring(panel, months[market].to_numpy(), thin[market], market)
    return sketch.figure


def stages_chart(market: Market, contents: ZoneSummary, battery: str, narrow: bool = False) -> Figure:
    months, stages = contents.months(battery) / 1000, contents.earning_stages(market)
    months = months.loc[months[market.name].first_valid_index() : months[market.name].last_valid_index()]
    thin = contents.months(battery, "is_thin").loc[months.index, market.name].to_numpy()
    of_other_markets = market_caveats(name for name in MARKETS if name != market.name)
    notes = [wording.THIN_MONTH] * bool(thin.any()) + [
        line for line in contents.caveats if line not in of_other_markets
    ]
    title = f"{market.label} by stage, {wording.battery_words(contents, battery)}"
    sketch = Sketch(_canvas(contents, title, _MONTHLY_UNIT, narrow), _PLOT_INCHES, _legend(stages), notes)
    heights = months[stages].to_numpy(float)
    gains, losses = np.maximum(heights, 0), np.minimum(heights, 0)
    panel = _month_panel(sketch, months, np.append(gains.sum(axis=1), losses.sum(axis=1)))
    ends = np.where(heights < 0, losses.cumsum(axis=1), gains.cumsum(axis=1))
    for stage, end, height in zip(stages, ends.T, heights.T, strict=True):
        panel.bars(np.arange(len(months), dtype=float), 0.84, end - height, end, colour(stage))
    _ring(panel, gains.sum(axis=1), thin, market.name)
    return sketch.figure


def batteries_chart(contents: ZoneSummary, narrow: bool = False) -> Figure:
    summary, markets, batteries = contents.summary(), contents.markets, contents.batteries
    days = summary["days"].groupby("market").max()
    subtitle = f"Annualised kEUR/MW, {contents.span}. Each market over its own days."
    canvas = _canvas(contents, "The batteries side by side", subtitle, narrow)
    letters = int((canvas.width - 1) / LETTER_INCHES / len(batteries))
    is_upright = letters < 8
    names = [
        textwrap.wrap(name, 30) if is_upright else textwrap.wrap(wording.battery_words(contents, name), letters)
        for name in batteries
    ]
    depth = max(LETTER_INCHES * max(map(len, lines)) if is_upright else LINE_INCHES * len(lines) for lines in names)
    marks = {market: "*" * is_thin(days[market], contents.current["day"].nunique()) for market in markets}
    legend = [
        (colour(market), f"{LABELS[market]}, {counted(days[market], 'day')}{marks[market]}") for market in markets
    ]
    notes = [f"* The figure {wording.THIN}."] * any(marks.values()) + contents.caveats
    sketch = Sketch(canvas, _PLOT_INCHES, legend, notes, depth + 0.2)
    heights = summary["eur_per_mw_year"].unstack().loc[batteries, markets].to_numpy(float) / 1000
    panel = sketch.panel((-0.5, len(batteries) - 0.5), scale_of(heights))
    has_room_for_values = heights.size <= sketch.width * 3.2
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
