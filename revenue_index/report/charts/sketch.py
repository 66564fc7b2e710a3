"""Plain charts, drawn straight onto a figure.

A night redraws some fifty pictures, and matplotlib's axes and legends would take most of that time.
"""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from revenue_index.arrays import Floats
from revenue_index.report.charts.canvas import Canvas

LETTER_INCHES = 0.078  # the mean width of a letter at 10 points
LINE_INCHES = 0.17
MARGIN_INCHES = 0.12
Range = tuple[float, float]


class Sketch:
    """A heading, a legend, room for panels and footnotes. Positions are in inches from the lower left corner."""

    def __init__(
        self,
        canvas: Canvas,
        plot_inches: float,
        legend: Sequence[tuple[str, str]] = (),
        footnotes: Iterable[str] = (),
        labels_inches: float = 0.5,
    ) -> None:
        """`legend` has pairs of a colour and a label. `labels_inches` is the room below the panels."""
        self.figure, self.width, self.is_narrow = canvas.figure, canvas.width, canvas.narrow
        self.text = canvas.label
        lines = [line for note in footnotes for line in textwrap.wrap(note, int(self.width * 15.5))]
        places = self._legend_places([label for _, label in legend])
        legend_inches = 0.22 * (places[-1][1] + 1) if places else 0
        self.bottom = 0.08 + 0.15 * len(lines) + labels_inches
        self.top = self.bottom + plot_inches
        canvas.write_heading(self.top + 0.2 + legend_inches + canvas.text_inches)
        for (colour, label), (x, row) in zip(legend, places, strict=True):
            y = self.top + legend_inches - 0.22 * row
            self.boxes([x], [x + 0.13], [y - 0.015], [y + 0.115], colour)
            self.text(x + 0.19, y, label, color="black")
        for row, line in enumerate(reversed(lines)):
            self.text(MARGIN_INCHES, 0.1 + 0.15 * row, line, size=8)

    def _legend_places(self, labels: Sequence[str]) -> list[tuple[float, int]]:
        places, x, row = [], MARGIN_INCHES, 0
        for label in labels:
            inches = 0.4 + LETTER_INCHES * len(label)
            if x + inches > self.width + 0.1:
                x, row = MARGIN_INCHES, row + 1
            places.append((x, row))
            x += inches
        return places

    def below(self, x: float, y: float, lines: Sequence[str]) -> None:
        """Lines that hang from a point, centred."""
        for row, line in enumerate(lines, 1):
            self.text(x, y - 0.03 - LINE_INCHES * row, line, ha="center")

    def line(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self.figure.add_artist(Line2D(x, y, transform=self.figure.dpi_scale_trans, **style))

    def shape(self, outline: Path, colour: str, alpha: float = 1) -> None:
        transform = self.figure.dpi_scale_trans
        self.figure.add_artist(PathPatch(outline, color=colour, alpha=alpha, linewidth=0, transform=transform))

    def boxes(self, left: ArrayLike, right: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> None:
        """Those without a value are left out."""
        x, y = np.column_stack([left, right, right, left]), np.column_stack([low, low, high, high])
        corners = np.dstack([x, y])[np.isfinite(x + y).all(axis=1)]
        self.shape(Path.make_compound_path_from_polys(corners), colour)

    def panel(self, x_range: Range, y_range: Range) -> "Panel":
        """One that fills all the room."""
        return Panel(self, (0.7, self.width - 0.2), (self.bottom, self.top), x_range, y_range)


class Panel:
    """A plot with a grid and a scale on its left. Values beyond the scale are drawn at its edge."""

    def __init__(self, sketch: Sketch, across: Range, up: Range, x_range: Range, y_range: Range) -> None:
        self.sketch, self._across, self._up, self._x_range, self._y_range = sketch, across, up, x_range, y_range
        steps = MaxNLocator(6 if up[1] - up[0] > 2 else 4, steps=[1, 2, 2.5, 5, 10]).tick_values(*y_range)
        ticks = [tick + 0.0 for tick in steps if y_range[0] <= tick <= y_range[1]]
        heights = self.y(ticks)
        sketch.line(np.tile([*across, np.nan], len(ticks)), heights.repeat(3), color="#e4e4e4", lw=0.8, zorder=0)
        sketch.line(across, self.y([0, 0]), color="#999999", lw=0.8)
        for tick, height in zip(ticks, heights, strict=True):
            sketch.text(across[0] - 0.06, height - 0.05, f"{tick:,.10g}", ha="right")

    def x(self, values: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(values, float), self._x_range, self._across))

    def y(self, values: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(values, float), self._y_range, self._up))

    def label_x(self, labels: Iterable[tuple[float, str]]) -> None:
        for position, label in labels:
            self.sketch.below(float(self.x(position)), self._up[0], label.splitlines())

    def line(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self.sketch.line(self.x(x), self.y(y), **style)

    def bars(self, middles: Floats, width: float, low: Floats, high: Floats, colour: str) -> None:
        self.sketch.boxes(self.x(middles - width / 2), self.x(middles + width / 2), self.y(low), self.y(high), colour)

    def band(self, x: Floats, low: Floats, high: Floats, colour: str) -> None:
        """The area between two lines, broken where they have no value."""
        known = np.flatnonzero(~np.isnan(low))
        runs = [run for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(run)]
        lower, upper = (np.column_stack([self.x(x), self.y(edge)]) for edge in (low, high))
        outlines = [Path(np.vstack([lower[run], upper[run[::-1]]])) for run in runs]
        self.sketch.shape(Path.make_compound_path(*outlines), colour, alpha=0.3)


def scale_of(values: ArrayLike) -> Range:
    """From zero or below, to a little above the highest value."""
    known = np.nan_to_num(np.asarray(values, float))
    return 1.05 * known.min(initial=0), 1.05 * known.max(initial=0) or 1.0
