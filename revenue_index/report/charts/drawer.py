"""Drawing a page's charts: only those that have changed, and side by side where there is a second process."""

import hashlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from revenue_index.report.charts.frame import NARROW_INCHES, WIDE_INCHES
from revenue_index.report.charts.pictures import picture_files
from revenue_index.report.second_process import Job, Jobs
from revenue_index.versions import PACKAGE_VERSION


class PageChart(Protocol):
    """All that a chart shows. Each attribute is a table, or a value whose `repr` is complete."""

    def figure(self, width_inches: float) -> Figure:
        """Draw the chart at this width."""


class ChartDrawer:
    """Draws the charts of one page. `earlier` has the files of charts that need no drawing, by their fingerprints."""

    def __init__(self, jobs: Jobs | None = None, earlier: Mapping[str, dict[str, bytes]] | None = None) -> None:
        self._jobs = jobs or Jobs()
        self._earlier = earlier or {}
        self._fingerprints: list[str] = []
        self._drawings: dict[str, Job[dict[str, bytes]]] = {}

    def begin(self, charts: Mapping[str, PageChart]) -> None:
        """Queue the charts, which are given by their names. A second process starts on them at once."""
        for name, chart in charts.items():
            fingerprint = _fingerprint(name, chart)
            self._fingerprints.append(fingerprint)
            if fingerprint not in self._earlier:
                self._drawings[fingerprint] = self._jobs.add(partial(page_chart_files, name, chart.figure))

    def files(self) -> dict[str, bytes]:
        """Finish the charts, and return their files."""
        files: dict[str, bytes] = {}
        for fingerprint in self._fingerprints:
            files |= self._files_of(fingerprint)
        return files

    def file_names(self) -> dict[str, list[str]]:
        """List each chart's files, by its fingerprint."""
        return {fingerprint: list(self._files_of(fingerprint)) for fingerprint in self._fingerprints}

    def _files_of(self, fingerprint: str) -> dict[str, bytes]:
        if fingerprint in self._earlier:
            return self._earlier[fingerprint]
        return self._jobs.outcome(self._drawings[fingerprint])


def page_chart_files(name: str, chart: Callable[[float], Figure]) -> dict[str, bytes]:
    """Draw a chart, which takes its width in inches, as PNG and SVG, and again as a narrow SVG for phones."""
    wide = picture_files(f"charts/{name}", partial(chart, WIDE_INCHES))
    narrow = picture_files(f"charts/{name}.narrow", partial(chart, NARROW_INCHES), ["svg"])
    return wide | narrow


def _fingerprint(name: str, chart: PageChart) -> str:
    """Hash all that decides a chart's files."""
    parts: list[object] = [name, PACKAGE_VERSION, matplotlib.__version__]
    for value in vars(chart).values():
        if isinstance(value, pd.DataFrame):
            parts += [list(value.columns), pd.util.hash_pandas_object(value).tolist()]
        else:
            parts.append(value)
    return hashlib.sha256(repr(parts).encode()).hexdigest()
