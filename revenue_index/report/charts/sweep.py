"""The chart of a sweep."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from revenue_index.catalogue import LABELS, colour, market_caveats
from revenue_index.report.charts.canvas import GREY, Canvas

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


def sweep_chart(table: pd.DataFrame, generated: bool, where: str = "") -> Figure:
    """Return curves for one varied setting, or heat maps of the first two. `where` names the zone and the days."""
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
        is_dark = sum(image.to_rgba(values[row, column])[:3]) < 1.5
        panel.text(
            column, row, f"{values[row, column]:,.0f}", ha="center", va="center", color="white" if is_dark else "black"
        )
