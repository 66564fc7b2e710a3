"""The reports' style, and saving a chart in it, so that the same data always give the same bytes."""

import gc
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

GREY = "#555555"
AXIS_GREY = "#999999"

_STYLE: Any = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],  # matplotlib brings the first; an SVG names them all
    "text.hinting": "no_hinting",  # gives a PNG's words the widths that they have in the SVG
    "text.parse_math": False,  # a battery may be called $x$
    "timezone": "UTC",  # times are drawn as they are given
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": AXIS_GREY,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.xmargin": 0.01,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # a fixed place spares measuring the axes
    "grid.color": "#e4e4e4",
    "xtick.color": AXIS_GREY,
    "xtick.labelcolor": GREY,
    "ytick.labelcolor": GREY,
    "ytick.left": False,
    "legend.frameon": False,
    "legend.handlelength": 1.2,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.4,
    "savefig.dpi": 120,
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "revenue-index",  # or else the ids in an SVG are random
}
_SAVE_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": {"Date": None}},
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the reports' style in place of the user's matplotlib settings, and restore those afterwards."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        # A name may have letters that the font lacks. The SVG still shows them.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def picture_files(
    name: str, chart: Callable[[], Figure], formats: Sequence[str] = ("png", "svg"), dpi: int | None = None
) -> dict[str, bytes]:
    """Draw a chart in the reports' style, and return the content of its file in each format, by the file's name."""
    files = {}
    with styled():
        figure = chart()
        _pin_empty_labels(figure)
        for file_format in formats:
            content = io.BytesIO()
            figure.savefig(content, format=file_format, dpi=dpi, **_SAVE_OPTIONS[file_format])
            files[f"{name}.{file_format}"] = content.getvalue()

    # A figure refers to itself, and holds megabytes of pixels that the collector does not count. It would run too late.
    del figure
    gc.collect(generation=0)
    return files


def _pin_empty_labels(figure: Figure) -> None:
    """Give each empty axis label a place. matplotlib would otherwise measure all the ticks again to find one."""
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0, 0)
