"""The Excel report."""

import json
from collections.abc import Mapping, Sequence

import pandas as pd
from openpyxl import Workbook
from openpyxl.chart import BarChart, LineChart, Reference, Series
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties, RichTextProperties
from openpyxl.styles import Alignment
from openpyxl.worksheet.pagebreak import Break

from revenue_index.catalogue import COLOURS, LABELS, caveats_of, column_of
from revenue_index.config.base import flatten
from revenue_index.index.result import Result
from revenue_index.index.zone_ranking import zone_table
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import sheets, wording
from revenue_index.report.contents import Contents
from revenue_index.report.sheets import DAY, MINUTE, MONEY, MONTH, ONE_DECIMAL, PERCENT, WHOLE, Column, Worksheet
from revenue_index.report.workbook.day_sheet import add_day_sheet
from revenue_index.verification.verify import shares_of_optimum

_CHART_ROWS = 20
# Well below the million rows of a sheet, which would take minutes and gigabytes to write.
_MOST_RESTATEMENTS = 100_000


def workbook_bytes(contents: Contents, day: Result | None = None) -> bytes:
    """`day` adds a sheet for that result's one day and battery. It holds raw prices."""
    book, generated = sheets.new_book(wording.TITLE), contents.generated
    widths = [20, *[13] * max(len(contents.batteries) + 3, 7)]
    summary = sheets.new_sheet(book, "Summary", generated, widths)
    sheets.data_sheet(book, "Daily", _daily(contents, contents.markets), generated)
    monthly = sheets.data_sheet(book, "Monthly", _periods(contents, "month"), generated)
    sheets.data_sheet(book, "Yearly", _periods(contents, "year"), generated)
    for market in contents.staged:
        sheets.data_sheet(book, market.stages_title, _daily(contents, [*market.stage_names, market.name]), generated)
    sheets.data_sheet(book, "Gaps", _gaps(contents), generated)
    if contents.verification is not None:
        sheets.data_sheet(book, "Verification", _verification(contents.verification), generated)
    if contents.restatements is not None:
        sheets.data_sheet(book, "Restatements", _restatements(contents.restatements), generated)
    if day is not None:
        add_day_sheet(book, day)
    _settings(book, contents)
    _summary(summary, monthly, contents, len(widths))
    return sheets.book_bytes(book)


def zones_workbook_bytes(zones: Mapping[str, Contents]) -> bytes:
    """The zones side by side, for a folder in which each has its own report."""
    book = sheets.new_book("Battery revenue index, zones")
    table = zone_table({zone: contents.current for zone, contents in zones.items()})
    columns = [
        Column("Zone", table["zone"]),
        Column("Battery", table["battery"]),
        Column("Market", table["market"].map(LABELS)),
        Column("Common days", table["common_days"], WHOLE),
        Column("Annualised over them\n(kEUR/MW)", table["common_eur_per_mw_year"] / 1000, ONE_DECIMAL),
    ]
    sheets.data_sheet(book, "Zones", columns, any(contents.generated for contents in zones.values()))
    return sheets.book_bytes(book)


def _daily(contents: Contents, series: Sequence[str]) -> list[Column]:
    daily = contents.daily
    values = [Column(f"{LABELS[name]}\n(EUR/MW)", daily[column_of(name)].round(6), MONEY) for name in series]
    return [Column("Day", daily["day"].dt.date, DAY), Column("Battery", daily["battery"]), *values]


def _periods(contents: Contents, period: str) -> list[Column]:
    """By battery, then in time, so that a chart can take one battery's rows."""
    long = contents.monthly if period == "month" else contents.yearly
    rows = pd.MultiIndex.from_product([contents.batteries, long[period].unique()])
    wide = long.pivot(index=["battery", period], columns="market").reindex(rows)
    times = rows.get_level_values(1)
    columns = [Column("Month", pd.to_datetime(times).date, MONTH) if period == "month" else Column("Year", times, "0")]
    columns.append(Column("Battery", rows.get_level_values(0)))
    for value, unit, scale, form in (
        ("eur_per_mw_year", "annualised\n(kEUR/MW)", 1000, ONE_DECIMAL),
        ("days", "with a value\n(days)", 1, WHOLE),
        ("eur_per_mw", "sum\n(EUR/MW)", 1, WHOLE),
    ):
        columns += [
            Column(f"{LABELS[market]}\n{unit}", wide[value, market] / scale, form) for market in contents.markets
        ]
    return columns


def _gaps(contents: Contents) -> list[Column]:
    spans = contents.gap_spans()
    return [
        Column("Market", spans["market"].map(LABELS)),
        Column("First day", pd.to_datetime(spans["first_day"]).dt.date, DAY),
        Column("Last day", pd.to_datetime(spans["last_day"]).dt.date, DAY),
        Column("Days", spans["days"], WHOLE),
        Column("Reason", spans["reason"]),
    ]


def _verification(daily: pd.DataFrame) -> list[Column]:
    shares = shares_of_optimum(daily)
    return [
        Column("Battery", shares["battery"]),
        Column("Market", shares["market"].map(LABELS)),
        Column("Days", shares["days"], WHOLE),
        Column("Index, less ageing\n(EUR)", shares["greedy_eur"], WHOLE),
        Column("Optimum, less ageing\n(EUR)", shares["optimum_eur"], WHOLE),
        Column("Share of\nthe optimum", shares["share_of_optimum"], PERCENT),
    ]


def _restatements_left_out(table: pd.DataFrame | None) -> list[str]:
    if table is None or len(table) <= _MOST_RESTATEMENTS:
        return []
    return [
        f"This workbook has the newest {_MOST_RESTATEMENTS:,} of {len(table):,} restatements; restatements.csv has all."
    ]


def _restatements(every: pd.DataFrame) -> list[Column]:
    table = every.tail(_MOST_RESTATEMENTS)
    notes = [Column("Note", [note] + [""] * (len(table) - 1)) for note in _restatements_left_out(every)]
    return [
        Column("Day", table["day"].dt.date, DAY),
        Column("Battery", table["battery"]),
        Column("Market", table["market"].map(LABELS)),
        Column("Before\n(EUR/MW)", table["old_eur_per_mw"], MONEY),
        Column("After\n(EUR/MW)", table["new_eur_per_mw"], MONEY),
        Column("Restated\n(UTC)", table["restated_at"].dt.tz_localize(None), MINUTE),
        Column("Reason", table["reason"]),
        *notes,
    ]


def _as_cell(setting: object) -> object:
    if setting is None:
        return "as in the data"
    return json.dumps(setting) if isinstance(setting, list) else setting


def _settings(book: Workbook, contents: Contents) -> None:
    used = {key: value for key, value in contents.settings.items() if key != "files"}
    versions = {"method_version": contents.method_version, "package_version": contents.package_version}
    flat = {name: _as_cell(value) for name, value in (versions | flatten(used)).items()}
    columns = [Column("Setting", list(flat)), Column("Value", pd.Series(list(flat.values()), dtype=object))]
    sheets.data_sheet(book, "Settings", columns, contents.generated)


def _summary(sheet: Worksheet, monthly: Worksheet, contents: Contents, width: int) -> None:
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "portrait"
    sheets.put(sheet, 1, 1, wording.TITLE, font=sheets.TITLE_FONT)
    sheets.put(sheet, 2, 1, wording.PURPOSE, font=sheets.NOTE_FONT)
    if contents.generated:
        sheets.put(sheet, 3, 1, GENERATED_NOTICE, font=sheets.ALERT_FONT)
    heading_row = 5
    row = _headline(sheet, heading_row, contents, None)
    if contents.daily["day"].nunique() > 366:
        row = _headline(sheet, row + 3, contents, 365)
    sheet.add_chart(_bars(sheet, heading_row, contents), f"A{row + 2}")
    sheet.add_chart(_lines(monthly, contents), f"A{row + 2 + _CHART_ROWS}")
    row += 2 + 2 * _CHART_ROWS
    sheet.row_breaks.append(Break(id=row - 1))
    sections = {
        "Batteries": [f"{name}: {wording.battery_line(contents, name)}." for name in contents.batteries],
        "Method": wording.method(contents),
        "Limits": [*caveats_of(contents.markets), *wording.LIMITS],
        "Notes on the data": [*contents.notes, *_restatements_left_out(contents.restatements)],
        "Credits": [wording.CREDIT, wording.price_credit(contents), wording.versions(contents)],
    }
    for title, paragraphs in sections.items():
        if paragraphs:
            sheets.put(sheet, row, 1, title, font=sheets.SECTION_FONT)
            for offset, paragraph in enumerate(paragraphs, start=1):
                sheets.put_paragraph(sheet, row + offset, paragraph, width)
            row += len(paragraphs) + 2


def _headline(sheet: Worksheet, row: int, contents: Contents, last_days: int | None) -> int:
    summary, markets = contents.summary(last_days), contents.markets
    span = contents.span if last_days is None else f"the {last_days} days to {contents.span[-10:]}"
    sheets.put(sheet, row - 1, 1, f"Annualised revenue (kEUR/MW), {span}", font=sheets.SECTION_FONT)
    columns = [Column("Market", [LABELS[market] for market in markets])]
    for battery in contents.batteries:
        columns.append(Column(battery, summary.loc[battery].loc[markets, "eur_per_mw_year"] / 1000, ONE_DECIMAL))
    days = summary["days"].unstack("battery").loc[markets]
    columns.append(
        Column(
            "Days",
            [row.min() if row.nunique() == 1 else f"{row.min()} to {row.max()}" for _, row in days.iterrows()],
            WHOLE,
        )
    )
    if last_days is None:
        firsts, lasts = zip(*(contents.covered(market) for market in markets), strict=True)
        columns += [
            Column("From", [day.date() for day in firsts], DAY),
            Column("To", [day.date() for day in lasts], DAY),
        ]
    last_row = sheets.put_table(sheet, row, columns)
    sheet.row_dimensions[row].height = 3 + 15 * (1 + max(map(len, contents.batteries)) // 10)
    for offset in range(1, len(markets) + 1):
        sheet.cell(row + offset, len(contents.batteries) + 2).alignment = Alignment(horizontal="right")
    return last_row


def _dress(chart: BarChart | LineChart, title: str, contents: Contents) -> None:
    chart.title = title + " (generated prices)" * contents.generated
    chart.title.overlay = False
    chart.title.tx.rich.p[0].pPr.defRPr = CharacterProperties(sz=1200, b=True)
    chart.y_axis.title = "kEUR/MW a year"
    chart.y_axis.title.overlay = False
    chart.y_axis.number_format = "#,##0"
    chart.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E4E4E4"))
    chart.x_axis.delete = chart.y_axis.delete = False
    chart.x_axis.tickLblPos = "low"
    chart.legend.position = "b"
    chart.roundedCorners = chart.varyColors = False
    chart.width, chart.height = 22.5, 9.6


def _bars(sheet: Worksheet, heading_row: int, contents: Contents) -> BarChart:
    chart, last_column = BarChart(), len(contents.batteries) + 1
    for row, market in enumerate(contents.markets, start=heading_row + 1):
        series = Series(Reference(sheet, min_col=2, max_col=last_column, min_row=row), title=LABELS[market])
        series.graphicalProperties.solidFill = COLOURS[market]
        chart.series.append(series)
    chart.set_categories(Reference(sheet, min_col=2, max_col=last_column, min_row=heading_row))
    _dress(chart, "The batteries side by side", contents)
    # Level labels wrap, where slanted ones would squeeze the plot.
    level = RichTextProperties(rot=0, vert="horz")
    chart.x_axis.txPr = RichText(level, p=[Paragraph(ParagraphProperties(defRPr=CharacterProperties()))])
    return chart


def _lines(monthly: Worksheet, contents: Contents) -> LineChart:
    chart, months = LineChart(), contents.monthly["month"].nunique()
    first = 2 + months * contents.batteries.index(contents.lead_battery)
    rows = {"min_row": first, "max_row": first + months - 1}
    for column, market in enumerate(contents.markets, start=3):
        series = Series(Reference(monthly, min_col=column, **rows), title=LABELS[market])
        series.graphicalProperties.line = LineProperties(solidFill=COLOURS[market], w=20000)
        series.smooth = False
        if months <= 12:
            series.marker.symbol = "circle"
            series.marker.graphicalProperties = GraphicalProperties(
                solidFill=COLOURS[market], ln=LineProperties(noFill=True)
            )
        chart.series.append(series)
    chart.set_categories(Reference(monthly, min_col=1, **rows))
    chart.display_blanks = "gap"
    chart.visible_cells_only = False  # filtering the Monthly sheet must not empty the chart
    chart.x_axis.number_format = MONTH
    _dress(chart, f"By month, {contents.lead_battery}", contents)
    return chart
