"""A bridge as the steps of a waterfall, which the page, the workbook and the slides all draw."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from revenue_index.report.month import words
from revenue_index.results.month.changes import Bridge
from revenue_index.results.month.history import MonthFigure

# Blue and orange, which colour-blind readers can tell apart.
STEP_COLOURS = {"total": "4A5866", "rise": "2B8CBE", "fall": "D9711F"}
_LEAST_SPAN = 0.25  # of the highest level; a closer view would make much of nothing
_STUB = 0.3  # of the span, which a cut axis leaves below the lowest level


@dataclass(frozen=True)
class WaterfallStep:
    """One bar, in kEUR/MW a year: a month's total from zero, or an effect from where the bar before it ended."""

    label: str
    detail: str
    start: float
    end: float
    is_total: bool = False

    @property
    def amount(self) -> float:
        """Return the total or the change."""
        return self.end - self.start

    @property
    def amount_words(self) -> str:
        """Format the amount, with its sign if it is a change."""
        return words.number(self.amount, 1, "" if self.is_total else "+")

    @property
    def kind(self) -> str:
        """Return its key in `STEP_COLOURS`."""
        if self.is_total:
            return "total"
        return "rise" if self.amount >= 0 else "fall"


def waterfall_steps(bridge: Bridge) -> list[WaterfallStep]:
    """List the earlier month, the effects and the later month. A stream that sold in neither month is left out."""
    active = {effect.stream for effect in bridge.effects if effect.before or effect.after}

    steps = [_total(bridge.before)]
    for effect in bridge.effects:
        if effect.stream in active:
            start = steps[-1].end
            end = start + effect.eur_per_mw_year / 1000
            steps.append(WaterfallStep(words.effect_label(effect), words.effect_detail(effect), start, end))
    return [*steps, _total(bridge.after)]


def _total(figure: MonthFigure) -> WaterfallStep:
    label = figure.month.short_words + ("*" if figure.is_thin else "")
    return WaterfallStep(label, "", 0.0, figure.eur_per_mw_year / 1000, is_total=True)


def axis_limits(steps: Iterable[WaterfallStep]) -> tuple[float, float]:
    """Find the axis for the steps. It starts at a round number above zero if the effects would else be too small."""
    levels = [step.end for step in steps]
    low = min(levels)
    high = max(0.0, *levels)
    if low <= 0:
        return low, high if high > low else 1.0

    start = low - _STUB * max(high - low, _LEAST_SPAN * high)
    if start < high / 3:
        return 0.0, high
    unit = 10 ** math.floor(math.log10(high - start))
    return unit * math.floor(start / unit), high


def axis_words(start: float) -> str:
    """Say where a cut axis starts, or give "" for a whole one."""
    return f"The axis starts at {start:,g}." if start > 0 else ""
