"""The chart of a sweep: bars by battery, curves over one setting, or heat maps over two."""

import math
from dataclasses import dataclass, replace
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
from revenue_index.studies.sweeps.run import COST_COLUMNS

_MOST_TICKS = 8
_MOST_LABELLED_CELLS = 48  # a larger heat map gets a colour bar instead
_MOST_LABELLED_BARS = 10
_GROUP_WIDTH = 0.7  # of a battery's bars together
_COST_COLOURS = {"Cost with aFRR both ways": "#E69F00", "Cost with aFRR up and down apart": "#56B4E9"}
_PANEL_MARGINS = Margins(right=0.4, top=0.35, between_rows=0.85, between_columns=0.85)


@dataclass(frozen=True)
class SweepSlice:
    """The part of a sweep that one chart can show."""

    rows: pd.DataFrame
    varied: list[str]  # the one or two settings that vary in these rows, or else the battery
    held: list[str]  # a sentence for each other setting that the sweep varied, such as "power_mw = 1."

    @property
    def markets(self) -> list[str]:
        """List the markets in the order of the rows."""
        return list(self.rows["market"].unique())

    @property
    def is_by_battery(self) -> bool:
        """Tell whether the rows differ only in their battery, as two offers do."""
        return self.varied == ["battery"]

    def rows_of(self, market: str) -> pd.DataFrame:
        """Select one market's rows."""
        return self.rows[self.rows["market"] == market]


def slice_sweep(table: pd.DataFrame) -> SweepSlice:
    """Choose the first two settings that vary, or else the battery. All else stays at its first value."""
    battery, *settings = table.columns[: table.columns.get_loc("market")]
    changing = [name for name in [battery, *settings] if table[name].nunique() > 1]
    varied = [name for name in changing if name != battery][:2]
    if not varied:
        varied = changing or settings[:1]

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
    """Chart curves for one varied setting, or heat maps of the first two. If only the battery differs, chart bars."""
    shown = slice_sweep(table)
    unit = f"Annualised kEUR/MW, {where}." if where else "Annualised kEUR/MW."
    subtitle = " ".join([unit, *shown.held])
    warnings = [warning for warning in shown.rows["warning"] if warning]
    notes = [*market_caveats(shown.markets), *warnings[:1]]

    if shown.is_by_battery:
        return _bars_chart(shown, subtitle, notes, generated)
    if len(shown.varied) == 1:
        return _curves_chart(shown, subtitle, notes, generated)
    return _heat_maps_chart(shown, subtitle, notes, generated)


def _bars_chart(shown: SweepSlice, subtitle: str, notes: list[str], generated: bool) -> Figure:
    """Chart each battery's revenue, and beside it what the connections cost, if the sweep has that."""
    frame = Frame("Revenue by battery", subtitle, series_keys(shown.markets), notes, generated=generated)
    if shown.rows.reindex(columns=COST_COLUMNS).isna().all(axis=None):
        figure, ax = frame.axes()
        draw_batteries(ax, shown.rows)
        set_amount_ticks(ax)
        return figure

    cost_keys = [Patch(color=shade, label=label) for label, shade in _COST_COLOURS.items()]
    figure, grid = replace(frame, legend=[*frame.legend, *cost_keys]).grid(1, 2, 2.6, _PANEL_MARGINS)
    revenue_ax = figure.add_subplot(grid[0])
    draw_batteries(revenue_ax, shown.rows)
    revenue_ax.set_title("Revenue, before ageing")

    cost_ax = figure.add_subplot(grid[1])
    costs = shown.rows.dropna(subset=COST_COLUMNS).set_index("battery")[COST_COLUMNS]
    _draw_bars(cost_ax, costs, list(_COST_COLOURS.values()))
    cost_ax.set_title("What the connection costs the mix, after ageing")

    set_amount_ticks(revenue_ax)
    set_amount_ticks(cost_ax)
    return figure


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
    figure, grid = frame.grid(rows, columns, 2.1, _PANEL_MARGINS)
    for place, market in enumerate(shown.markets):
        ax = figure.add_subplot(grid[place])
        draw_heat_map(ax, shown.rows_of(market), across, up)
        ax.set_title(LABELS[market])
    return figure


def draw_batteries(ax: Axes, table: pd.DataFrame) -> None:
    """Draw each battery's annualised revenue [kEUR/MW], with a bar for each market."""
    revenue = table.pivot(index="battery", columns="market", values="eur_per_mw_year")
    in_order = revenue.loc[table["battery"].unique(), table["market"].unique()]
    _draw_bars(ax, in_order, [colour(market) for market in in_order.columns])


def _draw_bars(ax: Axes, eur_per_mw: pd.DataFrame, colours: list[str]) -> None:
    """Draw a group of bars for each row, in kEUR/MW."""
    centres = np.arange(len(eur_per_mw))
    width = _GROUP_WIDTH / len(colours)
    for position, bar_colour in enumerate(colours):
        lefts = centres - _GROUP_WIDTH / 2 + position * width
        bars = ax.bar(lefts, eur_per_mw.iloc[:, position] / 1000, width, align="edge", color=bar_colour)
        if eur_per_mw.size <= _MOST_LABELLED_BARS:
            ax.bar_label(bars, fmt="{:,.1f}", padding=3, fontsize=9)

    ax.set_xticks(centres, list(eur_per_mw.index), parse_math=False)
    ax.set_xlim(-0.6, len(centres) - 0.4)
    scale_from_zero(ax, headroom=1.12)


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
