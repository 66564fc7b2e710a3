"""An asset's benchmark as a table, a workbook and a chart."""

from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd

from revenue_index.catalogue import BACKTEST, LABELS, column_name
from revenue_index.errors import expect
from revenue_index.names import GENERATED_NOTICE
from revenue_index.notices import texts
from revenue_index.output import csv_bytes, write_files
from revenue_index.report import sheets
from revenue_index.report.charts.benchmark import benchmark_chart
from revenue_index.report.charts.frame import Frame
from revenue_index.report.charts.pictures import picture_files
from revenue_index.report.sheets import PERCENT, WHOLE, Column
from revenue_index.report.workbook.tables import readable
from revenue_index.report.xlsx import Book
from revenue_index.results.caveats import caveats
from revenue_index.studies.benchmark.run import Benchmark
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION

_SUMMARY_WIDTHS = [38, 16, 16, 16, 16]
# The workbook's amounts, from the index down to the actual revenue.
_HEADINGS = {
    "index": "Index",
    "connection": "Lost to the connection",
    "outages": "Lost to outages",
    "fee": "The optimiser's fee",
    "achievable": "Achievable",
    "rest": "The rest of the gap",
    "actual": "Actual",
    BACKTEST: "Backtest",
    "above_backtest": "Actual less backtest",
}
# Without these, the bars would mislead.
_CHART_NOTICES = ("unusual_settings", "limits_ignored", "limit_gains", "after_fee", "availability_for_outages")
_LEVEL_SHARE = 0.01  # within this share of the backtest, an asset is level with it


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
    files = picture_files("benchmark", partial(benchmark_chart, benchmark, _chart_frame(benchmark)))
    files["benchmark.xlsx"] = _workbook(benchmark)
    files["benchmark.csv"] = csv_bytes(benchmark.monthly, benchmark.prices.generated, benchmark.exact)
    write_files(Path(folder), files)


def benchmark_title(benchmark: Benchmark) -> str:
    """Word the heading of every output, which names the asset, the market and the zone."""
    title = f"{benchmark.name} against the index: {LABELS[benchmark.market]}, {benchmark.prices.bidding_zone.label}"
    if benchmark.exact:
        title += ", exact values"
    return title


def benchmark_caveats(benchmark: Benchmark) -> list[str]:
    """List what the figures assume."""
    markets = [benchmark.market]
    if benchmark.against_backtest["days"] and benchmark.market != BACKTEST:
        markets.append(BACKTEST)

    cost = benchmark.connection_cost
    notes = list(texts([cost.notice()])) if cost else []
    notes += caveats(benchmark.prices, markets, benchmark.settings, benchmark.exact, has_range=cost is not None)
    if not benchmark.settings.asset.optimiser_fee:
        notes.append("No optimiser's fee is taken off. If your revenue is after one, set optimiser_fee under [asset].")
    return notes


def verdict(benchmark: Benchmark) -> str:
    """Say whether the asset beat the backtest and how far it got towards perfect foresight, or "" without one."""
    sums = benchmark.against_backtest
    if not sums["days"]:
        return ""

    subject = "The asset"
    if sums["days"] != benchmark.total["days"]:
        subject = f"On the {sums['days']:,.0f} days with a backtest, the asset"

    lead_eur_per_mw = round(sums[column_name("above_backtest")])
    if abs(lead_eur_per_mw) <= _LEVEL_SHARE * abs(sums[column_name(BACKTEST)]):
        within = f"within {100 * _LEVEL_SHARE:g} % of the backtest ({lead_eur_per_mw:+,} EUR/MW)"
        return f"{subject} was level with the simple rule: it came {within}."
    if lead_eur_per_mw < 0:
        return f"{subject} did not beat the simple rule: it earned {-lead_eur_per_mw:,} EUR/MW less than the backtest."

    beat = f"{subject} beat the backtest's simple rule by {lead_eur_per_mw:,} EUR/MW"
    if pd.isna(sums["progress"]):
        return f"{beat}."
    return f"{beat}, and got {sums['progress']:.0%} of the way from there to perfect foresight."


def _chart_frame(benchmark: Benchmark) -> Frame:
    """Word the chart: the findings and any notice that changes their meaning above it, and the caveats below."""
    total = benchmark.total
    if pd.isna(total["capture"]):
        capture = f"Nothing was achievable on {total['days']:,.0f} days."
    else:
        capture = f"It earned {total['capture']:.0%} of what was achievable on {total['days']:,.0f} days."

    notices = [f"Note: {notice.statement}" for notice in benchmark.notices if notice.code in _CHART_NOTICES]
    subtitle = " ".join([verdict(benchmark), capture, *notices]).strip()
    notes = benchmark_caveats(benchmark)
    return Frame(benchmark_title(benchmark), subtitle, notes=notes, generated=benchmark.prices.generated)


def _workbook(benchmark: Benchmark) -> bytes:
    book = sheets.new_book(benchmark_title(benchmark))
    _add_summary_sheet(book, benchmark)
    _add_monthly_sheet(book, benchmark)
    return sheets.book_bytes(book)


def _add_monthly_sheet(book: Book, benchmark: Benchmark) -> None:
    months = benchmark.monthly.merge(benchmark.gaps)
    starts = pd.to_datetime(months["month"])
    thin = sheets.are_thin(months["days"], starts.dt.days_in_month)

    def money(amount: str) -> Column:
        return Column(f"{_HEADINGS[amount]}\n(EUR/MW)", months[column_name(amount)], WHOLE, thin)

    columns = [
        Column("Month", starts, sheets.MONTH),
        Column("Days", months["days"], WHOLE),
        money("actual"),
        money("index"),
        money("achievable"),
        Column("Capture", months["capture"], PERCENT, thin),
        *map(money, ("connection", "outages", "rest")),
    ]
    later_columns = [
        sheets.thin_column({"this month": thin}),
        money(BACKTEST),
        money("above_backtest"),
        Column("Progress to\nperfect foresight", months["progress"], PERCENT, thin),
    ]
    if benchmark.exact:
        later_columns.append(Column("Values", ["exact"] * len(months)))
    if "fee" in benchmark.causes:
        later_columns.append(money("fee"))
    sheets.data_sheet(book, "Monthly", columns, benchmark.prices.generated, later_columns)


def _add_summary_sheet(book: Book, benchmark: Benchmark) -> None:
    sheet = sheets.new_sheet(book, "Summary", benchmark.prices.generated, _SUMMARY_WIDTHS)
    sheet.sheet_view.showGridLines = False
    width = len(_SUMMARY_WIDTHS)
    power_mw = benchmark.battery.power_mw

    sheets.put_paragraph(sheet, 1, benchmark_title(benchmark), width, sheets.TITLE_FONT)
    alert = GENERATED_NOTICE if benchmark.prices.generated else ""
    sheets.put(sheet, 2, 1, alert, font=sheets.ALERT_FONT)

    *known_causes, rest = benchmark.causes
    amounts = ["index", *known_causes, "achievable", rest, "actual"]
    row = sheets.put_table(sheet, 3, _sums_columns("In total", benchmark.total, amounts, power_mw))
    _put_share(sheet, row + 1, "Capture: actual / achievable", benchmark.total["capture"])
    row += 3

    sums = benchmark.against_backtest
    if sums["days"]:
        amounts = [BACKTEST, "actual", "achievable", "above_backtest"]
        row = sheets.put_table(sheet, row, _sums_columns("Against the backtest", sums, amounts, power_mw))
        _put_share(sheet, row + 1, "Progress to perfect foresight", sums["progress"])
        sheets.put_paragraph(sheet, row + 2, verdict(benchmark), width)
        row += 4

    for note_row, note in enumerate(_summary_notes(benchmark), start=row):
        sheets.put_paragraph(sheet, note_row, note, width, sheets.NOTE_FONT)


def _sums_columns(heading: str, sums: pd.Series, amounts: list[str], power_mw: float) -> list[Column]:
    """Make a table of some amounts, per MW and for the whole asset."""
    eur_per_mw = sums[[column_name(amount) for amount in amounts]].to_numpy(float)
    return [
        Column(f"{heading}, on {sums['days']:,.0f} days", [_HEADINGS[amount] for amount in amounts]),
        Column("EUR/MW", eur_per_mw, WHOLE),
        Column("EUR", eur_per_mw * power_mw, WHOLE),
    ]


def _put_share(sheet: sheets.Worksheet, row: int, label: str, share: float) -> None:
    """Write a share with its label, unless it has no value."""
    if not pd.isna(share):
        sheets.put(sheet, row, 1, label, font=sheets.SECTION_FONT)
        sheets.put(sheet, row, 2, share, PERCENT, sheets.SECTION_FONT)


def _summary_notes(benchmark: Benchmark) -> list[str]:
    """List the caveats, the warnings, the battery's settings and the versions."""
    warnings = [f"Warning: {notice}" for notice in benchmark.notices]
    settings = readable(benchmark.battery.model_dump(mode="json"))
    battery_lines = ["Battery:", *(f"{key} = {value}" for key, value in settings.items())]
    versions = f"Method version {METHOD_VERSION}, revenue-index {PACKAGE_VERSION}."
    return [*benchmark_caveats(benchmark), *warnings, "\n".join(battery_lines), versions]
