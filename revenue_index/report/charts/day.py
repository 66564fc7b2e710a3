"""The chart of one day: for each stage that trades, its prices and trades beside the state of charge."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from revenue_index.arrays import Floats
from revenue_index.catalogue import LABELS, SERIES, STAGES, colour, market_caveats
from revenue_index.config import Battery
from revenue_index.index.result import Result
from revenue_index.markets.shapes import Pass, Positions, Uses
from revenue_index.report.charts.canvas import GREY, Canvas

_SIGNS = {"buy": ("^", "white"), "sell": ("v", "black")}
_BAND = "#d9d9d9"


def charted_series(result: Result) -> list[str]:
    """Passes, and positions that are a market of their own."""
    stages = {series: stage for (_, series), stage in result.stages.items()}
    return [
        series
        for series, stage in stages.items()
        if isinstance(stage, Pass) or (isinstance(stage, Positions) and series not in STAGES)
    ]


def day_chart(result: Result, name: str) -> Figure:
    """For a result of one day."""
    shown, battery = charted_series(result), result.settings.batteries[name]
    caveats = market_caveats(dict.fromkeys(SERIES[series].name for series in shown))
    subtitle = " ".join(
        ["Left: prices in EUR/MWh, with the trades. Right: the state of charge in %. German time.", *caveats]
    )
    canvas = Canvas(f"{result.days[0]}, {name}", subtitle, result.prices.generated, max(2.4, 1.6 * len(shown)))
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
    for series, stage, left, right in zip(shown, stages, panels[::2], panels[1::2], strict=True):
        edges = np.append(0, stage.products.hours.cumsum())
        left.set_title(f"{LABELS[series]}: {stage.revenue_eur()[0]:,.2f} EUR")
        left.margins(y=0.12)
        if isinstance(stage, Pass):
            left.stairs(stage.products.price, edges, baseline=None, color=colour(series), linewidth=1.4)
            _trades(left, edges, stage.products.price, -stage.flow_mwh)
            _bands(right, edges, stage, battery)
            _soc(right, edges, stage.stored_mwh(), battery, colour(series))
        elif isinstance(stage, Positions):
            _positions(left, right, edges, stage, battery, colour(series))
        if uses := result.valuations[name, SERIES[series].name].uses:
            _blocks(left, right, uses)
    # Positions count real hours, so the labels shift on a day when the clocks change.
    clock = np.arange(0, 25, 4)
    panels[0].set_xticks(clock + (clock > 0) * (edges[-1] - 24), [f"{hour:02}:00" for hour in clock])
    return canvas.figure


def _trades(panel: Axes, edges: Floats, price: Floats, sold_mwh: Floats) -> None:
    middles = (edges[1:] + edges[:-1]) / 2
    for (marker, fill), traded in zip(_SIGNS.values(), (sold_mwh < 0, sold_mwh > 0), strict=True):
        panel.plot(middles[traded], price[traded], marker, mfc=fill, mec="black", ms=5, mew=0.7)


def _positions(left: Axes, right: Axes, edges: Floats, stage: Positions, battery: Battery, line: str) -> None:
    """A leg with bids shows them as a dotted line, and its prices only where they were met."""
    for leg in stage.legs:
        if leg.bid is None:
            left.stairs(leg.price, edges, baseline=None, color=line, linewidth=1.4)
        else:
            left.stairs(leg.bid, edges, baseline=None, color=GREY, linewidth=0.8, linestyle=":")
        _trades(left, edges, leg.price, leg.sold_mwh)
    if (stored_mwh := stage.stored_mwh()) is None:
        right.set_axis_off()
    else:
        _soc(right, edges, stored_mwh, battery, line)


def _soc(panel: Axes, edges: Floats, stored_mwh: Floats, battery: Battery, line: str) -> None:
    panel.plot(edges, 100 * np.append(battery.soc_start, stored_mwh / battery.energy_mwh), color=line, linewidth=1.6)
    panel.set(ylim=(-3, 103), yticks=[0, 50, 100])


def _bands(panel: Axes, edges: Floats, stage: Pass, battery: Battery) -> None:
    """A product's band is the looser of those at its two ends, as the other comes from its neighbour."""
    for limit_mwh, end, looser in ((stage.limits.low_mwh, 0, np.minimum), (stage.limits.high_mwh, 100, np.maximum)):
        at_end = np.broadcast_to(100 * limit_mwh / battery.energy_mwh, len(edges) - 1)
        band = looser(at_end, np.append(at_end[0], at_end[:-1]))
        panel.stairs(band, edges, baseline=end, fill=True, color=_BAND, linewidth=0)


def _blocks(left: Axes, right: Axes, uses: Uses) -> None:
    edges = np.append(0, uses.hours.cumsum())
    for edge in edges[1:-1]:
        for panel in (left, right):
            panel.axvline(edge, color=GREY, linewidth=0.5, linestyle=":")
    for middle, chosen in zip((edges[1:] + edges[:-1]) / 2, uses.chosen, strict=True):
        label = LABELS.get(uses.names[chosen], uses.names[chosen])
        right.text(middle, 1.03, label, transform=right.get_xaxis_transform(), ha="center", va="bottom", size=9)
