"""A month's workbook: a first sheet to read, with Excel's own charts, and then one Excel table to a sheet."""

from typing import Any

import pandas as pd
from openpyxl.chart import BarChart, LineChart, Reference
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.styles import Alignment
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet.pagebreak import Break

from revenue_index.catalogue import BACKTEST, COLOURS, LABELS
from revenue_index.notices import texts
from revenue_index.report import sheets, wording
from revenue_index.report.month import tables, words
from revenue_index.report.month.content import MonthReport
from revenue_index.report.month.steps import STEP_COLOURS, WaterfallStep, axis_limits, axis_words, waterfall_steps
from revenue_index.report.sheets import ONE_DECIMAL, Column, Worksheet
from revenue_index.report.workbook import charts
from revenue_index.report.xlsx import Book

_COLUMNS = 8  # of the first sheet
_TABLE_ROW = 6
_CHARTS_ON_FIRST_PAGE = 2
_CHARTS_PER_PAGE = 3
_DOT_COLOUR = "18212C"
# Excel's charts have no waterfall that other programs can show, so a bar floats on one that cannot be seen.
_BASE = "Base"
_PARTS = (_BASE, "Total", "Rise", "Fall", "Rise below zero", "Fall below zero")
_PART_COLOURS = dict(zip(_PARTS[1:], ("total", "rise", "fall", "rise", "fall"), strict=True))


def workbook_bytes(report: MonthReport) -> bytes:
    """Build the month's workbook."""
    book = sheets.new_book(report.title)
    summary = sheets.new_sheet(book, "Summary", report.generated)
    data_sheets = {}
    for name, columns in tables.workbook_tables(report).items():
        data_sheets[name] = sheets.data_sheet(book, name, columns, report.generated)

    all_charts = [*_waterfall_charts(book, report), _days_chart(data_sheets["Days"], report)]
    if report.zones:
        all_charts.append(_zones_chart(data_sheets["Zones"], report))
    _write_summary(summary, report, all_charts)
    return sheets.book_bytes(book)


def _write_summary(sheet: Worksheet, report: MonthReport, all_charts: list[Any]) -> None:
    """Fill the first sheet: the sentences, the month's revenue, the notes, the charts and the small print."""
    sheets.lay_out_for_reading(sheet, _COLUMNS)
    sheet.column_dimensions["A"].width = sheets.FIGURE_WIDTH
    sheets.put(sheet, 1, 1, report.title, font=sheets.TITLE_FONT)

    battery = f"Per MW installed. Battery {report.figures.battery}: {report.battery_line}."
    sheets.put_paragraph(sheet, 2, battery, _COLUMNS, sheets.NOTE_FONT)
    sheets.put_paragraph(sheet, 3, report.headline, _COLUMNS, sheets.SECTION_FONT)
    sheets.put_paragraph(sheet, 4, "\n".join(report.sentences), _COLUMNS)

    last_row = sheets.put_table(sheet, _TABLE_ROW, tables.level_columns(report))
    for row in range(_TABLE_ROW, last_row + 1):  # a rank is text, which Excel would align left
        sheet.cell(row, _COLUMNS).alignment = Alignment(horizontal="right", vertical="top", wrap_text=True)

    row = last_row + 2
    alerts = wording.with_generated_notice(list(texts(report.notices)), report.generated)
    sheets.put_paragraph(sheet, row, "\n".join(alerts), _COLUMNS, sheets.CAVEAT_FONT)

    row += 1
    for number, chart in enumerate(all_charts):
        if number >= _CHARTS_ON_FIRST_PAGE and (number - _CHARTS_ON_FIRST_PAGE) % _CHARTS_PER_PAGE == 0:
            sheet.row_breaks.append(Break(id=row - 1))
            row += 1  # or else the chart's edge is printed on the page before
        sheet.add_chart(chart, f"A{row}")
        row += charts.CHART_ROWS

    about = [f"{label}: {text}" for label, text in words.explanations(report.figures.markets).items()]
    sections = {
        "How to read this": [words.HOW_TO_READ, *about, words.SMALL_PRINT, *report.all_caveats, f"{sheets.THIN_NOTE}."],
        "Notes on the data": texts(report.data_notices),
        "Notes on the zones": texts(report.zones.all_notices) if report.zones else [],
        "Credits": [wording.CREDIT, report.zones_price_credit, report.versions],
    }
    sheets.put_sections(sheet, row + 1, sections, _COLUMNS)


def bar_parts(step: WaterfallStep) -> dict[str, float]:
    """Split a step into the series of a stacked chart, which piles what is above zero apart from what is below."""
    if step.is_total:
        return {"Total": step.end}

    low = min(step.start, step.end)
    high = max(step.start, step.end)
    name = step.kind.capitalize()
    parts = {_BASE: max(low, 0) + min(high, 0)}
    if high > 0:
        parts[name] = high - max(low, 0)
    if low < 0:
        parts[f"{name} below zero"] = low - min(high, 0)
    return parts


def _waterfall_charts(book: Book, report: MonthReport) -> list[BarChart]:
    """Add the sheet of the waterfalls' bars, and make a chart of each waterfall."""
    steps_by_title = {}
    for shown in report.figures.shown:
        for bridge in shown.result.bridges:
            title = f"{LABELS[shown.result.market]} against {bridge.before.month.words}"
            steps_by_title[title] = waterfall_steps(bridge)
    if not steps_by_title:
        return []

    rows = []
    for title, steps in steps_by_title.items():
        rows += [{"title": title, "label": f"{step.label}\n{step.amount_words}", **bar_parts(step)} for step in steps]
    bars = pd.DataFrame(rows, columns=["title", "label", *_PARTS])
    parts = [part for part in _PARTS if bars[part].notna().any()]

    columns = [Column("Waterfall", bars["title"]), Column("Bar", bars["label"])]
    columns += [Column(f"{part}\n(kEUR/MW a year)", bars[part], ONE_DECIMAL) for part in parts]
    sheet = sheets.data_sheet(book, "Waterfalls", columns, report.generated)

    waterfalls = []
    for title, steps in steps_by_title.items():
        chart = _waterfall_chart(sheet, bars.loc[bars["title"] == title, ["label", *parts]])
        start, _ = axis_limits(steps)
        charts.style_chart(chart, f"{title}. {axis_words(start)}".strip(), words.KEUR_A_YEAR, report.generated)
        charts.level_labels(chart, points=9)
        chart.legend = None
        if start > 0:
            chart.y_axis.scaling.min = start
        waterfalls.append(chart)
    return waterfalls


def _waterfall_chart(sheet: Worksheet, bars: pd.DataFrame) -> BarChart:
    """Chart some rows of the sheet of waterfalls, whose first column is left out of `bars`."""
    rows = {"min_row": bars.index[0] + 2, "max_row": bars.index[-1] + 2}
    chart = _stacked_chart()
    for column, part in enumerate(bars.columns[1:], start=3):
        shade = STEP_COLOURS[_PART_COLOURS.get(part, "total")]
        charts.add_series(chart, part, shade, Reference(sheet, min_col=column, **rows), bars[part])
        if part == _BASE:
            chart.series[-1].graphicalProperties = GraphicalProperties(noFill=True, ln=LineProperties(noFill=True))
    charts.set_categories(chart, Reference(sheet, min_col=2, **rows), bars["label"].tolist())
    return chart


def _stacked_chart() -> BarChart:
    return BarChart(grouping="stacked", overlap=100, gapWidth=50)


def _days_chart(sheet: Worksheet, report: MonthReport) -> BarChart:
    """Chart each day as a pile of its stages, with a dot for the backtest."""
    figures = report.figures
    days = tables.day_table(figures)
    rows = {"min_row": 2, "max_row": len(days) + 1}

    def cells(series: str) -> Reference:
        return Reference(sheet, min_col=days.columns.get_loc(series) + 2, **rows)  # the days are in the first column

    chart = _stacked_chart()
    for stage in figures.stages:
        charts.add_series(chart, words.series_label(stage), COLOURS[stage], cells(stage), days[stage])
    serials = [to_excel(day) for day in days.index]
    charts.set_categories(chart, Reference(sheet, min_col=1, **rows), serials, "d")
    charts.style_chart(chart, f"{LABELS[figures.market]}, day by day", "EUR/MW", report.generated)

    if figures.backtest:
        dots = LineChart()
        charts.add_series(dots, LABELS[BACKTEST], _DOT_COLOUR, cells(BACKTEST), days[BACKTEST])
        (series,) = dots.series
        series.graphicalProperties.line = LineProperties(noFill=True)
        series.marker.symbol = "circle"
        series.marker.graphicalProperties = GraphicalProperties(solidFill=_DOT_COLOUR)
        chart += dots
    elif len(figures.stages) == 1:
        chart.legend = None
    return chart


def _zones_chart(sheet: Worksheet, report: MonthReport) -> BarChart:
    """Chart the first ranking, whose rows open the sheet of zones."""
    assert report.zones is not None
    ranked = report.zones.markets[0]
    rows = {"min_row": 2, "max_row": len(ranked.eur_per_mw_year) + 1}
    keur = [amount / 1000 for amount in ranked.eur_per_mw_year.values()]

    chart = BarChart(gapWidth=50)
    label = LABELS[ranked.market]
    charts.add_series(chart, label, COLOURS[ranked.market], Reference(sheet, min_col=3, **rows), keur)
    charts.set_categories(chart, Reference(sheet, min_col=2, **rows), list(ranked.eur_per_mw_year))
    charts.style_chart(chart, f"{label}: the zones side by side", words.KEUR_A_YEAR, report.generated)
    charts.level_labels(chart, points=9)
    chart.legend = None
    return chart
