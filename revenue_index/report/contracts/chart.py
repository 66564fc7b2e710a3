"""The chart of a replay of contracts: each year, and each contract's mean beside its worst twelve months."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from revenue_index.report.charts import scales
from revenue_index.report.charts.frame import Frame, Margins
from revenue_index.report.contracts import wording
from revenue_index.studies.contracts.run import ContractReplay

_MERCHANT_COLOUR = "#888888"
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#332288", "#999933")
_WORST_MARKER: dict[str, Any] = {"marker": "D", "color": "black", "markeredgecolor": "white", "linestyle": ""}
_GROUP_WIDTH = 0.8  # of a year's bars together
_MOST_BATTERIES = 4
_MOST_UPRIGHT_LABELS = 6
# Without these notices, the chart would mislead.
_CHART_NOTICES = ("merchant_with_hindsight", "short_history", "periods_passed_over", "unusual_settings")
_MARGINS = Margins(left=0.75, top=0.4, bottom=0.55, between_rows=0.95, between_columns=0.55)


def contracts_chart(replay: ContractReplay) -> Figure:
    """Chart a row for each battery, with its years on the left and the whole span on the right."""
    batteries = list(replay.histories)[:_MOST_BATTERIES]
    figure, grid = _frame(replay).grid(len(batteries), 3, 2.6, _MARGINS)

    for row, battery in enumerate(batteries):
        years = figure.add_subplot(grid[row, :2])
        draw_years(years, replay, battery)
        years.set_title(f"{battery}: each year")

        span = figure.add_subplot(grid[row, 2], sharey=years)
        _draw_means(span, replay, battery)
        span.set_title("Annualised mean")

        scales.set_amount_ticks(years)
        scales.scale_from_zero(years, [*years.dataLim.intervaly, *span.dataLim.intervaly], headroom=1.12)
    return figure


def _frame(replay: ContractReplay) -> Frame:
    keys = contract_keys(replay)
    if replay.replayed.whole_twelve_months():
        keys.append(Line2D([], [], label="Worst twelve months", **_WORST_MARKER))

    warnings = [f"Note: {notice.statement}" for notice in replay.notices if notice.code in _CHART_NOTICES]
    notes = [wording.asset_sentence(replay), *wording.terms_sentences(replay), *wording.method_notes(replay)]
    if len(replay.histories) > _MOST_BATTERIES:
        notes.append(f"Only the first {_MOST_BATTERIES} batteries are drawn. The workbook has all.")

    subtitle = " ".join([wording.history_sentence(replay), *warnings])
    return Frame(wording.title(replay), subtitle, keys, notes, generated=replay.prices.generated)


def _colours(replay: ContractReplay) -> list[str]:
    return [_MERCHANT_COLOUR, *(colour for _, colour in zip(replay.settings.contracts, cycle(_COLOURS)))]


def contract_keys(replay: ContractReplay) -> list[Artist]:
    """Make the legend's keys for the contracts."""
    return [Patch(color=colour, label=name) for name, colour in zip(replay.names, _colours(replay), strict=True)]


def draw_years(ax: Axes, replay: ContractReplay, battery: str) -> None:
    """Draw what the owner keeps in each year [kEUR/MW], with a bar for each contract."""
    years = replay.replayed.periods("year")
    centres = np.arange(len(years))
    width = _GROUP_WIDTH / len(replay.names)
    for position, (name, colour) in enumerate(zip(replay.names, _colours(replay), strict=True)):
        keur = [year.total(replay.kept_eur_per_mw[battery, name]) / 1000 for year in years]
        lefts = centres - _GROUP_WIDTH / 2 + position * width
        ax.bar(lefts, keur, width, align="edge", color=colour)

    ax.set_xticks(centres, wording.year_labels(replay, "\n"))
    ax.set_xlim(-0.6, len(years) - 0.4)
    ax.set_ylabel("kEUR/MW")


def _draw_means(ax: Axes, replay: ContractReplay, battery: str) -> None:
    """Draw each contract's annualised mean [kEUR/MW] as a bar, and mark its worst twelve months."""
    rows = replay.summary[replay.summary["battery"] == battery]
    positions = np.arange(len(rows))
    bars = ax.bar(positions, rows["eur_per_mw_year"] / 1000, 0.7, color=_colours(replay))
    rotation = 0 if len(rows) <= _MOST_UPRIGHT_LABELS else 90
    ax.bar_label(bars, fmt="{:,.1f}", padding=5, fontsize=9, rotation=rotation)
    ax.plot(positions, rows["worst_twelve_months_eur_per_mw"] / 1000, **_WORST_MARKER)
    ax.set_xticks([])
    ax.set_xlim(-0.6, len(rows) - 0.4)
