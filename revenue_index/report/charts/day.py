"""The chart of one day explained: its prices with the trades, and its state of charge."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from revenue_index.arrays import Floats
from revenue_index.catalogue import LABELS, SERIES, STAGES, colour
from revenue_index.config import Battery
from revenue_index.index.result import Result
from revenue_index.markets.shapes import Capacity, Pass, Positions, Uses
from revenue_index.report.charts.frame import Frame, Margins
from revenue_index.report.charts.pictures import GREY, picture_files
from revenue_index.report.charts.scales import set_amount_ticks
from revenue_index.results.summary import ZoneSummary

_BUY: dict[str, Any] = {"marker": "^", "markerfacecolor": "white", "markeredgecolor": "black", "linestyle": ""}
_SELL: dict[str, Any] = {"marker": "v", "markerfacecolor": "black", "markeredgecolor": "black", "linestyle": ""}
_BIDS: dict[str, Any] = {"color": GREY, "linestyle": ":"}
_KEPT_FREE_GREY = "#d9d9d9"
_ARROWS = {"afrr_up": "\N{UPWARDS ARROW}", "afrr_down": "\N{DOWNWARDS ARROW}"}
_MARGINS = Margins(right=0.3, top=0.35, bottom=0.35)
_HOW_TO_READ = "Left: prices in EUR/MWh, with the trades. Right: the state of charge in %. Central European time."


def day_chart_files(day: Result) -> dict[str, bytes]:
    """Draw the chart of a result of one day and return its files. There are none if no market of it trades."""
    if not charted_series(day):
        return {}
    first_battery = next(iter(day.settings.batteries))
    return picture_files("charts/day", partial(day_chart, day, first_battery))


def charted_series(result: Result) -> list[str]:
    """List the series that trade: passes, and positions that are a market of their own."""
    stages = {series: stage for (_, series), stage in result.stages.items()}
    charted = []
    for series, stage in stages.items():
        is_market = series not in STAGES
        if isinstance(stage, Pass) or (isinstance(stage, Positions) and is_market):
            charted.append(series)
    return charted


def day_chart(result: Result, battery: str) -> Figure:
    """Chart one battery in a result of one day, with a row for each series that trades."""
    shown = charted_series(result)
    row_inches = 2.4 if len(shown) == 1 else 1.2
    figure, grid = _frame(result, battery, shown).grid(len(shown), 2, row_inches, _MARGINS)

    for row, series in enumerate(shown):
        left = figure.add_subplot(grid[row, 0])
        draw_trades(left, result, battery, series)
        set_amount_ticks(left)
        revenue_eur = result.stages[battery, series].revenue_eur()[0]
        left.set_title(f"{LABELS[series]}: {revenue_eur:,.2f} EUR")

        right = figure.add_subplot(grid[row, 1], sharex=left)
        draw_state_of_charge(right, result, battery, series)

        is_last_row = row == len(shown) - 1
        left.tick_params(labelbottom=is_last_row)
        right.tick_params(labelbottom=is_last_row)
    return figure


def _frame(result: Result, battery: str, shown: list[str]) -> Frame:
    title = f"{result.days[0]}, {battery}"
    if result.exact:
        title += ", exact values"

    markets = list(dict.fromkeys(SERIES[series].name for series in shown))
    caveats = ZoneSummary.from_result(result).caveats_for(markets)

    stages = [result.stages[battery, series] for series in shown]
    legend: list[Artist] = [Line2D([], [], label="buy", **_BUY), Line2D([], [], label="sell", **_SELL)]
    if any(isinstance(stage, Pass) for stage in stages):
        legend.append(Patch(color=_KEPT_FREE_GREY, label="kept free of trading"))
    if any(isinstance(stage, Positions) and _has_bids(stage) for stage in stages):
        legend.append(Line2D([], [], label="bids", **_BIDS))

    how_to_read = _HOW_TO_READ
    if any(isinstance(stage, Capacity) and stage.apart_mw is not None for stage in result.stages.values()):
        how_to_read += " An arrow marks aFRR that is sold only up, or only down."
    return Frame(title, how_to_read, legend, caveats, generated=result.prices.generated)


def _has_bids(positions: Positions) -> bool:
    return any(leg.bid is not None for leg in positions.legs)


def draw_trades(ax: Axes, result: Result, battery: str, series: str) -> None:
    """Draw the day's prices with the trades. Bids are a dotted line, and their prices show only where they were met."""
    stage = result.stages[battery, series]
    edges = _draw_clock(ax, result, battery, series)
    ax.margins(y=0.12)

    if isinstance(stage, Pass):
        ax.stairs(stage.products.price, edges, baseline=None, color=colour(series), linewidth=1.4)
        _mark_trades(ax, edges, stage.products.price, -stage.flow_mwh)
    elif isinstance(stage, Positions):
        for leg in stage.legs:
            if leg.bid is None:
                ax.stairs(leg.price, edges, baseline=None, color=colour(series), linewidth=1.4)
            else:
                ax.stairs(leg.bid, edges, baseline=None, linewidth=0.8, **_BIDS)
            _mark_trades(ax, edges, leg.price, leg.sold_mwh)


def _mark_trades(ax: Axes, edges: Floats, price: Floats, sold_mwh: Floats) -> None:
    """Mark the price of each product that is bought or sold."""
    middles = (edges[1:] + edges[:-1]) / 2
    for is_traded, style in ((sold_mwh < 0, _BUY), (sold_mwh > 0, _SELL)):
        ax.plot(middles[is_traded], price[is_traded], markersize=5, markeredgewidth=0.7, **style)


def draw_state_of_charge(ax: Axes, result: Result, battery: str, series: str) -> None:
    """Draw the state of charge in %, what is kept free of trading, and each block's use."""
    stage = result.stages[battery, series]
    stored_mwh = None if isinstance(stage, Capacity) else stage.stored_mwh()
    if stored_mwh is None:
        ax.set_axis_off()
        return

    settings = result.settings.batteries[battery]
    edges = _draw_clock(ax, result, battery, series)
    if isinstance(stage, Pass):
        _shade_kept_free(ax, edges, stage, settings)

    percent = 100 * np.append(settings.soc_start, stored_mwh / settings.energy_mwh)
    ax.plot(edges, percent, color=colour(series), linewidth=1.6)
    ax.set_ylim(-3, 103)
    ax.set_yticks([0, 50, 100])

    uses = result.valuations[battery, SERIES[series].name].uses
    if uses:
        middles = uses.hours.cumsum() - uses.hours / 2
        for block, middle in enumerate(middles):
            label = _use_label(uses, block)
            ax.text(middle, 1.03, label, transform=ax.get_xaxis_transform(), ha="center", va="bottom", size=9)


def _use_label(uses: Uses, block: int) -> str:
    """Name a block's use. If it sells aFRR in one direction only, an arrow shows which."""
    use = uses.names[uses.chosen[block]]
    label = LABELS.get(use, use)
    arrows = [arrow for name, arrow in _ARROWS.items() if name in uses.sold_mw and uses.sold_mw[name][block] > 0]
    return f"{label} {arrows[0]}" if len(arrows) == 1 else label


def _shade_kept_free(ax: Axes, edges: Floats, stage: Pass, battery: Battery) -> None:
    """Shade the charge that is kept free of trading, at the bottom and at the top.

    Limits hold at the products' ends. A product shows the looser of its two ends, as the other is its neighbour's.
    """
    sides = ((stage.limits.low_mwh, 0, np.minimum), (stage.limits.high_mwh, 100, np.maximum))
    for limit_mwh, baseline, looser in sides:
        at_end = np.broadcast_to(100 * limit_mwh / battery.energy_mwh, len(edges) - 1)
        at_start = np.append(at_end[0], at_end[:-1])
        ax.stairs(looser(at_start, at_end), edges, baseline=baseline, fill=True, color=_KEPT_FREE_GREY, linewidth=0)


def _draw_clock(ax: Axes, result: Result, battery: str, series: str) -> Floats:
    """Label the hours, mark the blocks if they have uses, and return the products' edges in hours from midnight."""
    edges = np.append(0, result.stages[battery, series].products.hours.cumsum())

    # Positions count real hours, so the labels after midnight shift on a day when the clocks change.
    clock_hours = np.arange(0, 25, 4)
    extra_hours = edges[-1] - 24
    positions = np.where(clock_hours > 0, clock_hours + extra_hours, 0)
    ax.set_xticks(positions, [f"{hour:02}:00" for hour in clock_hours])

    uses = result.valuations[battery, SERIES[series].name].uses
    if uses:
        for block_end in uses.hours.cumsum()[:-1]:
            ax.axvline(block_end, color=GREY, linewidth=0.5, linestyle=":")
    return edges
