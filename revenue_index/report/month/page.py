"""A month's page. It needs no other file, and prints on two A4 sheets.

Its bars are plain HTML, as a chart from matplotlib would take a hundred times as long, for every month of every zone.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from matplotlib.ticker import MaxNLocator

from revenue_index.catalogue import LABELS, colour
from revenue_index.errors import counted
from revenue_index.names import GENERATED_NOTICE
from revenue_index.notices import texts
from revenue_index.report import wording
from revenue_index.report.month import words
from revenue_index.report.month.content import MonthReport, PageLinks
from revenue_index.report.month.steps import STEP_COLOURS, axis_limits, axis_words, waterfall_steps
from revenue_index.results.month.figures import DayRevenue
from revenue_index.zones import ZONES

_DAY_GRID_LINES = 4


@dataclass(frozen=True)
class BarScale:
    """An axis, on which amounts become percentages of its length."""

    low: float
    high: float

    def position(self, value: float) -> float:
        """Place a value on the axis. What lies before a cut axis is at its start."""
        return round(100 * max(value - self.low, 0) / (self.high - self.low), 1)

    def bar(self, start: float, end: float) -> tuple[float, float]:
        """Place a bar on the axis, and give its lower edge and its length."""
        lower = self.position(min(start, end))
        return lower, round(self.position(max(start, end)) - lower, 1)


def _pile(day: DayRevenue) -> list[tuple[str, float, float]]:
    """Pile up a day's gains from zero and hang its losses below, and list each stage with its start and its end."""
    ends = {True: 0.0, False: 0.0}  # by whether it is the side of the gains
    pile = []
    for stage, eur_per_mw in day.by_stage.items():
        if eur_per_mw:
            is_gain = eur_per_mw > 0
            pile.append((stage, ends[is_gain], ends[is_gain] + eur_per_mw))
            ends[is_gain] += eur_per_mw
    return pile


def _day_ticks(days: list[DayRevenue]) -> list[float]:
    """Find round amounts for the grid lines, of which the outer two take in all that is drawn."""
    amounts = [0.0, 1.0]
    for day in days:
        amounts += [end for _, _, end in _pile(day)]
        amounts.append(day.backtest_eur_per_mw or 0.0)
    ticks = MaxNLocator(_DAY_GRID_LINES, steps=[1, 2, 5, 10], integer=True).tick_values(min(amounts), max(amounts))
    return [float(tick) for tick in ticks]


@cache
def _template() -> Template:
    """Load the page's template, with the names that it uses."""
    loader = PackageLoader("revenue_index.report.month")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["counted"] = counted
    environment.globals |= {
        "wording": wording,
        "labels": LABELS,
        "ZONES": ZONES,
        "words": words,
        "colour": colour,
        "texts": texts,
        "step_colours": STEP_COLOURS,
        "waterfall_steps": waterfall_steps,
        "axis_limits": axis_limits,
        "axis_words": axis_words,
        "BarScale": BarScale,
        "pile": _pile,
        "GENERATED_NOTICE": GENERATED_NOTICE,
    }
    return environment.get_template("month.html")


def page_bytes(report: MonthReport, downloads: Collection[str], links: PageLinks) -> bytes:
    """Render the month's page. `downloads` names the other files in its folder."""
    figures = report.figures
    page = _template().render(
        report=report,
        figures=figures,
        month=figures.month,
        days_by_number={day.day.day: day for day in figures.days},
        day_ticks=_day_ticks(figures.days),
        downloads=downloads,
        links=links,
    )
    return page.encode()
