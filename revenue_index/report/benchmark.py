"""An asset's benchmark as a table, a workbook and a chart."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from revenue_index.catalogue import LABELS, column_name, market_caveats
from revenue_index.errors import expect
from revenue_index.index.zone_ranking import zone_caveats
from revenue_index.names import GENERATED_NOTICE
from revenue_index.output import csv_bytes, write_files
from revenue_index.report import sheets
from revenue_index.report.charts.canvas import Canvas, picture_files, styled
from revenue_index.report.sheets import PERCENT, WHOLE, Column
from revenue_index.report.workbook.settings_sheet import readable
from revenue_index.studies.benchmark.run import GAPS, Benchmark, other_terms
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
_MOST_MONTH_LABELS = 13


def write_benchmark(benchmark: Benchmark, folder: str | PathLike[str]) -> None:
    """Write `benchmark.csv`, `benchmark.xlsx`, and the chart as `benchmark.png` and `benchmark.svg`.

    Examples
    --------
    >>> actual = pd.DataFrame({"month": ["2025-01"], "revenue_eur": [9_000]})
    >>> ri.write_benchmark(ri.benchmark(ri.generate_prices(), actual, "2h2c"), "results/benchmark")
    """
    expect(benchmark, Benchmark, "benchmark(prices, actual)")
    with styled():
        files = picture_files("benchmark", _chart(benchmark))
    files["benchmark.xlsx"] = _workbook(benchmark)
    write_files(Path(folder), files | {"benchmark.csv": csv_bytes(benchmark.monthly, benchmark.prices.generated)})


def title_of(benchmark: Benchmark) -> str:
    return f"{benchmark.name} against the index: {LABELS[benchmark.market]}, {benchmark.prices.bidding_zone.label}"


def notes_of(benchmark: Benchmark) -> list[str]:
    prices, markets = benchmark.prices, [benchmark.market]
    notes = [
        *market_caveats(markets),
        *zone_caveats(prices.bidding_zone, markets, benchmark.settings, prices.generated),
    ]
    if own := other_terms(benchmark.settings, benchmark.market):
        notes.append(f"The index here has {'; '.join(own)}.")
    return notes


def _chart(benchmark: Benchmark) -> Figure:
    total = benchmark.total
    earned = (
        "Nothing was achievable"
        if pd.isna(total["capture"])
        else f"It earned {total['capture']:.0%} of what was achievable"
    )
    subtitle = " ".join([f"kEUR/MW. {earned} on {total['days']:,.0f} days.", *notes_of(benchmark)])
    canvas = Canvas(title_of(benchmark), subtitle, benchmark.prices.generated, 5.2)
    legend: list[tuple[Artist, str]] = [(Patch(color=_BARS[bar][1]), _BARS[bar][0]) for bar in _STACKED]
    above, below = canvas.axes(2, 1, [*legend, (Line2D([], [], color="black"), "Index")], bottom_inches=0.6)
    _waterfall(above, total)
    _months(below, benchmark.monthly.merge(benchmark.gaps))
    return canvas.figure


def _waterfall(panel: Axes, total: pd.Series) -> None:
    keur = {bar: total[column_name(bar)] / 1000 for bar in _BARS}
    after = keur["index"] - np.cumsum([keur[gap] for gap in GAPS])
    bars = panel.bar(
        [label for label, _ in _BARS.values()],
        list(keur.values()),
        0.6,
        bottom=[0, *after, 0],
        color=[colour for _, colour in _BARS.values()],
    )
    texts = [f"{round(-eur, 1) + 0.0:+,.1f}" if bar in GAPS else f"{eur:,.1f}" for bar, eur in keur.items()]
    panel.bar_label(bars, texts, padding=2)
    panel.use_sticky_edges = False
    panel.margins(x=0.04, y=0.14)
    panel.set_ylim(bottom=min(0, 1.14 * min(after)))
    panel.set_title("In total, from the index to the actual revenue")


def _months(panel: Axes, months: pd.DataFrame) -> None:
    """A month that beat what was achievable shows its rest below zero."""
    dates = pd.PeriodIndex(months["month"], freq="M")
    position = dates.asi8 - dates.asi8[0]
    above, below = np.zeros((2, len(months)))
    for bar in _STACKED:
        keur = months[column_name(bar)].to_numpy() / 1000
        panel.bar(position, keur, 0.7, bottom=np.where(keur < 0, below, above), color=_BARS[bar][1])
        above, below = above + keur.clip(min=0), below + keur.clip(max=0)
    panel.hlines(months[column_name("index")] / 1000, position - 0.35, position + 0.35, color="black")
    shown = position[:: -(-(position[-1] + 1) // _MOST_MONTH_LABELS)]
    panel.set_xticks(shown, [(dates[0] + int(offset)).strftime("%b\n%Y") for offset in shown])
    panel.set_xlim(-1, position[-1] + 1)
    panel.set_ylim(1.05 * below.min(), 1.05 * above.max() or 1)
    panel.set_title("By month")


def _workbook(benchmark: Benchmark) -> bytes:
    book, generated = sheets.new_book(title_of(benchmark)), benchmark.prices.generated
    summary = sheets.new_sheet(book, "Summary", generated, [34, 16, 16, 16, 16])
    summary.sheet_view.showGridLines = False
    months = benchmark.monthly.merge(benchmark.gaps)
    amounts = {bar: _BARS[bar][0] for bar in ("actual", "index")} | {"achievable": "Achievable"}
    gaps = {"connection": "Lost to the connection", "outages": "Lost to outages", "rest": "The rest of the gap"}

    starts = pd.to_datetime(months["month"])
    thin = sheets.are_thin(months["days"], starts.dt.days_in_month)

    def money(labels: dict[str, str]) -> list[Column]:
        return [Column(f"{label}\n(EUR/MW)", months[column_name(key)], WHOLE, thin) for key, label in labels.items()]

    columns = [Column("Month", starts, sheets.MONTH), Column("Days", months["days"], WHOLE), *money(amounts)]
    columns += [Column("Capture", months["capture"], PERCENT, thin), *money(gaps)]
    sheets.data_sheet(book, "Monthly", columns, generated, [sheets.thin_column({"this month": thin})])

    sheets.put_paragraph(summary, 1, title_of(benchmark), 5, sheets.TITLE_FONT)
    sheets.put(summary, 2, 1, GENERATED_NOTICE * generated, font=sheets.ALERT_FONT)
    order = {key: (amounts | gaps)[key] for key in ("index", "connection", "outages", "achievable", "rest", "actual")}
    eur_per_mw = benchmark.total[list(map(column_name, order))].to_numpy(float)
    heading = f"In total, on {benchmark.total['days']:,.0f} days"
    totals = [
        Column(heading, list(order.values())),
        Column("EUR/MW", eur_per_mw, WHOLE),
        Column("EUR", eur_per_mw * benchmark.battery.power_mw, WHOLE),
    ]
    row = sheets.put_table(summary, 3, totals) + 1
    sheets.put(summary, row, 1, "Capture: actual / achievable", font=sheets.SECTION_FONT)
    sheets.put(summary, row, 2, benchmark.total["capture"], PERCENT, sheets.SECTION_FONT)
    settings = readable(benchmark.battery.model_dump(mode="json"))
    battery = "\n".join(["Battery:", *(f"{key} = {value}" for key, value in settings.items())])
    versions = f"Method version {METHOD_VERSION}, revenue-index {PACKAGE_VERSION}."
    for offset, text in enumerate([*notes_of(benchmark), *benchmark.warnings, battery, versions], 2):
        sheets.put_paragraph(summary, row + offset, text, 5, sheets.NOTE_FONT)
    return sheets.book_bytes(book)
