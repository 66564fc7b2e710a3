"""The chart of a sweep: curves over one setting, or heat maps over two."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from revenue_index.catalogue import LABELS, colour, market_caveats
from revenue_index.report.charts.frame import Frame, Margins, series_keys
from revenue_index.report.charts.pictures import GREY, picture_files
from revenue_index.report.charts.scales import scale_from_zero, set_amount_ticks

_MOST_TICKS = 8
_MOST_LABELLED_CELLS = 48  # a larger heat map gets a colour bar instead
_HEAT_MAP_MARGINS = Margins(right=0.4, top=0.35, between_rows=0.85, between_columns=0.85)


@dataclass(frozen=True)
class SweepSlice:
    """The part of a sweep that one chart can show."""

    rows: pd.DataFrame
    varied: list[str]  # the one or two settings that vary in these rows
    held: list[str]  # a sentence for each other setting that the sweep varied, such as "power_mw = 1."

    @property
    def markets(self) -> list[str]:
        """List the markets in the order of the rows."""
        return list(self.rows["market"].unique())

    def rows_of(self, market: str) -> pd.DataFrame:
        """Select one market's rows."""
        return self.rows[self.rows["market"] == market]


def slice_sweep(table: pd.DataFrame) -> SweepSlice:
    """Choose the first two settings that vary. The battery and any further setting stay at their first value."""
    battery, *settings = table.columns[: table.columns.get_loc("market")]
    changing = [name for name in [battery, *settings] if table[name].nunique() > 1]
    varied = [name for name in changing if name != battery][:2]
    if not varied:
        varied = settings[:1]

    first_with_value = table.iloc[int(table["eur_per_mw_year"].notna().argmax())]
    held = []
    for name in changing:
        if name not in varied:
            table = table[table[name] == first_with_value[name]]
            held.append(f"{name} = {first_with_value[name]}.")
    return SweepSlice(table, varied, held)


def sweep_chart_files(table: pd.DataFrame, generated: bool, where: str = "") -> dict[str, bytes]:
    """Draw a sweep's chart and return its files, or none if it has no value. `where` names the zone and the days."""
    if not table["days"].any():
        return {}
    return picture_files("sweep", partial(sweep_chart, table, generated, where))


def sweep_chart(table: pd.DataFrame, generated: bool, where: str) -> Figure:
    """Chart curves for one varied setting, or heat maps of the first two."""
    shown = slice_sweep(table)
    unit = f"Annualised kEUR/MW, {where}." if where else "Annualised kEUR/MW."
    subtitle = " ".join([unit, *shown.held])
    warnings = [warning for warning in shown.rows["warning"] if warning]
    notes = [*market_caveats(shown.markets), *warnings[:1]]

    if len(shown.varied) == 1:
        return _curves_chart(shown, subtitle, notes, generated)
    return _heat_maps_chart(shown, subtitle, notes, generated)


def _curves_chart(shown: SweepSlice, subtitle: str, notes: list[str], generated: bool) -> Figure:
    (setting,) = shown.varied
    frame = Frame(f"Revenue by {setting}", subtitle, series_keys(shown.markets), notes, generated=generated)
    figure, ax = frame.axes()
    draw_curves(ax, shown.rows, setting)
    set_amount_ticks(ax)
    return figure


def _heat_maps_chart(shown: SweepSlice, subtitle: str, notes: list[str], generated: bool) -> Figure:
    across, up = shown.varied
    legend = []
    if shown.rows["eur_per_mw_year"].isna().any():
        legend.append(Patch(facecolor="white", edgecolor=GREY, label="impossible"))
    subtitle = f"{subtitle} Each market has its own scale."
    frame = Frame(f"Revenue by {across} and {up}", subtitle, legend, notes, generated=generated)

    columns = min(len(shown.markets), 2)
    rows = math.ceil(len(shown.markets) / columns)
    figure, grid = frame.grid(rows, columns, 2.1, _HEAT_MAP_MARGINS)
    for place, market in enumerate(shown.markets):
        ax = figure.add_subplot(grid[place])
        draw_heat_map(ax, shown.rows_of(market), across, up)
        ax.set_title(LABELS[market])
    return figure


def draw_curves(ax: Axes, table: pd.DataFrame, setting: str) -> None:
    """Draw each market's annualised revenue [kEUR/MW] over the setting."""
    in_order = table.sort_values(setting, kind="stable")
    for market, rows in in_order.groupby("market", sort=False):
        keur = rows["eur_per_mw_year"] / 1000
        ax.plot(rows[setting].astype(float), keur, "o-", color=colour(market), markersize=3.5, label=LABELS[market])

    if table[setting].dtype == bool:
        ax.set_xticks([0, 1], ["false", "true"])
    ax.set_xlabel(setting, parse_math=False)
    ax.margins(x=0.03)
    scale_from_zero(ax)


def draw_heat_map(ax: Axes, rows: pd.DataFrame, across: str, up: str) -> None:
    """Draw one market's annualised revenue [kEUR/MW] over two settings."""
    grid = rows.pivot(index=up, columns=across, values="eur_per_mw_year") / 1000
    keur = grid.to_numpy(dtype=float)
    image = ax.imshow(keur, origin="lower", aspect="auto", cmap="cividis", interpolation="nearest")
    ax.grid(False)
    _label_setting(ax.xaxis, across, grid.columns)
    _label_setting(ax.yaxis, up, grid.index)

    if keur.size > _MOST_LABELLED_CELLS:
        ax.figure.colorbar(image, ax=ax, pad=0.02)
        return
    for row, column in np.argwhere(~np.isnan(keur)):
        red, green, blue, _ = image.to_rgba(keur[row, column])
        is_dark = (red + green + blue) / 3 < 0.5
        text = f"{keur[row, column]:,.0f}"
        ax.text(column, row, text, ha="center", va="center", color="white" if is_dark else "black")


def _label_setting(axis: Axis, setting: str, values: pd.Index) -> None:
    """Name the setting, and label some of its values as a settings file writes them."""
    places = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    axis.set_ticks(places, [str(values[place]).lower().removesuffix(".0") for place in places])
    axis.set_label_text(setting, parse_math=False)
