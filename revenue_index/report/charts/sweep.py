"""The chart of a sweep."""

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


def sweep_chart(table: pd.DataFrame, generated: bool, where: str = "") -> Figure:
    """Curves for one varied setting, or a heat map of the first two. Any others stay at their first value.

    `where` names the zone and the days.
    """
    names = list(table.columns[: table.columns.get_loc("market")])
    varied = [name for name in names[1:] if table[name].nunique() > 1] or names[1:2]
    held = [name for name in names if name not in varied[:2] and table[name].nunique() > 1]
    first_row = table.iloc[int(table["eur_per_mw_year"].notna().argmax())]
    for name in held:
        table = table[table[name] == first_row[name]]
    subtitle = f"Annualised kEUR/MW{where and ', '}{where}." + "".join(f" {name} = {first_row[name]}." for name in held)
    markets = list(table["market"].unique())
    subtitle = " ".join([subtitle, *market_caveats(markets), *table.loc[table["warning"] != "", "warning"][:1]])
    table = table.assign(keur=table["eur_per_mw_year"] / 1000)
    if len(varied) == 1:
        canvas = Canvas(f"Revenue by {varied[0]}", subtitle, generated)
        keys = [(Patch(color=colour(market)), LABELS[market]) for market in markets]
        (panel,) = canvas.axes(legend=keys, bottom_inches=0.6)
        for market in markets:
            rows = table[table["market"] == market].sort_values(varied[0])
            panel.plot(rows[varied[0]].astype(float), rows["keur"], color=colour(market), marker="o", ms=3.5)
        if table[varied[0]].dtype == bool:
            panel.set_xticks([0, 1], ["false", "true"])
        panel.set_xlabel(varied[0])
        panel.margins(x=0.03)
        panel.set_ylim(0, 1.06 * panel.dataLim.ymax or 1)
        return canvas.figure

    columns = min(len(markets), 2)
    rows_of_panels = -(-len(markets) // columns)
    subtitle += f" Across: {varied[0]}. Up: {varied[1]}. Each market has its own scale."
    canvas = Canvas(f"Revenue by {varied[0]} and {varied[1]}", subtitle, generated, 2.4 * rows_of_panels)
    legend: list[tuple[Artist, str]] = [(Patch(facecolor="white", edgecolor=GREY), "impossible")]
    panels = canvas.axes(rows_of_panels, columns, legend if table["keur"].isna().any() else [], right_inches=0.4)
    for panel, market in zip(panels, markets, strict=False):
        _heat_map(panel, table[table["market"] == market].pivot(index=varied[1], columns=varied[0], values="keur"))
        panel.set_title(LABELS[market])
    for unused in panels[len(markets) :]:
        unused.set_visible(False)
    return canvas.figure


def _heat_map(panel: Axes, grid: pd.DataFrame) -> None:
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
