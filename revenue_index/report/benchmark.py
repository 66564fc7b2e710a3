"""An asset's benchmark as a table, a workbook and a chart."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from revenue_index.catalogue import BACKTEST, LABELS, MARKETS, colour, column_name
from revenue_index.errors import expect
from revenue_index.names import GENERATED_NOTICE
from revenue_index.output import csv_bytes, write_files
from revenue_index.report import sheets
from revenue_index.report.charts.canvas import Canvas, picture_files, styled
from revenue_index.report.sheets import PERCENT, WHOLE, Column
from revenue_index.report.workbook.tables import readable
from revenue_index.results.summary import caveats
from revenue_index.studies.benchmark.run import GAPS, Benchmark
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION

# Each bar's label and colour.
_BARS = {
    "index": ("Index", "#555555"),
    "connection": ("Connection", "#E69F00"),
    "outages": ("Outages", "#D55E00"),
    "rest": ("The rest", "#BBBBBB"),
    "actual": ("Actual", "#0072B2"),
}
_STACKED = ("actual", *reversed(GAPS))  # from the bottom up, to the index
_MARKER: Any = {"marker": "D", "color": colour(BACKTEST), "markeredgecolor": "white", "linestyle": "", "markersize": 7}
_MOST_MONTH_LABELS = 13
# The workbook's amounts, from the index down to the actual revenue.
_HEADINGS = {
    "index": "Index",
    "connection": "Lost to the connection",
    "outages": "Lost to outages",
    "achievable": "Achievable",
    "rest": "The rest of the gap",
    "actual": "Actual",
    BACKTEST: "Backtest",
    "above_backtest": "Actual less backtest",
}
_CHART_NOTICES = ("unusual_settings", "limits_ignored", "limit_gains")  # without them, the bars would mislead


def write_benchmark(benchmark: Benchmark, folder: str | PathLike[str]) -> None:
    """Write `benchmark.csv`, `benchmark.xlsx`, and the chart as `benchmark.png` and `benchmark.svg`.

    Parameters
    ----------
    benchmark : Benchmark
        From `benchmark`.
    folder : path
        It is made if it is not there.

    Examples
    --------
    >>> actual = pd.DataFrame({"month": ["2025-02"], "revenue_eur": [9_000]})
    >>> ri.write_benchmark(ri.benchmark(ri.generate_prices(), actual, "2h2c"), "results/benchmark")
    """
    expect(benchmark, Benchmark, "benchmark(prices, actual)")
    with styled():
        files = picture_files("benchmark", _chart(benchmark))
    files["benchmark.xlsx"] = _workbook(benchmark)
    files["benchmark.csv"] = csv_bytes(benchmark.monthly, benchmark.prices.generated, benchmark.exact)
    write_files(Path(folder), files)


def benchmark_title(benchmark: Benchmark) -> str:
    """Return the heading of every output, which names the asset, the market and the zone."""
    market, zone = LABELS[benchmark.market], benchmark.prices.bidding_zone.label
    return f"{benchmark.name} against the index: {market}, {zone}{', exact values' * benchmark.exact}"


def benchmark_caveats(benchmark: Benchmark) -> list[str]:
    """Return what the figures assume."""
    prices, markets = benchmark.prices, [benchmark.market]
    if benchmark.against_backtest["days"] and benchmark.market != BACKTEST:
        markets.append(BACKTEST)
    return caveats(prices.zone, markets, benchmark.settings, prices.generated, benchmark.exact)


def verdict(benchmark: Benchmark) -> str:
    """Return whether the asset beat the backtest and how far it got towards perfect foresight, or "" without one."""
    sums = benchmark.against_backtest
    if not sums["days"]:
        return ""
    above, progress = round(sums[column_name("above_backtest")]), sums["progress"]
    is_all = sums["days"] == benchmark.total["days"]
    subject = "The asset" if is_all else f"On the {sums['days']:,.0f} days with a backtest, the asset"
    if above <= 0:
        return f"{subject} did not beat the simple rule: it earned {-above:,} EUR/MW less than the backtest."
    way = "" if pd.isna(progress) else f", and got {progress:.0%} of the way from there to perfect foresight"
    return f"{subject} beat the backtest's simple rule by {above:,} EUR/MW{way}."


def _chart(benchmark: Benchmark) -> Figure:
    total, has_backtest = benchmark.total, bool(benchmark.against_backtest["days"])
    capture = total["capture"]
    earned = "Nothing was achievable" if pd.isna(capture) else f"It earned {capture:.0%} of what was achievable"
    sentences = [verdict(benchmark), f"{earned} on {total['days']:,.0f} days."]
    sentences += benchmark_caveats(benchmark)
    sentences += [f"Note: {notice.problem}" for notice in benchmark.notices if notice.code in _CHART_NOTICES]
    canvas = Canvas(benchmark_title(benchmark), " ".join(filter(None, sentences)), benchmark.prices.generated, 5.2)
    legend: list[tuple[Artist, str]] = [(Patch(color=_BARS[bar][1]), _BARS[bar][0]) for bar in _STACKED]
    legend += [(Line2D([], [], color="black"), "Index"), *[(Line2D([], [], **_MARKER), "Backtest")] * has_backtest]
    left, right, below, spare = canvas.axes(2, 2, legend, bottom_inches=0.6)
    grid: Any = below.get_gridspec()
    spare.remove()
    below.set_subplotspec(grid[1, :])
    if has_backtest:
        _draw_against_backtest(left, benchmark)
    else:
        left.remove()
        right.set_subplotspec(grid[0, :])
    draw_waterfall(right, total)
    draw_months(below, benchmark)
    is_above = (benchmark.gaps[column_name("rest")] < 0).any()
    below.set_title("By month" + ". The rest is below zero where the asset beat what was achievable" * bool(is_above))
    for panel in (left if has_backtest else right, below):
        panel.set_ylabel("kEUR/MW")
    return canvas.figure


def _draw_against_backtest(panel: Axes, benchmark: Benchmark) -> None:
    """Draw the actual revenue between the simple rule and what was achievable."""
    sums, market = benchmark.against_backtest, benchmark.market
    basis = "perfect foresight" if market == MARKETS[BACKTEST].plans_like else LABELS[market]
    keur = [sums[column_name(amount)] / 1000 for amount in (BACKTEST, "actual", "achievable")]
    labels = ["Backtest\n(simple rule)", "Actual", f"Achievable\n({basis})"]
    bars = panel.bar(labels, keur, 0.5, color=[colour(BACKTEST), _BARS["actual"][1], "#888888"])
    panel.bar_label(bars, fmt="{:,.1f}", padding=2)
    panel.margins(x=0.08, y=0.14)
    panel.set_title(f"Against the backtest, on {sums['days']:,.0f} days")


def draw_waterfall(panel: Axes, total: pd.Series) -> None:
    """Draw the index, what each cause takes from it, and the actual revenue that is left."""
    keur = {bar: total[column_name(bar)] / 1000 for bar in _BARS}
    after = keur["index"] - np.cumsum([keur[gap] for gap in GAPS])
    labels, colours = zip(*_BARS.values(), strict=True)
    bars = panel.bar(labels, list(keur.values()), 0.6, bottom=[0, *after, 0], color=colours)
    texts = [f"{round(-eur, 1) + 0.0:+,.1f}" if bar in GAPS else f"{eur:,.1f}" for bar, eur in keur.items()]
    panel.bar_label(bars, texts, padding=2)
    panel.use_sticky_edges = False
    panel.margins(x=0.04, y=0.14)
    panel.set_ylim(bottom=min(0, 1.14 * min(after)))
    panel.tick_params("x", labelsize=9)
    panel.set_title(f"From the index to the actual revenue, on {total['days']:,.0f} days")


def draw_months(panel: Axes, benchmark: Benchmark) -> None:
    """Draw each month's revenue and gaps [kEUR/MW], stacked up to the index. A negative part hangs below zero."""
    months = benchmark.monthly.merge(benchmark.gaps)
    dates = pd.PeriodIndex(months["month"], freq="M")
    position = dates.asi8 - dates.asi8[0]
    above, below = np.zeros((2, len(months)))
    for bar in _STACKED:
        keur, (label, shade) = months[column_name(bar)].to_numpy() / 1000, _BARS[bar]
        panel.bar(position, keur, 0.7, bottom=np.where(keur < 0, below, above), color=shade, label=label)
        above, below = above + keur.clip(min=0), below + keur.clip(max=0)
    panel.hlines(months[column_name("index")] / 1000, position - 0.35, position + 0.35, color="black", label="Index")
    if (backtest := months[column_name(BACKTEST)] / 1000).notna().any():
        panel.plot(position, backtest, label="Backtest", **_MARKER)
    shown = position[:: -(-(position[-1] + 1) // _MOST_MONTH_LABELS)]
    panel.set_xticks(shown, [(dates[0] + int(offset)).strftime("%b\n%Y") for offset in shown])
    panel.set_xlim(-1, position[-1] + 1)
    panel.set_ylim(1.05 * np.nanmin([*below, *backtest]), 1.05 * np.nanmax([*above, *backtest]) or 1)


def _workbook(benchmark: Benchmark) -> bytes:
    book = sheets.new_book(benchmark_title(benchmark))
    _fill_summary(sheets.new_sheet(book, "Summary", benchmark.prices.generated, [38, 16, 16, 16, 16]), benchmark)
    months = benchmark.monthly.merge(benchmark.gaps)
    starts = pd.to_datetime(months["month"])
    thin = sheets.are_thin(months["days"], starts.dt.days_in_month)

    def money(*amounts: str) -> list[Column]:
        return [Column(f"{_HEADINGS[each]}\n(EUR/MW)", months[column_name(each)], WHOLE, thin) for each in amounts]

    columns = [Column("Month", starts, sheets.MONTH), Column("Days", months["days"], WHOLE)]
    columns += [*money("actual", "index", "achievable"), Column("Capture", months["capture"], PERCENT, thin)]
    later = [sheets.thin_column({"this month": thin}), *money(BACKTEST, "above_backtest")]
    later += [Column("Progress to\nperfect foresight", months["progress"], PERCENT, thin)]
    later += [Column("Values", ["exact"] * len(months))] * benchmark.exact
    sheets.data_sheet(book, "Monthly", [*columns, *money(*GAPS)], benchmark.prices.generated, later)
    return sheets.book_bytes(book)


def _fill_summary(sheet: sheets.Worksheet, benchmark: Benchmark) -> None:
    def put_sums(row: int, heading: str, sums: pd.Series, amounts: list[str], share: str, share_label: str) -> int:
        """Write some amounts with a share below them, and return the next free row."""
        eur_per_mw = sums[list(map(column_name, amounts))].to_numpy(float)
        columns = [
            Column(f"{heading}, on {sums['days']:,.0f} days", [_HEADINGS[amount] for amount in amounts]),
            Column("EUR/MW", eur_per_mw, WHOLE),
            Column("EUR", eur_per_mw * benchmark.battery.power_mw, WHOLE),
        ]
        row = sheets.put_table(sheet, row, columns) + 1
        if not pd.isna(sums[share]):
            sheets.put(sheet, row, 1, share_label, font=sheets.SECTION_FONT)
            sheets.put(sheet, row, 2, sums[share], PERCENT, sheets.SECTION_FONT)
        return row + 2

    sheet.sheet_view.showGridLines = False
    sheets.put_paragraph(sheet, 1, benchmark_title(benchmark), 5, sheets.TITLE_FONT)
    sheets.put(sheet, 2, 1, GENERATED_NOTICE * benchmark.prices.generated, font=sheets.ALERT_FONT)
    amounts = ["index", "connection", "outages", "achievable", "rest", "actual"]
    row = put_sums(3, "In total", benchmark.total, amounts, "capture", "Capture: actual / achievable")
    if answer := verdict(benchmark):
        amounts, label = [BACKTEST, "actual", "achievable", "above_backtest"], "Progress to perfect foresight"
        row = put_sums(row, "Against the backtest", benchmark.against_backtest, amounts, "progress", label)
        sheets.put_paragraph(sheet, row - 1, answer, 5)
        row += 1
    settings = readable(benchmark.battery.model_dump(mode="json"))
    battery = "\n".join(["Battery:", *(f"{key} = {value}" for key, value in settings.items())])
    versions = f"Method version {METHOD_VERSION}, revenue-index {PACKAGE_VERSION}."
    warnings = [f"Warning: {warning}" for warning in benchmark.warnings]
    for offset, text in enumerate([*benchmark_caveats(benchmark), *warnings, battery, versions]):
        sheets.put_paragraph(sheet, row + offset, text, 5, sheets.NOTE_FONT)
