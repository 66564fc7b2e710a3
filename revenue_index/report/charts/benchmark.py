"""The chart of an asset's benchmark: against the backtest, and its gap to the index in total and by month."""

from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from revenue_index.catalogue import BACKTEST, LABELS, MARKETS, colour, column_name
from revenue_index.report.charts import scales
from revenue_index.report.charts.frame import Frame, Margins
from revenue_index.report.charts.series import draw_piles, month_bar_edges
from revenue_index.report.charts.waterfall import WaterfallBar, draw_waterfall
from revenue_index.studies.benchmark.run import Benchmark

_LABELS = {
    "index": "Index",
    "connection": "Connection",
    "outages": "Outages",
    "fee": "Fee",
    "rest": "The rest",
    "actual": "Actual",
}
_COLOURS = {
    "index": "#555555",
    "connection": "#E69F00",
    "outages": "#D55E00",
    "fee": "#CC79A7",
    "rest": "#BBBBBB",
    "actual": "#0072B2",
    "achievable": "#888888",
}
_BACKTEST_MARKER: dict[str, Any] = {
    "marker": "D",
    "color": colour(BACKTEST),
    "markeredgecolor": "white",
    "markersize": 7,
    "linestyle": "",
}
_BAR_DAYS = 0.7 * scales.MONTH_DAYS
_MARGINS = Margins(left=0.75, top=0.35, bottom=0.5, between_rows=0.85, between_columns=0.8)


def benchmark_chart(benchmark: Benchmark, frame: Frame) -> Figure:
    """Chart the totals above the months, within a frame that has the words."""
    figure, grid = replace(frame, legend=benchmark_keys(benchmark)).grid(2, 2, 2.15, _MARGINS)

    backtest_days = benchmark.against_backtest["days"]
    if backtest_days:
        against_backtest = figure.add_subplot(grid[0, 0])
        draw_against_backtest(against_backtest, benchmark)
        against_backtest.set_title(f"Against the backtest, on {backtest_days:,.0f} days")

    total = figure.add_subplot(grid[0, 1] if backtest_days else grid[0, :])
    draw_gap_in_total(total, benchmark)
    total.set_title(f"From the index to the actual revenue, on {benchmark.total['days']:,.0f} days")

    months = figure.add_subplot(grid[1, :])
    draw_gap_by_month(months, benchmark)
    if (benchmark.gaps[column_name("rest")] < 0).any():
        months.set_title("By month. The rest is below zero where the asset beat what was achievable")
    else:
        months.set_title("By month")

    for ax in figure.axes:
        scales.set_amount_ticks(ax)
        ax.set_ylabel("kEUR/MW")
    return figure


def _piled(benchmark: Benchmark) -> list[str]:
    """List the amounts that add up to the index, from the bottom up."""
    return ["actual", *reversed(benchmark.causes)]


def benchmark_keys(benchmark: Benchmark) -> list[Artist]:
    """Make the legend's keys for the chart by month."""
    keys: list[Artist] = [Patch(color=_COLOURS[amount], label=_LABELS[amount]) for amount in _piled(benchmark)]
    keys.append(Line2D([], [], color="black", label="Index"))
    if benchmark.against_backtest["days"]:
        keys.append(Line2D([], [], label="Backtest", **_BACKTEST_MARKER))
    return keys


def draw_against_backtest(ax: Axes, benchmark: Benchmark) -> None:
    """Draw the actual revenue [kEUR/MW] between the simple rule and what was achievable."""
    is_like_backtest = benchmark.market == MARKETS[BACKTEST].plans_like
    basis = "perfect foresight" if is_like_backtest else LABELS[benchmark.market]
    labels = ["Backtest\n(simple rule)", "Actual", f"Achievable\n({basis})"]
    keur = [benchmark.against_backtest[column_name(amount)] / 1000 for amount in (BACKTEST, "actual", "achievable")]

    bars = ax.bar(labels, keur, 0.5, color=[colour(BACKTEST), _COLOURS["actual"], _COLOURS["achievable"]])
    ax.bar_label(bars, fmt="{:,.1f}", padding=2)
    ax.margins(x=0.08, y=0.14)


def draw_gap_in_total(ax: Axes, benchmark: Benchmark) -> None:
    """Draw the index [kEUR/MW], what each cause takes from it, and the actual revenue that is left."""
    bars = []
    for amount in ("index", *benchmark.causes, "actual"):
        keur = benchmark.total[column_name(amount)] / 1000
        if amount in benchmark.causes:
            bars.append(WaterfallBar(_LABELS[amount], -keur, _COLOURS[amount]))
        else:
            bars.append(WaterfallBar(_LABELS[amount], keur, _COLOURS[amount], is_total=True))
    draw_waterfall(ax, bars)
    ax.tick_params("x", labelsize=8 if "fee" in benchmark.causes else 9)


def draw_gap_by_month(ax: Axes, benchmark: Benchmark) -> None:
    """Draw each month's revenue and gaps [kEUR/MW], piled up to the index. A negative part hangs below zero."""
    months = benchmark.monthly.merge(benchmark.gaps)
    months.index = pd.to_datetime(months["month"])
    positions = scales.date_positions(ax, months.index)

    piled = _piled(benchmark)
    piled_keur = months[[column_name(amount) for amount in piled]] / 1000
    draw_piles(ax, piled_keur, [_COLOURS[amount] for amount in piled], _BAR_DAYS)

    index_keur = months[column_name("index")] / 1000
    lefts, rights = month_bar_edges(ax, months.index, _BAR_DAYS)
    ax.hlines(index_keur, lefts, rights, color="black")

    backtest_keur = months[column_name(BACKTEST)] / 1000
    if backtest_keur.notna().any():
        ax.plot(positions, backtest_keur.to_numpy(), **_BACKTEST_MARKER)

    ax.set_xlim(positions[0] - _BAR_DAYS, positions[-1] + _BAR_DAYS)
    scales.set_month_ticks(ax)
    scales.scale_from_zero(ax)
