"""The first sheet: the headline and what it rests on, all batteries and markets, two charts, and the method."""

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
from revenue_index.index.periods import is_thin
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import sheets, wording
from revenue_index.report.sheets import DAY, MONTH, ONE_DECIMAL, WHOLE, Column, Worksheet
from revenue_index.report.workbook import charts, tables, words
from revenue_index.results.summary import ZoneSummary

_HEADING_ROW = 5
_FIRST_WIDTH, _WIDTH = 34, 15
_YEAR, _MONTH = int(DAYS_PER_YEAR), 30
_PURPOSE = "What a grid battery could have earned in this zone's power markets, per MW of installed power."
_LINKS = {"Calculator": "Calculator: your own battery, span and MW", "Zones": "Zones: all of them, ranked"}


def write_summary(sheet: Worksheet, monthly: Worksheet, contents: ZoneSummary, left_out: list[str]) -> None:
    width = max(len(contents.batteries) + 4, 8)
    for column in range(1, width + 1):
        sheet.column_dimensions[get_column_letter(column)].width = _WIDTH if column > 1 else _FIRST_WIDTH
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "portrait"
    sheets.put(sheet, 1, 1, words.title(contents), font=sheets.TITLE_FONT)
    sheets.put_paragraph(sheet, 2, _headline(contents), width, sheets.SECTION_FONT)
    alerts = [*[GENERATED_NOTICE] * contents.generated, *contents.caveats]
    sheets.put_paragraph(sheet, 3, "\n".join(alerts), width, sheets.CAVEAT_FONT)

    row = _HEADING_ROW
    for last_days in (None, *(days for days in (_YEAR, _MONTH) if days < _span_days(contents))):
        row = _figures(sheet, row, contents, last_days) + 3
    note = f"{sheets.THIN_NOTE}, so it may not compare with the rest."
    sheets.put(sheet, row - 2, 1, note, font=sheets.NOTE_FONT)
    for name, text in _LINKS.items():
        if name in sheet.parent:
            cell = sheets.put(sheet, row - 1, 1, text, font=sheets.LINK_FONT)
            cell.hyperlink = Hyperlink(cell.coordinate, location=f"{name}!A1")
            row += 1
    sheet.add_chart(_bars(sheet, contents), f"A{row}")
    row += charts.ROWS
    sheet.row_breaks.append(Break(id=row - 1))
    sheet.add_chart(_lines(monthly, contents), f"A{row + 1}")
    _explanations(sheet, row + 1 + charts.ROWS, contents, left_out, width)


def _span_days(contents: ZoneSummary) -> int:
    days = contents.current["day"]
    return int((days.max() - days.min()).days) + 1


def _headline(contents: ZoneSummary) -> str:
    battery, market, last_day = contents.lead_battery, contents.headline, contents.current["day"].max()
    # A battery without recent values falls back on its whole past.
    for period_days in (_YEAR, _span_days(contents)):
        figures = contents.summary(period_days).loc[battery].loc[market.name]
        if days := int(figures["days"]):
            share = f"{days:,} of " * (days < period_days)
            return (
                f"{figures['eur_per_mw_year'] / 1000:,.1f}{'*' * is_thin(days, period_days)} kEUR/MW a year is what a "
                f"battery of {words.in_words(contents, battery)} could have earned.\n"
                f"{market.label}, battery {battery}, from {share}the {period_days:,} days to {last_day:%Y-%m-%d}."
            )
    return _PURPOSE


def _in_words(contents: ZoneSummary) -> list[str]:
    return [words.in_words(contents, battery).replace(", ", ",\n") for battery in contents.batteries]


def _figures(sheet: Worksheet, row: int, contents: ZoneSummary, last_days: int | None) -> int:
    """A table with its headings in `row`, and the batteries in words above them. Returns its last row."""
    summary, markets, span = contents.summary(last_days), contents.markets, contents.current["day"]
    period = f"the {last_days} days" if last_days else f"{span.min():%Y-%m-%d}"
    title = f"Annualised revenue (kEUR/MW), {period} to {span.max():%Y-%m-%d}"
    sheets.put(sheet, row - 1, 1, title, font=sheets.SECTION_FONT).alignment = Alignment(wrap_text=True)
    in_words = _in_words(contents)
    for column, text in enumerate(in_words, start=2):
        cell = sheets.put(sheet, row - 1, column, text, font=sheets.NOTE_FONT)
        cell.alignment = Alignment(wrap_text=True, horizontal="right")
    sheet.row_dimensions[row - 1].height = max(40, *(sheets.height_of(text, _WIDTH + 1) for text in in_words))

    columns = [Column("Market", [LABELS[market] for market in markets])]
    for battery in contents.batteries:
        own = summary.loc[battery].loc[markets]
        thin = sheets.are_thin(own["days"], last_days or _span_days(contents))
        columns.append(Column(battery, own["eur_per_mw_year"] / 1000, ONE_DECIMAL, thin))
    days = summary["days"].unstack("battery").loc[markets].to_numpy().tolist()
    columns.append(Column("Days", [f"{min(n)} to {max(n)}" if min(n) < max(n) else n[0] for n in days], WHOLE))
    if last_days is None:
        firsts, lasts = zip(*(contents.covered(market) for market in markets), strict=True)
        columns += [Column("From", firsts, DAY), Column("To", lasts, DAY)]
    last_row = sheets.put_table(sheet, row, columns)
    sheet.row_dimensions[row].height = max(sheets.height_of(name, _WIDTH - 2) for name in contents.batteries)
    for offset in range(1, len(markets) + 1):
        sheet.cell(row + offset, len(contents.batteries) + 2).alignment = Alignment(horizontal="right")
    return last_row


def _bars(sheet: Worksheet, contents: ZoneSummary) -> BarChart:
    chart, columns = BarChart(), {"min_col": 2, "max_col": len(contents.batteries) + 1}
    keur = contents.summary()["eur_per_mw_year"].unstack("market").loc[contents.batteries] / 1000
    for row, market in enumerate(contents.markets, start=_HEADING_ROW + 1):
        is_marked = any('*"' in cell.number_format for cell in sheet[row])
        cells = Reference(sheet, min_row=row, **columns)
        charts.add_series(chart, LABELS[market] + "*" * is_marked, COLOURS[market], cells, keur[market])
    # Names stand in where the words do not tell the batteries apart.
    in_words = _in_words(contents)
    are_distinct = len(set(in_words)) == len(in_words)
    labels = Reference(sheet, min_row=_HEADING_ROW - are_distinct, **columns)
    charts.set_categories(chart, labels, in_words if are_distinct else contents.batteries)
    charts.dress(chart, "The batteries side by side, over all days", "kEUR/MW a year", contents.generated)
    charts.level_labels(chart)
    return chart


def _lines(monthly: Worksheet, contents: ZoneSummary) -> LineChart:
    chart, battery = LineChart(), contents.lead_battery
    keur = tables.by_period(contents, "month").loc[battery]["eur_per_mw_year"] / 1000
    first = 2 + len(keur) * contents.batteries.index(battery)
    rows = {"min_row": first, "max_row": first + len(keur) - 1}
    for market in contents.markets:
        cells = Reference(monthly, min_col=tables.column_number(monthly, tables.annualised_heading(market)), **rows)
        charts.add_series(chart, LABELS[market], COLOURS[market], cells, keur[market])
    months = [to_excel(month) for month in pd.to_datetime(keur.index)]
    charts.set_categories(chart, Reference(monthly, min_col=1, **rows), months, MONTH)
    charts.dress(chart, f"By month: {words.in_words(contents, battery)}", "kEUR/MW a year", contents.generated)
    return chart


def _withdrawals(contents: ZoneSummary) -> list[str]:
    if contents.restatements is None:
        return []
    newest = contents.restatements.drop_duplicates(["day", "battery", "market"], keep="last")
    days = newest.loc[newest["new_eur_per_mw"].isna(), "day"].nunique()
    return [f"Values of {counted(days, 'day')} are withdrawn, and count in no figure. Restatements says why."] * (
        days > 0
    )


def _explanations(sheet: Worksheet, row: int, contents: ZoneSummary, left_out: list[str], width: int) -> None:
    sections = {
        "Batteries": [
            f"{name} ({words.in_words(contents, name)}): {wording.battery_line(contents, name)}."
            for name in tables.batteries_of(contents)
        ],
        "Method": [_PURPOSE, *wording.method(contents)],
        "Limits": list(wording.LIMITS),
        "Notes on the data": [*contents.notes, *_withdrawals(contents), *left_out],
        "Credits": [wording.CREDIT, wording.price_credit(contents), wording.versions(contents)],
    }
    sheets.put_sections(sheet, row, sections, width)
