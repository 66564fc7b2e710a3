"""The first sheet of a zone's workbook, which is laid out for reading."""

import pandas as pd
from openpyxl.chart import BarChart, LineChart, Reference
from openpyxl.styles import Alignment
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.pagebreak import Break

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import COLOURS, LABELS
from revenue_index.errors import counted
from revenue_index.prices.publishers import terms_of
from revenue_index.report import sheets, wording
from revenue_index.report.sheets import DAY, FIGURE_WIDTH, MONTH, ONE_DECIMAL, WHOLE, Column, Worksheet
from revenue_index.report.workbook import charts, tables
from revenue_index.results.summary import MONTH_DAYS, Figure, ZoneSummary

_HEADING_ROW = 5  # of the first table
_FEWEST_COLUMNS = 8
_OTHER_COLUMNS = 4  # beside the batteries: Market, Days, From and To
_TITLE_HEIGHT = 40  # in points, at least
_PURPOSE = "What a grid battery could have earned in this zone's power markets, per MW of installed power."
_LINKS = {"Calculator": "Calculator: your own battery, span and MW", "Zones": "Zones: all of them, ranked"}


def write_summary(sheet: Worksheet, monthly: Worksheet, summary: ZoneSummary, left_out: list[str]) -> None:
    """Fill the first sheet: the headline and its caveats, all batteries and markets, two charts, and the method."""
    width = max(len(summary.batteries) + _OTHER_COLUMNS, _FEWEST_COLUMNS)
    sheets.lay_out_for_reading(sheet, width)

    sheets.put(sheet, 1, 1, wording.long_title(summary), font=sheets.TITLE_FONT)
    sheets.put_paragraph(sheet, 2, _headline(summary), width, sheets.SECTION_FONT)
    alerts = wording.with_generated_notice(summary.caveats, summary.generated)
    sheets.put_paragraph(sheet, 3, "\n".join(alerts), width, sheets.CAVEAT_FONT)

    row = _put_tables(sheet, summary)
    row = _put_links(sheet, row)
    row = _put_charts(sheet, row + 1, monthly, summary)
    _put_explanations(sheet, row, summary, left_out, width)


def _headline(summary: ZoneSummary) -> str:
    """Word the lead battery's headline over the last year, or over all days if it has no recent values."""
    for period_days in (DAYS_PER_YEAR, summary.span_days):
        figure = summary.figure(summary.lead_battery, summary.headline.name, period_days)
        if figure.days:
            return _headline_words(summary, figure)
    return _PURPOSE


def _headline_words(summary: ZoneSummary, figure: Figure) -> str:
    """Word the lead battery's figure, the days behind it, and the backtest over the same period."""
    battery = summary.lead_battery
    days = f"the {figure.period_days:,} days"
    if figure.days < figure.period_days:
        days = f"{figure.days:,} of {days}"

    size = wording.battery_size(summary, battery)
    lines = [
        f"{wording.figure_words(figure)} is what a battery of {size} could have earned.",
        f"{summary.headline.label}, battery {battery}, from {days} to {summary.last_day:%Y-%m-%d}.",
    ]
    backtest = summary.backtest(battery, figure.period_days)
    if backtest:
        lines.append(wording.backtest_line(backtest))
    return "\n".join(lines)


def _battery_labels(summary: ZoneSummary) -> list[str]:
    """Word each battery's size on several short lines."""
    return [wording.battery_size(summary, battery).replace(", ", ",\n") for battery in summary.batteries]


def _put_tables(sheet: Worksheet, summary: ZoneSummary) -> int:
    """Write a table for all days and for each shorter period, explain their marks, and return the next free row."""
    last_row = _put_period(sheet, _HEADING_ROW, summary, last_days=None)
    for last_days in (DAYS_PER_YEAR, MONTH_DAYS):
        if last_days < summary.span_days:
            heading_row = last_row + 3  # after an empty row and the title
            last_row = _put_period(sheet, heading_row, summary, last_days)

    note = f"{sheets.THIN_NOTE}, so it may not compare with the rest."
    sheets.put(sheet, last_row + 1, 1, note, font=sheets.NOTE_FONT)
    return last_row + 2


def _put_period(sheet: Worksheet, row: int, summary: ZoneSummary, last_days: int | None) -> int:
    """Write the table of the last days or all days, with its headings in `row`, and return its last row."""
    _put_period_title(sheet, row - 1, summary, last_days)
    last_row = sheets.put_table(sheet, row, _period_columns(summary, last_days))

    heights = [sheets.wrapped_height(battery, FIGURE_WIDTH - 2) for battery in summary.batteries]  # bold is wider
    sheet.row_dimensions[row].height = max(heights)

    # A range of days is text, which Excel would align left.
    days_column = len(summary.batteries) + 2
    for market_row in range(row + 1, last_row + 1):
        sheet.cell(market_row, days_column).alignment = Alignment(horizontal="right")
    return last_row


def _put_period_title(sheet: Worksheet, row: int, summary: ZoneSummary, last_days: int | None) -> None:
    """Write a table's title, and beside it each battery's size."""
    start = f"the {last_days} days" if last_days else f"{summary.current['day'].min():%Y-%m-%d}"
    title = f"Annualised revenue (kEUR/MW), {start} to {summary.last_day:%Y-%m-%d}"
    cell = sheets.put(sheet, row, 1, title, font=sheets.SECTION_FONT)
    cell.alignment = Alignment(wrap_text=True)

    labels = _battery_labels(summary)
    for column, label in enumerate(labels, start=2):
        cell = sheets.put(sheet, row, column, label, font=sheets.NOTE_FONT)
        cell.alignment = Alignment(wrap_text=True, horizontal="right")

    heights = [sheets.wrapped_height(label, FIGURE_WIDTH + 1) for label in labels]
    sheet.row_dimensions[row].height = max(_TITLE_HEIGHT, *heights)


def _period_columns(summary: ZoneSummary, last_days: int | None) -> list[Column]:
    """Build a table with a row for each market and a column for each battery."""
    markets = summary.markets
    columns = [Column("Market", [LABELS[market] for market in markets])]

    for battery in summary.batteries:
        figures = [summary.figure(battery, market, last_days) for market in markets]
        keur = [figure.eur_per_mw_year / 1000 for figure in figures]
        columns.append(Column(battery, keur, ONE_DECIMAL, thin=[figure.is_thin for figure in figures]))
    columns.append(Column("Days", [_days_behind(summary, market, last_days) for market in markets], WHOLE))

    if last_days is None:
        covered = [summary.covered(market) for market in markets]
        columns.append(Column("From", pd.to_datetime([first for first, _ in covered]), DAY))
        columns.append(Column("To", pd.to_datetime([last for _, last in covered]), DAY))
    return columns


def _days_behind(summary: ZoneSummary, market: str, last_days: int | None) -> int | str:
    """Count the market's days with a value, or give their range if the batteries differ in that."""
    counts = [summary.figure(battery, market, last_days).days for battery in summary.batteries]
    if min(counts) == max(counts):
        return counts[0]
    return f"{min(counts)} to {max(counts)}"


def _put_links(sheet: Worksheet, row: int) -> int:
    """Link to the sheets that a reader is likely to want next, and return the next free row."""
    for name, text in _LINKS.items():
        if name in sheet.parent:
            cell = sheets.put(sheet, row, 1, text, font=sheets.LINK_FONT)
            cell.hyperlink = Hyperlink(cell.coordinate, location=f"{name}!A1")
            row += 1
    return row


def _put_charts(sheet: Worksheet, row: int, monthly: Worksheet, summary: ZoneSummary) -> int:
    """Add both charts with a page break between them, and return the next free row."""
    sheet.add_chart(_batteries_chart(sheet, summary), f"A{row}")
    row += charts.CHART_ROWS
    sheet.row_breaks.append(Break(id=row - 1))

    row += 1
    sheet.add_chart(_months_chart(monthly, summary), f"A{row}")
    return row + charts.CHART_ROWS


def _batteries_chart(sheet: Worksheet, summary: ZoneSummary) -> BarChart:
    """Chart the table of all days, with a bar for each battery and market."""
    chart = BarChart()
    battery_columns = {"min_col": 2, "max_col": len(summary.batteries) + 1}
    for row, market in enumerate(summary.markets, start=_HEADING_ROW + 1):
        figures = [summary.figure(battery, market) for battery in summary.batteries]
        mark = "*" if any(figure.is_thin for figure in figures) else ""
        cells = Reference(sheet, min_row=row, **battery_columns)
        keur = [figure.eur_per_mw_year / 1000 for figure in figures]
        charts.add_series(chart, LABELS[market] + mark, COLOURS[market], cells, keur)

    labels = _battery_labels(summary)
    label_row = _HEADING_ROW - 1
    if len(set(labels)) < len(labels):  # the sizes do not tell the batteries apart, so their names must
        labels = summary.batteries
        label_row = _HEADING_ROW
    charts.set_categories(chart, Reference(sheet, min_row=label_row, **battery_columns), labels)

    charts.style_chart(chart, "The batteries side by side, over all days", "kEUR/MW a year", summary.generated)
    charts.level_labels(chart)
    return chart


def _months_chart(monthly: Worksheet, summary: ZoneSummary) -> LineChart:
    """Chart the lead battery's rows of the sheet of months, with a line for each market."""
    battery = summary.lead_battery
    keur = summary.months(battery) / 1000
    first_row = 2 + len(keur) * summary.batteries.index(battery)  # after the headings and the batteries before it
    rows = {"min_row": first_row, "max_row": first_row + len(keur) - 1}

    chart = LineChart()
    for market in summary.markets:
        column = tables.column_number(monthly, tables.annualised_heading(market))
        cells = Reference(monthly, min_col=column, **rows)
        charts.add_series(chart, LABELS[market], COLOURS[market], cells, keur[market])

    months = [to_excel(month) for month in keur.index]
    charts.set_categories(chart, Reference(monthly, min_col=1, **rows), months, MONTH)
    title = f"By month: {wording.battery_size(summary, battery)}"
    charts.style_chart(chart, title, "kEUR/MW a year", summary.generated)
    return chart


def _withdrawal_notes(summary: ZoneSummary) -> list[str]:
    """Word a note if any values are withdrawn and have not been published again."""
    if summary.restatements is None:
        return []
    newest = summary.restatements.drop_duplicates(["day", "battery", "market"], keep="last")
    days = newest.loc[newest["new_eur_per_mw"].isna(), "day"].nunique()
    if not days:
        return []
    return [f"Values of {counted(days, 'day')} are withdrawn, and count in no figure. Restatements says why."]


def _put_explanations(sheet: Worksheet, row: int, summary: ZoneSummary, left_out: list[str], width: int) -> None:
    """Write the closing sections: the batteries, the method, its limits, notes on the data, and the credits."""
    sections = {
        "Batteries": [
            f"{name} ({wording.battery_size(summary, name)}): {wording.battery_line(summary, name)}."
            for name in tables.all_batteries(summary)
        ],
        "Method": [_PURPOSE, *wording.method(summary)],
        "Limits": list(wording.LIMITS),
        "Notes on the data": [*summary.notes, *_withdrawal_notes(summary), *left_out],
        "Credits": [
            wording.CREDIT,
            wording.price_credit([summary]),
            *terms_of(summary.publishers),
            wording.versions(summary),
        ],
    }
    sheets.put_sections(sheet, row, sections, width)
