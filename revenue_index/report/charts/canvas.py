"""What all charts share: style, titles, date axes, and saving."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from revenue_index.names import GENERATED_NOTICE
from revenue_index.report.charts.label import Label

WIDE_INCHES, NARROW_INCHES = 9.0, 4.3
GREY = "#555555"
_SAVING: Any = {"png": {"dpi": 120, "pil_kwargs": {"compress_level": 3}}, "svg": {"metadata": {"Date": None}}}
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


@contextmanager
def styled() -> Iterator[None]:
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
        """A line of text on its baseline, measured from the lower left corner."""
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
        per_row = max(1, int(self.width * 10) // (max((len(label) for _, label in legend), default=0) + 5))
        if sum(len(label) + 5 for _, label in legend) <= self.width * 11:
            per_row = max(len(legend), 1)
        text_inches = self.text_inches
        head_inches = (
            text_inches + 0.22 * -(-len(legend) // per_row) + (0.38 if rows * columns > 1 or not legend else 0.2)
        )
        height = head_inches + self._plot_inches + bottom_inches
        figure, left = self.figure, 0.12 / self.width
        self.write_heading(height)
        if legend:
            handles, labels = zip(*legend, strict=True)
            anchor = (left, 1 - (text_inches + 0.04) / height)
            figure.legend(
                handles,
                labels,
                loc="upper left",
                bbox_to_anchor=anchor,
                ncols=per_row,
                frameon=False,
                borderpad=0,
                borderaxespad=0,
                handlelength=1.2,
                columnspacing=1.2,
                labelspacing=0.35,
            )
        margins = {"left": 0.7 / self.width, "right": 1 - right_inches / self.width, "bottom": bottom_inches / height}
        grid = figure.add_gridspec(rows, columns, top=1 - head_inches / height, hspace=0.42, wspace=0.16, **margins)
        panels = list(grid.subplots(squeeze=False, sharex=share_x).ravel())
        for panel in panels:
            panel.yaxis.set_major_locator(MaxNLocator(4 if rows > 1 else 6, steps=[1, 2, 2.5, 5, 10]))
            panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        return panels

    def date_axis(self, panel: Axes, days: float, half_width: bool = False) -> None:
        most = 6 if self.narrow or half_width else 10
        locator: Any = dates.YearLocator(int(days / 365 // (most + 1)) + 1)
        if days < 150:
            locator = dates.DayLocator(interval=int(days // most) + 1)
        elif days < 1100:
            locator = dates.MonthLocator(
                range(1, 13, next(step for step in (1, 2, 3, 6, 12) if days / 30 / step <= most + 1))
            )
        panel.xaxis.set_major_locator(locator)
        form = "%d %b\n%Y" if days < 150 else "%b\n%Y" if days < 1100 else "%Y"
        panel.xaxis.set_major_formatter(dates.DateFormatter(form))


def picture_files(name: str, figure: Figure, formats: Sequence[str] = ("png", "svg")) -> dict[str, bytes]:
    """Call it within `styled`. The same figure always gives the same bytes."""
    files = {}
    for kind in formats:
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, **_SAVING[kind])
        files[f"{name}.{kind}"] = buffer.getvalue()
    return files
