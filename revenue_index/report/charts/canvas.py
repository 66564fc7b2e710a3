"""What all charts share: style, headings, panels and saving.

`Canvas.axes` gives matplotlib's own axes. A night redraws some fifty pictures, and those axes and their legends would
take most of that time. So its charts are drawn straight onto the figure, by a `Sketch` and its `Panel`s.
"""

import io
import struct
import textwrap
import warnings
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from revenue_index.arrays import Floats
from revenue_index.names import GENERATED_NOTICE

WIDE_INCHES, NARROW_INCHES = 9.0, 4.3
GREY = "#555555"
_DOTS_PER_INCH = 120
_STYLE: Any = {
    "font.size": 10,
    "text.parse_math": False,  # a battery may be called $x$
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#999999",
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.xmargin": 0.01,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "grid.color": "#e4e4e4",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "ytick.major.size": 0,
    "svg.fonttype": "none",
    "svg.hashsalt": "revenue-index",
}

_TIGHT_LEGEND: Any = {"frameon": False, "borderpad": 0, "borderaxespad": 0}
_TIGHT_LEGEND |= {"handlelength": 1.2, "columnspacing": 1.2, "labelspacing": 0.35}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the charts' style to all that is drawn or saved within."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Canvas:
    """A figure with a title, a subtitle and room for a legend. The layout is fixed, which saves most of the time."""

    def __init__(
        self, title: str, subtitle: str, generated: bool, plot_inches: float = 3.2, narrow: bool = False
    ) -> None:
        self.narrow = narrow
        self.width = NARROW_INCHES if narrow else WIDE_INCHES
        letters = int(self.width * 12)
        self._title = textwrap.wrap(title, int(letters * 0.8))
        self._subtitle = textwrap.wrap(f"{subtitle} {GENERATED_NOTICE if generated else ''}", letters)
        self._plot_inches = plot_inches
        self.text_inches = 0.12 + 0.24 * len(self._title) + 0.18 * len(self._subtitle)
        self.figure = Figure()

    def write_heading(self, height_inches: float) -> None:
        """Fix the figure's size, and put the title and the subtitle at its top."""
        self.figure.set_size_inches(self.width, height_inches)
        for row, line in enumerate(self._title):
            self.label(0.12, height_inches - 0.24 - 0.22 * row, line, color="black", size=12, weight="bold")
        for row, line in enumerate(self._subtitle):
            self.label(0.12, height_inches - 0.24 * (len(self._title) + 1) - 0.17 * row, line)

    def label(self, x_inches: float, y_inches: float, line: str, color: str = GREY, **style: Any) -> None:
        """Write a line of text on its baseline, measured from the lower left corner."""
        label = Label(x_inches, y_inches, line, color=color, transform=self.figure.dpi_scale_trans, **style)
        self.figure.add_artist(label)

    def axes(
        self,
        rows: int = 1,
        columns: int = 1,
        legend: Sequence[tuple[Artist, str]] = (),
        *,
        bottom_inches: float = 0.55,
        right_inches: float = 0.2,
        share_x: bool = False,
    ) -> list[Axes]:
        """Write the heading and the legend, and return a grid of axes below them, row by row."""
        per_row = max(1, int(self.width * 10) // (max((len(label) for _, label in legend), default=0) + 5))
        if sum(len(label) + 5 for _, label in legend) <= self.width * 11:
            per_row = max(len(legend), 1)
        text_inches = self.text_inches
        gap_inches = 0.38 if rows * columns > 1 or not legend else 0.2
        head_inches = text_inches + 0.22 * -(-len(legend) // per_row) + gap_inches
        height = head_inches + self._plot_inches + bottom_inches
        figure, left = self.figure, 0.12 / self.width
        self.write_heading(height)
        if legend:
            handles, labels = zip(*legend, strict=True)
            anchor = (left, 1 - (text_inches + 0.04) / height)
            figure.legend(handles, labels, loc="upper left", bbox_to_anchor=anchor, ncols=per_row, **_TIGHT_LEGEND)
        margins = {"left": 0.7 / self.width, "right": 1 - right_inches / self.width, "bottom": bottom_inches / height}
        grid = figure.add_gridspec(rows, columns, top=1 - head_inches / height, hspace=0.42, wspace=0.16, **margins)
        panels = list(grid.subplots(squeeze=False, sharex=share_x).ravel())
        for panel in panels:
            panel.yaxis.set_major_locator(MaxNLocator(4 if rows > 1 else 6, steps=[1, 2, 2.5, 5, 10]))
            panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        return panels

    def date_axis(self, panel: Axes, days: float, half_width: bool = False) -> None:
        """Label an axis of dates that spans so many days."""
        most = 6 if self.narrow or half_width else 10
        locator: Any = dates.YearLocator(int(days / 365 // (most + 1)) + 1)
        if days < 150:
            locator = dates.DayLocator(interval=int(days // most) + 1)
        elif days < 1100:
            months = next(step for step in (1, 2, 3, 6, 12) if days / 30 / step <= most + 1)
            locator = dates.MonthLocator(range(1, 13, months))
        panel.xaxis.set_major_locator(locator)
        form = "%d %b\n%Y" if days < 150 else "%b\n%Y" if days < 1100 else "%Y"
        panel.xaxis.set_major_formatter(dates.DateFormatter(form))


def picture_files(name: str, figure: Figure, formats: Sequence[str] = ("png", "svg")) -> dict[str, bytes]:
    """Return the figure's files by name. Within `styled`, the same figure always gives the same bytes."""
    return {f"{name}.{kind}": (_png_bytes if kind == "png" else _svg_bytes)(figure) for kind in formats}


def _svg_bytes(figure: Figure) -> bytes:
    figure.savefig(file := io.BytesIO(), format="svg", metadata={"Date": None})
    return file.getvalue()


def _png_bytes(figure: Figure) -> bytes:
    """Return the figure as PNG. Pillow takes three times as long for a file of the same size, as it tries filters."""
    figure.set_dpi(_DOTS_PER_INCH)
    width, height = figure.canvas.get_width_height()
    figure.draw(pixels := RendererAgg(width, height, _DOTS_PER_INCH))
    rows = np.pad(np.reshape(pixels.buffer_rgba(), (height, -1)), ((0, 0), (1, 0)))  # a leading 0 means no filter
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),  # 8 bits each of red, green, blue and alpha
        b"pHYs" + struct.pack(">2IB", *[round(_DOTS_PER_INCH / 0.0254)] * 2, 1),  # dots per metre
        b"IDAT" + zlib.compress(rows.data, level=1),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


_SHARE_LEFT_OF_ANCHOR = {"left": 0, "center": 0.5, "right": 1}


@lru_cache(maxsize=2048)
def _outline(text: str, weight: str | int, alignment: str) -> Path:
    """Return the text's outline at a size of one point, around its anchor."""
    corners, codes = text_to_path.get_text_path(FontProperties(weight=weight), text)
    points = np.reshape(corners, (-1, 2)) / text_to_path.FONT_SCALE
    return Path(points - [_SHARE_LEFT_OF_ANCHOR[alignment] * points[:, 0].max(initial=0), 0], codes)


class Label(Text):
    """One level line of text. matplotlib would measure and render every letter anew, in half of a report's time.

    An SVG leaves its alignment to the viewer, and a PNG reuses its outline.
    """

    def draw(self, renderer: RendererBase) -> None:
        x, y = self.get_transform().transform(self.get_position())
        pen, colour = renderer.new_gc(), to_rgba(self.get_color())
        pen.set_foreground(colour)
        if isinstance(renderer, RendererAgg):
            outline = _outline(self.get_text(), self.get_fontweight(), self.get_horizontalalignment())
            pen.set_linewidth(0)
            pen.set_snap(False)
            place = Affine2D().scale(renderer.points_to_pixels(self.get_fontsize())).translate(x, round(y))
            renderer.draw_path(pen, outline, place, colour)
        else:
            from_top = renderer.get_canvas_width_height()[1] - y
            renderer.draw_text(pen, x, from_top, self.get_text(), self.get_fontproperties(), 0, mtext=self)
        pen.restore()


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
        """Lay out the figure. `legend` has colours with labels, and `labels_inches` is the room below the panels."""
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
        """Write centred lines that hang from a point."""
        for row, line in enumerate(lines, 1):
            self.text(x, y - 0.03 - LINE_INCHES * row, line, ha="center")

    def line(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self.figure.add_artist(Line2D(x, y, transform=self.figure.dpi_scale_trans, **style))

    def shape(self, outline: Path, colour: str, alpha: float = 1) -> None:
        """Fill an outline."""
        transform = self.figure.dpi_scale_trans
        self.figure.add_artist(PathPatch(outline, color=colour, alpha=alpha, linewidth=0, transform=transform))

    def boxes(self, left: ArrayLike, right: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> None:
        """Draw rectangles, but none that lacks a value."""
        x, y = np.column_stack([left, right, right, left]), np.column_stack([low, low, high, high])
        corners = np.dstack([x, y])[np.isfinite(x + y).all(axis=1)]
        self.shape(Path.make_compound_path_from_polys(corners), colour)

    def panel(self, x_range: Range, y_range: Range) -> "Panel":
        """Return a panel that fills all the room."""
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
        """Return the values' places in inches from the left."""
        return np.asarray(np.interp(np.asarray(values, float), self._x_range, self._across))

    def y(self, values: ArrayLike) -> Floats:
        """Return the values' places in inches from the bottom."""
        return np.asarray(np.interp(np.asarray(values, float), self._y_range, self._up))

    def label_x(self, labels: Iterable[tuple[float, str]]) -> None:
        """Write labels below the panel, each at its position."""
        for position, label in labels:
            self.sketch.below(float(self.x(position)), self._up[0], label.splitlines())

    def line(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self.sketch.line(self.x(x), self.y(y), **style)

    def bars(self, middles: Floats, width: float, low: Floats, high: Floats, colour: str) -> None:
        self.sketch.boxes(self.x(middles - width / 2), self.x(middles + width / 2), self.y(low), self.y(high), colour)

    def band(self, x: Floats, low: Floats, high: Floats, colour: str) -> None:
        """Fill the area between two lines, wherever they have a value."""
        known = np.flatnonzero(~np.isnan(low))
        runs = [run for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(run)]
        lower, upper = (np.column_stack([self.x(x), self.y(edge)]) for edge in (low, high))
        outlines = [Path(np.vstack([lower[run], upper[run[::-1]]])) for run in runs]
        self.sketch.shape(Path.make_compound_path(*outlines), colour, alpha=0.3)


class DatePanel:
    """Draws what a `Panel` draws, but on a user's own axes, with each position standing for a date."""

    def __init__(self, axes: Axes, times: ArrayLike) -> None:
        self._axes, self._numbers = axes, np.asarray(dates.date2num(np.asarray(times)), float)
        axes.xaxis_date()
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))

    def _x(self, positions: ArrayLike) -> Floats:
        return np.asarray(self._numbers[np.asarray(positions, int)])

    def line(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self._axes.plot(self._x(x), y, **style)

    def bars(self, middles: Floats, width: float, low: Floats, high: Floats, colour: str) -> None:
        self._axes.bar(self._x(middles), high - low, 30 * width, low, color=colour)  # only months have bars

    def band(self, x: Floats, low: Floats, high: Floats, colour: str) -> None:
        self._axes.fill_between(self._x(x), low, high, color=colour, alpha=0.3, linewidth=0)


def value_range(values: ArrayLike) -> Range:
    """Return a scale from zero or below, to a little above the highest value."""
    known = np.nan_to_num(np.asarray(values, float))
    return 1.05 * known.min(initial=0), 1.05 * known.max(initial=0) or 1.0
