"""The charts of two studies: one day explained, with its trades and its state of charge, and a sweep."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from revenue_index.arrays import Floats
from revenue_index.catalogue import LABELS, SERIES, STAGES, colour, market_caveats
from revenue_index.config import Battery
from revenue_index.index.result import Result
from revenue_index.markets.shapes import Capacity, Pass, Positions
from revenue_index.report.charts.canvas import GREY, Canvas, picture_files, styled
from revenue_index.results.summary import ZoneSummary

_SIGNS = {"buy": ("^", "white"), "sell": ("v", "black")}
_BAND = "#d9d9d9"


def day_chart_files(day: Result) -> dict[str, bytes]:
    """Return the chart of a result of one day as files, or none if no market of it trades."""
    if not charted_series(day):
        return {}
    with styled():
        return picture_files("charts/day", day_chart(day, next(iter(day.settings.batteries))))


def charted_series(result: Result) -> list[str]:
    """Return the series that trade: passes, and positions that are a market of their own."""
    stages = {series: stage for (_, series), stage in result.stages.items()}
    return [
        series
        for series, stage in stages.items()
        if isinstance(stage, Pass) or (isinstance(stage, Positions) and series not in STAGES)
    ]


def day_chart(result: Result, name: str) -> Figure:
    """Return the chart of one battery in a result of one day."""
    shown = charted_series(result)
    caveats = ZoneSummary.from_result(result).caveats_for(list(dict.fromkeys(SERIES[each].name for each in shown)))
    panes = "Left: prices in EUR/MWh, with the trades. Right: the state of charge in %. Central European time."
    subtitle = " ".join([panes, *caveats])
    title = f"{result.days[0]}, {name}" + ", exact values" * result.exact
    canvas = Canvas(title, subtitle, result.prices.generated, max(2.4, 1.6 * len(shown)))
    legend: list[tuple[Artist, str]] = [
        (Line2D([], [], linestyle="", marker=marker, mfc=fill, mec="black"), side)
        for side, (marker, fill) in _SIGNS.items()
    ]
    stages = [result.stages[name, series] for series in shown]
    if any(isinstance(stage, Pass) for stage in stages):
        legend.append((Patch(color=_BAND), "kept free of trading"))
    if any(leg.bid is not None for stage in stages if isinstance(stage, Positions) for leg in stage.legs):
        legend.append((Line2D([], [], color=GREY, linestyle=":"), "bids"))
    panels = canvas.axes(len(shown), 2, legend, share_x=True)
    for series, left, right in zip(shown, panels[::2], panels[1::2], strict=True):
        draw_prices(left, result, name, series)
        draw_state_of_charge(right, result, name, series)
    return canvas.figure


def draw_prices(panel: Axes, result: Result, name: str, series: str) -> None:
    """Draw the day's prices with the trades. Bids are a dotted line, and their prices show only where they were met."""
    stage, edges = result.stages[name, series], _draw_clock(panel, result, name, series)
    panel.set_title(f"{LABELS[series]}: {stage.revenue_eur()[0]:,.2f} EUR")
    panel.margins(y=0.12)
    if isinstance(stage, Pass):
        panel.stairs(stage.products.price, edges, baseline=None, color=colour(series), linewidth=1.4)
        _trades(panel, edges, stage.products.price, -stage.flow_mwh)
    for leg in stage.legs if isinstance(stage, Positions) else ():
        if leg.bid is None:
            panel.stairs(leg.price, edges, baseline=None, color=colour(series), linewidth=1.4)
        else:
            panel.stairs(leg.bid, edges, baseline=None, color=GREY, linewidth=0.8, linestyle=":")
        _trades(panel, edges, leg.price, leg.sold_mwh)


def draw_state_of_charge(panel: Axes, result: Result, name: str, series: str) -> None:
    """Draw the state of charge in %, what is kept free of trading, and each block's use."""
    stage, battery = result.stages[name, series], result.settings.batteries[name]
    if isinstance(stage, Capacity) or (stored_mwh := stage.stored_mwh()) is None:
        panel.set_axis_off()
        return
    edges = _draw_clock(panel, result, name, series)
    if isinstance(stage, Pass):
        _bands(panel, edges, stage, battery)
    percent = 100 * np.append(battery.soc_start, stored_mwh / battery.energy_mwh)
    panel.plot(edges, percent, color=colour(series), linewidth=1.6)
    panel.set(ylim=(-3, 103), yticks=[0, 50, 100])
    if uses := result.valuations[name, SERIES[series].name].uses:
        for middle, chosen in zip(uses.hours.cumsum() - uses.hours / 2, uses.chosen, strict=True):
            label = LABELS.get(uses.names[chosen], uses.names[chosen])
            panel.text(middle, 1.03, label, transform=panel.get_xaxis_transform(), ha="center", va="bottom", size=9)


def _draw_clock(panel: Axes, result: Result, name: str, series: str) -> Floats:
    """Label the hours, mark the blocks if they have uses, and return the products' edges in hours from midnight."""
    edges = np.append(0, result.stages[name, series].products.hours.cumsum())
    # Positions count real hours, so the labels shift on a day when the clocks change.
    clock = np.arange(0, 25, 4)
    panel.set_xticks(clock + (clock > 0) * (edges[-1] - 24), [f"{hour:02}:00" for hour in clock])
    if uses := result.valuations[name, SERIES[series].name].uses:
        for edge in uses.hours.cumsum()[:-1]:
            panel.axvline(edge, color=GREY, linewidth=0.5, linestyle=":")
    return edges


def _trades(panel: Axes, edges: Floats, price: Floats, sold_mwh: Floats) -> None:
    middles = (edges[1:] + edges[:-1]) / 2
    for (marker, fill), traded in zip(_SIGNS.values(), (sold_mwh < 0, sold_mwh > 0), strict=True):
        panel.plot(middles[traded], price[traded], marker, mfc=fill, mec="black", ms=5, mew=0.7)


def _bands(panel: Axes, edges: Floats, stage: Pass, battery: Battery) -> None:
    """Shade what is kept free. A product has the looser of its two ends' bands, as the other is its neighbour's."""
    for limit_mwh, end, looser in ((stage.limits.low_mwh, 0, np.minimum), (stage.limits.high_mwh, 100, np.maximum)):
        at_end = np.broadcast_to(100 * limit_mwh / battery.energy_mwh, len(edges) - 1)
        band = looser(at_end, np.append(at_end[0], at_end[:-1]))
        panel.stairs(band, edges, baseline=end, fill=True, color=_BAND, linewidth=0)


_MOST_TICKS = 8
_MOST_LABELLED_CELLS = 48


def shown_rows(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str], str]:
    """Return the rows that a chart can show, the one or two settings that vary in them, and the others in words.

    Any further setting stays at its first value.
    """
    names = list(table.columns[: table.columns.get_loc("market")])
    varied = ([name for name in names[1:] if table[name].nunique() > 1] or names[1:2])[:2]
    held = [name for name in names if name not in varied and table[name].nunique() > 1]
    first_row = table.iloc[int(table["eur_per_mw_year"].notna().argmax())]
    for name in held:
        table = table[table[name] == first_row[name]]
    return table, varied, "".join(f" {name} = {first_row[name]}." for name in held)


def sweep_chart_files(table: pd.DataFrame, generated: bool, where: str = "") -> dict[str, bytes]:
    """Return a sweep's chart as files, or none if no combination has a value. `where` names the zone and the days."""
    with styled():
        return picture_files("sweep", sweep_chart(table, generated, where)) if table["days"].any() else {}


def sweep_chart(table: pd.DataFrame, generated: bool, where: str) -> Figure:
    """Return curves for one varied setting, or heat maps of the first two."""
    table, varied, held = shown_rows(table)
    markets = list(table["market"].unique())
    subtitle = f"Annualised kEUR/MW{where and ', '}{where}.{held}"
    subtitle = " ".join([subtitle, *market_caveats(markets), *table.loc[table["warning"] != "", "warning"][:1]])
    if len(varied) == 1:
        canvas = Canvas(f"Revenue by {varied[0]}", subtitle, generated)
        keys = [(Patch(color=colour(market)), LABELS[market]) for market in markets]
        draw_curves(canvas.axes(legend=keys, bottom_inches=0.6)[0], table, varied[0])
        return canvas.figure

    columns = min(len(markets), 2)
    rows_of_panels = -(-len(markets) // columns)
    subtitle += f" Across: {varied[0]}. Up: {varied[1]}. Each market has its own scale."
    canvas = Canvas(f"Revenue by {varied[0]} and {varied[1]}", subtitle, generated, 2.4 * rows_of_panels)
    legend: list[tuple[Artist, str]] = [(Patch(facecolor="white", edgecolor=GREY), "impossible")]
    has_gaps = table["eur_per_mw_year"].isna().any()
    panels = canvas.axes(rows_of_panels, columns, legend if has_gaps else [], right_inches=0.4)
    for panel, market in zip(panels, markets, strict=False):
        draw_heat_map(panel, table[table["market"] == market], *varied)
        panel.set_title(LABELS[market])
    for unused in panels[len(markets) :]:
        unused.set_visible(False)
    return canvas.figure


def draw_curves(panel: Axes, table: pd.DataFrame, setting: str) -> None:
    """Draw each market's annualised revenue in kEUR/MW over the setting."""
    for market, rows in table.sort_values(setting, kind="stable").groupby("market", sort=False):
        style: dict[str, Any] = {"color": colour(market), "marker": "o", "ms": 3.5, "label": LABELS[market]}
        panel.plot(rows[setting].astype(float), rows["eur_per_mw_year"] / 1000, **style)
    if table[setting].dtype == bool:
        panel.set_xticks([0, 1], ["false", "true"])
    panel.set_xlabel(setting)
    panel.margins(x=0.03)
    panel.set_ylim(0, 1.06 * panel.dataLim.ymax or 1)


def draw_heat_map(panel: Axes, rows: pd.DataFrame, across: str, up: str) -> None:
    """Draw one market's annualised revenue in kEUR/MW over two settings."""
    grid = rows.pivot(index=up, columns=across, values="eur_per_mw_year") / 1000
    values = grid.to_numpy(dtype=float)
    image = panel.imshow(values, origin="lower", aspect="auto", cmap=colormaps["cividis"], interpolation="nearest")
    panel.grid(False)
    for axis, labels in ((panel.xaxis, grid.columns), (panel.yaxis, grid.index)):
        shown = range(0, len(labels), -(-len(labels) // _MOST_TICKS))
        axis.set_ticks(shown, [str(labels[i]).lower().removesuffix(".0") for i in shown])
    if values.size > _MOST_LABELLED_CELLS:
        panel.figure.colorbar(image, ax=panel, pad=0.02)
        return
    for row, column in np.argwhere(~np.isnan(values)):
        shade = "white" if sum(image.to_rgba(values[row, column])[:3]) < 1.5 else "black"
        panel.text(column, row, f"{values[row, column]:,.0f}", ha="center", va="center", color=shade)
