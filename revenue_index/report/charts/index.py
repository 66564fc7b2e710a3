"""The index's charts."""

import re
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from revenue_index.catalogue import LABELS, Market, colour
from revenue_index.errors import counted
from revenue_index.report.canvas import GREY, Canvas, picture_files, styled
from revenue_index.report.contents import Contents

_MEAN_DAYS = 30
_FEWEST_FOR_MEAN = 20
# Up to this many points, each gets a marker.
_FEW_POINTS = 45


def legend_of(series: Sequence[str]) -> list[tuple[Artist, str]]:
    return [(Patch(color=colour(name)), LABELS[name]) for name in series]


def _marked(values: pd.Series) -> list[int]:
    """Points that a line alone would hide: all if there are few, else those between two gaps."""
    known = values.notna()
    lone = known & ~known.shift(1, fill_value=False) & ~known.shift(-1, fill_value=False)
    return list(np.flatnonzero(known if len(values) <= _FEW_POINTS else lone))


def daily_chart(contents: Contents, battery: str, narrow: bool = False) -> Figure:
    columns = 1 if narrow or len(contents.markets) < 4 else 2
    rows = -(-len(contents.markets) // columns)
    subtitle = "EUR/MW a day" + f", with the {_MEAN_DAYS}-day mean in bold" * (
        contents.daily["day"].nunique() >= _FEWEST_FOR_MEAN
    )
    subtitle += ". Each market has its own scale." if len(contents.markets) > 1 else "."
    canvas = Canvas(f"Daily revenue, {battery}", subtitle, contents.generated, max(2.6, 1.35 * rows), narrow)
    panels = canvas.axes(rows, columns, share_x=True)
    for panel, market in zip(panels, contents.markets, strict=False):
        values = contents.values(battery, market)
        mean = values.rolling(_MEAN_DAYS, min_periods=_FEWEST_FOR_MEAN).mean().where(values.notna())
        faint: dict[str, Any] = {"alpha": 0.4, "linewidth": 0.6} if mean.notna().any() else {"linewidth": 1.2}
        panel.plot(values.index, values, color=colour(market), marker="o", ms=2.5, markevery=_marked(values), **faint)
        panel.plot(mean.index, mean, color=colour(market), linewidth=1.8)
        # A few spikes would flatten all else.
        top = (
            max(min(values.max(), 2 * values.quantile(0.99)), mean.fillna(0).max(), 1) * 1.05
            if values.notna().any()
            else 1
        )
        above = int((values > top).sum())
        panel.set_title(LABELS[market] + (f"  ({above} above the scale)" if above else ""))
        panel.set_ylim(min(0, values.fillna(0).min()), top)
    for unused in panels[len(contents.markets) :]:
        unused.set_visible(False)
        panels[-1 - columns].tick_params(labelbottom=True)
    first, last = contents.daily["day"].min(), contents.daily["day"].max()
    panels[0].set_xlim(first - pd.Timedelta(hours=12), last + pd.Timedelta(hours=12))
    canvas.date_axis(panels[0], (last - first).days + 1, half_width=columns > 1)
    return canvas.figure


def _months(contents: Contents, battery: str) -> pd.DataFrame:
    rows = contents.monthly[contents.monthly["battery"] == battery]
    table = rows.pivot(index="month", columns="market", values="eur_per_mw_year") / 1000
    return table.set_axis(pd.to_datetime(table.index))


def _month_axis(canvas: Canvas, months: pd.DatetimeIndex) -> None:
    panel = canvas.figure.axes[0]
    most = 6 if canvas.narrow else 13
    every = next((step for step in (1, 2, 3, 6, 12) if len(months) / step <= most), 12 * -(-len(months) // (12 * most)))
    shown = [i for i, month in enumerate(months) if (month.year * 12 + month.month - 1) % every == 0]
    panel.set_xticks(shown, [months[i].strftime("%Y" if every >= 12 else "%b\n%Y") for i in shown])
    panel.set_xlim(-0.7, len(months) - 0.3)


def monthly_chart(contents: Contents, battery: str, narrow: bool = False) -> Figure:
    subtitle = "kEUR/MW a year: each month's mean day times 365."
    canvas = Canvas(f"Annualised revenue by month, {battery}", subtitle, contents.generated, narrow=narrow)
    (panel,) = canvas.axes(legend=legend_of(contents.markets), bottom_inches=0.55)
    months = _months(contents, battery)
    for market in contents.markets:
        values = months[market]
        panel.plot(
            values.to_numpy(), color=colour(market), linewidth=1.7, marker="o", ms=3.5, markevery=_marked(values)
        )
    panel.set_ylim(bottom=min(0, months[contents.markets].min().min()))
    _month_axis(canvas, months.index)
    return canvas.figure


def stages_chart(market: Market, contents: Contents, battery: str, narrow: bool = False) -> Figure:
    subtitle = "kEUR/MW a year: each month's mean day times 365."
    canvas = Canvas(f"{market.label} by stage, {battery}", subtitle, contents.generated, narrow=narrow)
    (panel,) = canvas.axes(legend=legend_of(market.stage_names), bottom_inches=0.55)
    months = _months(contents, battery)
    if months[market.name].notna().any():
        months = months.loc[months[market.name].first_valid_index() : months[market.name].last_valid_index()]
    # One stepped area for each stage draws far faster than a bar for each month.
    edges = np.repeat(np.arange(len(months)), 3) + np.tile([-0.42, 0.42, 0.5], len(months))
    above, below = np.zeros(len(edges)), np.zeros(len(edges))
    for stage in market.stage_names:
        heights = np.repeat(months[stage].to_numpy(), 3) * np.tile([1, 1, np.nan], len(months))
        base = np.where(heights < 0, below, above)
        panel.fill_between(edges, base, base + heights, color=colour(stage), linewidth=0)
        above, below = above + np.maximum(heights, 0), below + np.minimum(heights, 0)
    panel.set_ylim(bottom=np.nan_to_num(below).min())
    _month_axis(canvas, months.index)
    return canvas.figure


def batteries_chart(contents: Contents, narrow: bool = False) -> Figure:
    summary, count = contents.summary(), len(contents.markets)
    days = summary["days"].groupby("market").max()
    subtitle = f"Annualised kEUR/MW, {contents.span}. Each market over its own days."
    canvas = Canvas("The batteries side by side", subtitle, contents.generated, narrow=narrow)
    legend = [
        (patch, f"{label}, {counted(days[market], 'day')}")
        for (patch, label), market in zip(legend_of(contents.markets), contents.markets, strict=True)
    ]
    letters = int((canvas.width - 1) * 11 / len(contents.batteries))
    upright = letters < 8 and max(map(len, contents.batteries)) > letters
    names = [textwrap.wrap(name, 30 if upright else letters) for name in contents.batteries]
    depth = max(0.09 * len(lines[0]) if upright else 0.17 * len(lines) for lines in names)
    (panel,) = canvas.axes(legend=legend, bottom_inches=0.3 + depth)
    positions = np.arange(len(contents.batteries))
    for place, market in enumerate(contents.markets):
        heights = [summary.loc[(battery, market), "eur_per_mw_year"] / 1000 for battery in contents.batteries]
        bars = panel.bar(
            positions + (place - (count - 1) / 2) * 0.84 / count, heights, 0.78 / count, color=colour(market)
        )
        if count * len(positions) <= canvas.width * 3:
            panel.bar_label(bars, fmt="{:,.0f}", size=8, color=GREY, padding=2)
    panel.set_xticks(positions, ["\n".join(lines) for lines in names], rotation=90 * upright)
    return canvas.figure


def file_part(batteries: list[str], battery: str) -> str:
    """A piece of a file name for the battery, safe on any system and unlike any other's."""
    is_alone = sum(name.lower() == battery.lower() for name in batteries) == 1
    is_safe = re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", battery)
    return (
        battery
        if is_alone and is_safe
        else "_".join(["", str(batteries.index(battery) + 1), *re.findall("[A-Za-z0-9]+", battery)])
    )


def chart_files(contents: Contents) -> dict[str, bytes]:
    """Each chart as PNG and SVG, and as a narrow SVG for phones."""
    kinds: dict[str, Callable[[Contents, str, bool], Figure]] = {"daily": daily_chart, "monthly": monthly_chart}
    kinds |= {market.stages_title.lower(): partial(stages_chart, market) for market in contents.staged}
    files: dict[str, bytes] = {}
    with styled():
        for narrow, ending, formats in ((False, "", ("png", "svg")), (True, ".narrow", ("svg",))):
            files |= picture_files(f"charts/batteries{ending}", batteries_chart(contents, narrow), formats)
            for battery in contents.batteries:
                for kind, draw in kinds.items():
                    name = f"charts/{kind}-{file_part(contents.batteries, battery)}{ending}"
                    files |= picture_files(name, draw(contents, battery, narrow), formats)
    return files
