"""A waterfall: how one total becomes another, change by change."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from revenue_index.report.charts.pictures import AXIS_GREY
from revenue_index.report.charts.scales import scale_from_zero

_BAR_WIDTH = 0.6
_HEADROOM = 1.14  # for the amounts above the bars


@dataclass(frozen=True)
class WaterfallBar:
    """A total, which stands on zero, or a change, which starts where the bar before it ended."""

    label: str
    amount: float
    colour: str
    is_total: bool = False


def draw_waterfall(ax: Axes, bars: Sequence[WaterfallBar], decimals: int = 1) -> None:
    """Draw the bars from left to right, each with its amount above it, and a thin line on to the next."""
    starts = []
    ends = []
    level = 0.0
    for bar in bars:
        start = 0.0 if bar.is_total else level
        level = start + bar.amount
        starts.append(start)
        ends.append(level)

    positions = np.arange(len(bars))
    heights = [abs(bar.amount) for bar in bars]
    drawn = ax.bar(positions, heights, _BAR_WIDTH, bottom=np.minimum(starts, ends), color=[bar.colour for bar in bars])
    ax.bar_label(drawn, [_amount_text(bar, decimals) for bar in bars], padding=2)
    gap_starts = positions[:-1] + _BAR_WIDTH / 2
    gap_ends = positions[1:] - _BAR_WIDTH / 2
    ax.hlines(ends[:-1], gap_starts, gap_ends, color=AXIS_GREY, linewidth=0.8)

    ax.set_xticks(positions, [bar.label for bar in bars], parse_math=False)
    ax.set_xlim(-0.5, len(bars) - 0.5)
    scale_from_zero(ax, ends, _HEADROOM)


def _amount_text(bar: WaterfallBar, decimals: int) -> str:
    """Write the amount, with its sign if it is a change. The format's `z` avoids "-0.0"."""
    sign = "" if bar.is_total else "+"
    return f"{bar.amount:{sign}z,.{decimals}f}"
