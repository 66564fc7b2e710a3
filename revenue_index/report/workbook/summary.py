"""The first sheet of a zone's workbook, which is laid out for reading."""

import pandas as pd
from openpyxl.chart import BarChart, LineChart, Reference
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.pagebreak import Break

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import COLOURS, LABELS
from revenue_index.errors import counted
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import sheets, wording
from revenue_index.report.sheets import DAY, MONTH, ONE_DECIMAL, WHOLE, Column, Worksheet
from revenue_index.report.workbook import charts, tables
from revenue_index.results.summary import MONTH_DAYS, ZoneSummary

_HEADING_ROW = 5
_FIRST_WIDTH, _WIDTH = 34, 15
_PURPOSE = "What a grid battery could have earned in this zone's power markets, per MW of installed power."
_LINKS = {"Calculator": "Calculator: your own battery, span and MW", "Zones": "Zones: all of them, ranked"}


def write_summary(sheet: Worksheet, monthly: Worksheet, summary: ZoneSummary, left_out: list[str]) -> None:
    """Fill the first sheet: the headline and its caveats, all batteries and markets, two charts, and the method."""
    width = max(len(summary.batteries) + 4, 8)
    for column in range(1, width + 1):
        sheet.column_dimensions[get_column_letter(column)].width = _WIDTH if column > 1 else _FIRST_WIDTH
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "portrait"
    sheets.put(sheet, 1, 1, wording.long_title(summary), font=sheets.TITLE_FONT)
    sheets.put_paragraph(sheet, 2, _headline(summary), width, sheets.SECTION_FONT)
    alerts = [*[GENERATED_NOTICE] * summary.generated, *summary.caveats]
    sheets.put_paragraph(sheet, 3, "\n".join(alerts), width, sheets.CAVEAT_FONT)

    row = _HEADING_ROW
    for last_days in (None, *(days for days in (DAYS_PER_YEAR, MONTH_DAYS) if days < summary.span_days)):
        row = _figures(sheet, row, summary, last_days) + 3
    note = f"{sheets.THIN_NOTE}, so it may not compare with the rest."
    sheets.put(sheet, row - 2, 1, note, font=sheets.NOTE_FONT)
    for name, text in _LINKS.items():
        if name in sheet.parent:
            cell = sheets.put(sheet, row - 1, 1, text, font=sheets.LINK_FONT)
            cell.hyperlink = Hyperlink(cell.coordinate, location=f"{name}!A1")
            row += 1
    sheet.add_chart(_bars(sheet, summary), f"A{row}")
    row += charts.CHART_ROWS
    sheet.row_breaks.append(Break(id=row - 1))
    sheet.add_chart(_lines(monthly, summary), f"A{row + 1}")
    _explanations(sheet, row + 1 + charts.CHART_ROWS, summary, left_out, width)


def _headline(summary: ZoneSummary) -> str:
    """Return the lead battery's headline in words, with the backtest below it."""
    battery, market = summary.lead_battery, summary.headline
    # A battery without recent values falls back on its whole past.
    for period_days in (DAYS_PER_YEAR, summary.span_days):
        if (figure := summary.figure(battery, market.name, period_days)).days:
            amount = f"{figure.eur_per_mw_year / 1000:,.1f}{'*' * figure.is_thin} kEUR/MW a year"
            days = f"{figure.days:,} of " * (figure.days < period_days) + f"the {period_days:,} days"
            answer = f"{amount} is what a battery of {wording.battery_size(summary, battery)} could have earned."
            answer += f"\n{market.label}, battery {battery}, from {days} to {summary.last_day:%Y-%m-%d}."
            backtest = summary.backtest(battery, period_days)
            return f"{answer}\n{wording.backtest_line(backtest)}" if backtest else answer
    return _PURPOSE


def _in_words(summary: ZoneSummary) -> list[str]:
    return [wording.battery_size(summary, battery).replace(", ", ",\n") for battery in summary.batteries]


def _figures(sheet: Worksheet, row: int, summary: ZoneSummary, last_days: int | None) -> int:
    """Write a table with its headings in `row` and the batteries in words above them, and return its last row."""
    markets, span = summary.markets, summary.current["day"]
    period = f"the {last_days} days" if last_days else f"{span.min():%Y-%m-%d}"
    title = f"Annualised revenue (kEUR/MW), {period} to {span.max():%Y-%m-%d}"
    sheets.put(sheet, row - 1, 1, title, font=sheets.SECTION_FONT).alignment = Alignment(wrap_text=True)
    in_words = _in_words(summary)
    for column, text in enumerate(in_words, start=2):
        cell = sheets.put(sheet, row - 1, column, text, font=sheets.NOTE_FONT)
        cell.alignment = Alignment(wrap_text=True, horizontal="right")
    sheet.row_dimensions[row - 1].height = max(40, *(sheets.wrapped_height(text, _WIDTH + 1) for text in in_words))

    columns = [Column("Market", [LABELS[market] for market in markets])]
    figures = {name: [summary.figure(name, market, last_days) for market in markets] for name in summary.batteries}
    for battery, own in figures.items():
        keur = [figure.eur_per_mw_year / 1000 for figure in own]
        columns.append(Column(battery, keur, ONE_DECIMAL, [figure.is_thin for figure in own]))
    days = [[figure.days for figure in in_market] for in_market in zip(*figures.values(), strict=True)]
    columns.append(Column("Days", [f"{min(n)} to {max(n)}" if min(n) < max(n) else n[0] for n in days], WHOLE))
    if last_days is None:
        firsts, lasts = zip(*(summary.covered(market) for market in markets), strict=True)
        columns += [Column("From", pd.to_datetime(firsts), DAY), Column("To", pd.to_datetime(lasts), DAY)]
    last_row = sheets.put_table(sheet, row, columns)
    sheet.row_dimensions[row].height = max(sheets.wrapped_height(name, _WIDTH - 2) for name in summary.batteries)
    for offset in range(1, len(markets) + 1):
        sheet.cell(row + offset, len(summary.batteries) + 2).alignment = Alignment(horizontal="right")
    return last_row


def _bars(sheet: Worksheet, summary: ZoneSummary) -> BarChart:
    chart, columns = BarChart(), {"min_col": 2, "max_col": len(summary.batteries) + 1}
    for row, market in enumerate(summary.markets, start=_HEADING_ROW + 1):
        is_marked = any('*"' in cell.number_format for cell in sheet[row])
        cells = Reference(sheet, min_row=row, **columns)
        keur = [summary.figure(name, market).eur_per_mw_year / 1000 for name in summary.batteries]
        charts.add_series(chart, LABELS[market] + "*" * is_marked, COLOURS[market], cells, keur)
    # Names stand in where the words do not tell the batteries apart.
    in_words = _in_words(summary)
    are_distinct = len(set(in_words)) == len(in_words)
    labels = Reference(sheet, min_row=_HEADING_ROW - are_distinct, **columns)
    charts.set_categories(chart, labels, in_words if are_distinct else summary.batteries)
    charts.style_chart(chart, "The batteries side by side, over all days", "kEUR/MW a year", summary.generated)
    charts.level_labels(chart)
    return chart


def _lines(monthly: Worksheet, summary: ZoneSummary) -> LineChart:
    chart, battery = LineChart(), summary.lead_battery
    keur = summary.months(battery) / 1000
    first = 2 + len(keur) * summary.batteries.index(battery)
    rows = {"min_row": first, "max_row": first + len(keur) - 1}
    for market in summary.markets:
        cells = Reference(monthly, min_col=tables.column_number(monthly, tables.annualised_heading(market)), **rows)
        charts.add_series(chart, LABELS[market], COLOURS[market], cells, keur[market])
    months = list(map(to_excel, keur.index))
    charts.set_categories(chart, Reference(monthly, min_col=1, **rows), months, MONTH)
    title = f"By month: {wording.battery_size(summary, battery)}"
    charts.style_chart(chart, title, "kEUR/MW a year", summary.generated)
    return chart


def _withdrawals(summary: ZoneSummary) -> list[str]:
    if summary.restatements is None:
        return []
    newest = summary.restatements.drop_duplicates(["day", "battery", "market"], keep="last")
    days = newest.loc[newest["new_eur_per_mw"].isna(), "day"].nunique()
    note = f"Values of {counted(days, 'day')} are withdrawn, and count in no figure. Restatements says why."
    return [note] if days else []


def _explanations(sheet: Worksheet, row: int, summary: ZoneSummary, left_out: list[str], width: int) -> None:
    sections = {
        "Batteries": [
            f"{name} ({wording.battery_size(summary, name)}): {wording.battery_line(summary, name)}."
            for name in tables.all_batteries(summary)
        ],
        "Method": [_PURPOSE, *wording.method(summary)],
        "Limits": list(wording.LIMITS),
        "Notes on the data": [*summary.notes, *_withdrawals(summary), *left_out],
        "Credits": [wording.CREDIT, wording.price_credit([summary]), wording.versions(summary)],
    }
    sheets.put_sections(sheet, row, sections, width)
