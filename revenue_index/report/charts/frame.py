"""The frame around a report's axes: a title, a subtitle and a legend above them, and notes and a source below.

The room for each part is reckoned from its lines of text. A layout engine would have to draw every figure twice.
"""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.patches import Patch

from revenue_index.catalogue import LABELS, colour
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report.charts.pictures import GREY

WIDE_INCHES = 9.0
NARROW_INCHES = 4.3  # for phones
PLOT_INCHES = 3.2  # the usual height of a chart's axes
EDGE_INCHES = 0.12  # between the text and the figure's edge
LETTER_INCHES = 0.078  # the mean width of a letter at 10 points
LINE_INCHES = 0.17  # the height of a line at 10 points

_PARAGRAPH_GAP_INCHES = 0.06
_LEGEND_ROW_INCHES = 0.2
_LEGEND_KEY_INCHES = 0.24  # a key and the gap to its label
_LEGEND_GAP_INCHES = 0.17  # between two columns


@dataclass(frozen=True)
class _TextStyle:
    """How a part of the frame is written, and how much room its letters take."""

    points: int
    colour: str
    weight: str
    letters_per_inch: float

    def wrap(self, paragraphs: Iterable[str], width_inches: float) -> list[str]:
        """Break paragraphs into lines that fit the figure."""
        letters = int(width_inches * self.letters_per_inch)
        return [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, letters)]

    def height_inches(self, lines: Sequence[str]) -> float:
        """Find the room that the lines take, with a gap after them."""
        if not lines:
            return 0.0
        return len(lines) * LINE_INCHES * self.points / 10 + _PARAGRAPH_GAP_INCHES

    def write(self, figure: Figure, lines: Sequence[str], top_inches: float) -> None:
        """Write the lines at the left edge, from this height downwards."""
        figure.text(
            EDGE_INCHES,
            top_inches,
            "\n".join(lines),
            transform=figure.dpi_scale_trans,
            verticalalignment="top",
            fontsize=self.points,
            fontweight=self.weight,
            color=self.colour,
            parse_math=False,
        )


_TITLE = _TextStyle(points=12, colour="black", weight="bold", letters_per_inch=9.6)
_SUBTITLE = _TextStyle(points=10, colour=GREY, weight="normal", letters_per_inch=12)
_NOTES = _TextStyle(points=8, colour=GREY, weight="normal", letters_per_inch=15.5)


@dataclass(frozen=True)
class Margins:
    """The room in inches around the axes and between them, for their own titles and labels."""

    left: float = 0.7
    right: float = 0.25
    top: float = 0.15
    bottom: float = 0.55
    between_rows: float = 0.45
    between_columns: float = 0.65


_USUAL_MARGINS = Margins()


@dataclass(frozen=True)
class Frame:
    """The words around a chart. Its methods make a new figure with them, and give the room that is left for axes."""

    title: str
    subtitle: str = ""
    legend: Sequence[Artist] = ()  # keys, each with its label
    notes: Sequence[str] = ()
    source: str = ""
    generated: bool = False  # if so, the subtitle says that the prices are generated
    width_inches: float = WIDE_INCHES
    height_inches: float | None = None  # a fixed height, as of a slide, overrides the height asked for the axes

    def axes(self, plot_inches: float = PLOT_INCHES, margins: Margins = _USUAL_MARGINS) -> tuple[Figure, Axes]:
        """Make the figure, with one pair of axes that is `plot_inches` high."""
        figure, grid = self.grid(1, 1, plot_inches, margins)
        return figure, figure.add_subplot(grid[0])

    def grid(self, rows: int, columns: int, row_inches: float, margins: Margins) -> tuple[Figure, GridSpec]:
        """Make the figure, with a grid of places for axes that are each `row_inches` high."""
        title = _TITLE.wrap([self.title], self.width_inches)
        subtitle = _SUBTITLE.wrap([self._full_subtitle()], self.width_inches)
        notes = _NOTES.wrap(self._footnotes(), self.width_inches)
        legend_columns = self._legend_columns()
        legend_rows = math.ceil(len(self.legend) / legend_columns)

        # These are measured from the top edge.
        subtitle_depth = EDGE_INCHES + _TITLE.height_inches(title)
        legend_depth = subtitle_depth + _SUBTITLE.height_inches(subtitle)
        axes_depth = legend_depth + legend_rows * _LEGEND_ROW_INCHES + margins.top
        # These are measured from the bottom edge.
        notes_top = _NOTES.height_inches(notes) + _PARAGRAPH_GAP_INCHES
        axes_bottom = notes_top + margins.bottom

        axes_height = rows * row_inches + (rows - 1) * margins.between_rows
        height = self.height_inches or axes_depth + axes_height + axes_bottom
        figure = Figure(figsize=(self.width_inches, height))
        FigureCanvasAgg(figure)

        _TITLE.write(figure, title, height - EDGE_INCHES)
        _SUBTITLE.write(figure, subtitle, height - subtitle_depth)
        _NOTES.write(figure, notes, notes_top)
        if self.legend:
            self._add_legend(figure, legend_columns, height - legend_depth)
        return figure, _add_grid(figure, rows, columns, margins, axes_bottom, height - axes_depth)

    def _full_subtitle(self) -> str:
        if self.generated:
            return f"{self.subtitle} {GENERATED_NOTICE}".strip()
        return self.subtitle

    def _footnotes(self) -> list[str]:
        if self.source:
            return [*self.notes, f"Source: {self.source}"]
        return list(self.notes)

    def _legend_columns(self) -> int:
        """Find the fewest rows in which the legend fits the figure's width, and return the columns that it then has."""
        widths = np.array([_LEGEND_KEY_INCHES + LETTER_INCHES * len(str(key.get_label())) for key in self.legend])
        for rows in range(1, len(widths)):
            columns = math.ceil(len(widths) / rows)
            column_widths = [column.max() for column in np.array_split(widths, columns)]
            legend_width = sum(column_widths) + (columns - 1) * _LEGEND_GAP_INCHES
            if legend_width <= self.width_inches - EDGE_INCHES:
                return columns
        return 1

    def _add_legend(self, figure: Figure, columns: int, top_inches: float) -> None:
        figure.legend(
            handles=self.legend,
            ncols=columns,
            loc="upper left",
            bbox_to_anchor=(EDGE_INCHES, top_inches),
            bbox_transform=figure.dpi_scale_trans,
            borderpad=0,
            borderaxespad=0,
        )


def _add_grid(
    figure: Figure, rows: int, columns: int, margins: Margins, bottom_inches: float, top_inches: float
) -> GridSpec:
    """Add a grid between two heights. matplotlib wants edges as shares of the figure, and gaps as shares of a cell."""
    width, height = figure.get_size_inches()
    cell_width = (width - margins.left - margins.right - (columns - 1) * margins.between_columns) / columns
    cell_height = (top_inches - bottom_inches - (rows - 1) * margins.between_rows) / rows
    return figure.add_gridspec(
        rows,
        columns,
        left=margins.left / width,
        right=1 - margins.right / width,
        bottom=bottom_inches / height,
        top=top_inches / height,
        wspace=margins.between_columns / cell_width,
        hspace=margins.between_rows / cell_height,
    )


def series_keys(series: Iterable[str]) -> list[Patch]:
    """Make a legend's keys for markets or stages, in their colours."""
    return [Patch(color=colour(name), label=LABELS[name]) for name in series]
