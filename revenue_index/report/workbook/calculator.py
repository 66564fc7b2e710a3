"""A sheet that turns the index into an asset's revenue. It uses only functions of Excel 2016 and LibreOffice."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from openpyxl.chart import BarChart, Reference
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import column_name
from revenue_index.index.periods import ENOUGH_DAYS, is_thin
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import sheets, wording
from revenue_index.report.sheets import DAY, PERCENT, TEXT, WHOLE, Formula, Worksheet
from revenue_index.report.workbook import charts, tables
from revenue_index.report.xlsx import Book
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES

_WIDTHS = (20, 24, 12, 12, 16, 16, 26)
_BATTERY, _MARKET, _FIRST, _LAST, _MW, _CAPTURE, _PROBLEM = (f"$B${row}" for row in range(5, 12))
_TOTAL_ROW = 14
_MOST_MW, _MOST_CAPTURE = 1_000_000, 2
_EARLIEST, _LATEST = 25_569, 109_575  # 1970-01-01 and 2200-01-01, as Excel counts days
_INPUT_FILL = PatternFill("solid", fgColor="FFF6D6")
_HEADINGS = ["From", "To", "Days with\na value", "Revenue\n(EUR)", "Annualised\n(EUR a year)", "Note"]
_NO_VALUE, _FEW = "no day has a value", "* only {} of {} days"
# Steps on the way, which the sheet shows beside its chart. Each has a name in the workbook.
_STEPS_ROW, _STEPS_COLUMN = 26, 9


@dataclass(frozen=True)
class _Period:
    """A row of the results, as formulas with their values for the inputs that the sheet opens with."""

    label: Formula | str
    first: Formula
    last: Formula
    days: Formula  # of the whole period, whatever the span


def add_calculator(book: Book, summary: ZoneSummary, daily: pd.DataFrame, daily_sheet: Worksheet) -> None:
    """Add the sheet. `daily` has the rows of `daily_sheet`, and the lists come from `tables.add_lists`."""
    sheet = sheets.new_sheet(book, "Calculator", summary.generated, [*_WIDTHS, 3, 30, 12, 48])
    sheet.sheet_view.showGridLines, sheet.sheet_properties.tabColor = False, "E69F00"
    sheets.put(sheet, 1, 1, f"Your asset's revenue, {ZONES[summary.zone].title}", font=sheets.TITLE_FONT)
    note = "Change the yellow cells. Days without a value are left out of each sum and mean, and are never filled in."
    sheets.put(sheet, 2, 1, note, font=sheets.NOTE_FONT)
    alerts = [*[GENERATED_NOTICE] * summary.generated, *summary.caveats, *tables.days_left_out(summary, daily)]
    sheets.put_paragraph(sheet, 3, "\n".join(alerts), len(_WIDTHS), sheets.CAVEAT_FONT)

    own = daily[daily["battery"] == summary.lead_battery]
    eur = pd.Series(own[column_name(summary.headline.name)].round(6).to_numpy(), pd.DatetimeIndex(own["day"]))
    first, last = daily["day"].min(), daily["day"].max()
    _name_ranges(book, summary, daily_sheet, len(daily))
    _inputs(sheet, summary, first, last)
    _steps(sheet, summary, daily_sheet, first, last)

    years, months = pd.period_range(first, last, freq="Y"), pd.period_range(first, last, freq="M")
    years_row = _results(sheet, _TOTAL_ROW, "In total", [_whole_span(first, last)], eur) + 3
    by_year = [_nth(years, number, years_row + number, first, last) for number in range(len(years))]
    months_row = _results(sheet, years_row, "Year", by_year, eur) + 3
    by_month = [_nth(months, number, months_row + number, first, last) for number in range(len(months))]
    last_row = _results(sheet, months_row, "Month", by_month, eur)
    marked = FormulaRule([f'LEFT($G{_TOTAL_ROW},1)="*"'], font=Font(italic=True, color="666666"))
    sheet.conditional_formatting.add(f"E{_TOTAL_ROW}:G{last_row}", marked)
    sheet.add_chart(_chart(sheet, months_row, last_row, summary.generated), "I4")


def _name_ranges(book: Book, summary: ZoneSummary, daily_sheet: Worksheet, rows: int) -> None:
    last = get_column_letter(daily_sheet.max_column)
    numbers = get_column_letter(tables.column_number(daily_sheet, tables.BATTERY_NUMBER))
    batteries, markets = len(tables.all_batteries(summary)) + 1, len(tables.all_markets(summary)) + 1
    ranges = {
        "daily_headings": f"Daily!$A$1:${last}$1",
        "daily_rows": f"Daily!$A$2:${last}${rows + 1}",
        "daily_days": f"Daily!$A$2:$A${rows + 1}",
        "daily_batteries": f"Daily!${numbers}$2:${numbers}${rows + 1}",
        "battery_names": f"Batteries!$A$2:$A${batteries}",
        "battery_numbers": f"Batteries!$B$2:$B${batteries}",
        "battery_words": f"Batteries!$C$2:$C${batteries}",
        "market_names": f"Markets!$A$2:$A${markets}",
    }
    for name, cells in ranges.items():
        book.defined_names[name] = DefinedName(name, attr_text=cells)


def _inputs(sheet: Worksheet, summary: ZoneSummary, first: pd.Timestamp, last: pd.Timestamp) -> None:
    batteries, markets = len(tables.all_batteries(summary)) + 1, len(tables.all_markets(summary)) + 1
    in_words = Formula(
        'IF(chosen_battery=0,"",INDEX(battery_words,MATCH(chosen_battery,battery_numbers,0)))',
        wording.battery_size(summary, summary.lead_battery),
    )
    a_day = ("date", _EARLIEST, _LATEST)
    # The battery's cell is formatted as text, so that a name such as 007 or =1+1 stays as it is chosen.
    inputs: list[tuple[str, object, str, object, tuple[Any, ...]]] = [
        ("Battery", summary.lead_battery, "@", in_words, ("list", f"Batteries!$A$2:$A${batteries}")),
        ("Market", summary.headline.label, "@", "markets do not add up", ("list", f"Markets!$A$2:$A${markets}")),
        ("First day", first, DAY, f"the index starts on {first:%Y-%m-%d}", a_day),
        ("Last day", last, DAY, f"the index ends on {last:%Y-%m-%d}", a_day),
        ("Power (MW)", 1, "#,##0.0##", "of your asset, with as many hours as the battery", ("decimal", 0, _MOST_MW)),
        ("Capture rate", 1, PERCENT, "the share of the index that you expect to earn", ("decimal", 0, _MOST_CAPTURE)),
    ]
    for row, (label, value, form, hint, (kind, *bounds)) in enumerate(inputs, start=5):
        sheets.put(sheet, row, 1, label)
        cell = sheets.put(sheet, row, 2, value, form)
        cell.fill, cell.alignment = _INPUT_FILL, Alignment(horizontal="right", shrink_to_fit=True)
        sheets.put(sheet, row, 3, hint, font=sheets.NOTE_FONT).alignment = Alignment(horizontal="left", indent=1)
        limits = dict(zip(("formula1", "formula2"), map(str, bounds), strict=False))
        rule = DataValidation(type=kind, showErrorMessage=True, error=_PROBLEMS[row - 5][1], **limits)
        rule.add(cell)
        sheet.add_data_validation(rule)
    # Pasting gets past a cell's own check, so the formulas check again.
    problem = '""'
    for is_wrong, remedy in reversed(_PROBLEMS):
        problem = f'IF({is_wrong},"{remedy}",{problem})'
    sheets.put(sheet, 11, 2, Formula(problem, ""), font=sheets.ALERT_FONT)


def _outside(cell: str, lowest: float, highest: float) -> str:
    return f"IF(ISNUMBER({cell}),OR({cell}<{lowest},{cell}>{highest}),TRUE)"


# One for each input, in their order, and one for the span.
_PROBLEMS = (
    ("chosen_battery=0", "Choose a battery from the list."),
    ("chosen_column=0", "Choose a market from the list."),
    (_outside(_FIRST, _EARLIEST, _LATEST), "The first day should be a date, such as 2025-01-31."),
    (_outside(_LAST, _EARLIEST, _LATEST), "The last day should be a date, such as 2025-01-31."),
    (_outside(_MW, 0, _MOST_MW), f"The power should be a number of MW, from 0 to {_MOST_MW:,}."),
    (_outside(_CAPTURE, 0, _MOST_CAPTURE), f"The capture rate should be from 0 % to {_MOST_CAPTURE * 100} %."),
    (f"INT({_FIRST})>INT({_LAST})", "The first day is after the last. Swap them."),
)


def _steps(sheet: Worksheet, summary: ZoneSummary, daily: Worksheet, first: pd.Timestamp, last: pd.Timestamp) -> None:
    """Write the named steps. EXACT compares names as they are, where MATCH would ignore case and read wildcards."""
    heading = f'{_MARKET}&CHAR(10)&"{tables.PER_MW.strip()}"'
    steps = {
        ("chosen_battery", "The battery's number", "0"): Formula(
            f'IFERROR(SUMPRODUCT(EXACT(battery_names,{_BATTERY}&"")*battery_numbers),0)',
            tables.all_batteries(summary).index(summary.lead_battery) + 1,
        ),
        ("chosen_column", "The market's column in Daily", "0"): Formula(
            f"IFERROR(SUMPRODUCT(EXACT(daily_headings,{heading})*COLUMN(daily_headings)),0)",
            tables.column_number(daily, summary.headline.label + tables.PER_MW),
        ),
        ("listed_from", "Years and months from", DAY): Formula(
            f'IF({_PROBLEM}="",MAX(INT({_FIRST}),MIN(daily_days)),"")', first
        ),
        ("listed_to", "Years and months to", DAY): Formula(
            f'IF({_PROBLEM}="",MIN(INT({_LAST}),MAX(daily_days)),"")', last
        ),
    }
    sheets.put(sheet, _STEPS_ROW - 1, _STEPS_COLUMN, "Steps on the way", font=sheets.SECTION_FONT)
    for row, ((name, label, form), formula) in enumerate(steps.items(), start=_STEPS_ROW):
        sheets.put(sheet, row, _STEPS_COLUMN, label, font=sheets.NOTE_FONT)
        cell = sheets.put(sheet, row, _STEPS_COLUMN + 1, formula, form, sheets.NOTE_FONT)
        sheet.parent.defined_names[name] = DefinedName(name, attr_text=f"Calculator!${cell.column_letter}${row}")


def _whole_span(first: pd.Timestamp, last: pd.Timestamp) -> _Period:
    return _Period(
        "The span",
        Formula(f'IF({_PROBLEM}="",INT({_FIRST}),"")', first),
        Formula(f'IF({_PROBLEM}="",INT({_LAST}),"")', last),
        Formula(f"(C{_TOTAL_ROW}-B{_TOTAL_ROW}+1)", (last - first).days + 1),
    )


def _nth(periods: pd.PeriodIndex, number: int, row: int, first: pd.Timestamp, last: pd.Timestamp) -> _Period:
    """Return a year or month, counted from the span's first day. The rows past its last stay empty."""
    period, day = periods[number], f"B{row}"
    if periods.freqstr == "M":
        # TEXT would need a format in the reader's language.
        label = f'YEAR({day})&"-"&RIGHT("0"&MONTH({day}),2)'
        end, days = f"EOMONTH({day},0)", f"DAY(EOMONTH({day},0))"
    else:
        label, end = f'YEAR({day})&""', f"DATE(YEAR({day}),12,31)"
        days = f"({end}-DATE(YEAR({day}),1,0))"
    before = f"C{row - 1}"
    start = (
        f'IF({before}="","",IF({before}<listed_to,{before}+1,""))'
        if number
        else f'IF({_PROBLEM}="",IF(listed_from<=listed_to,listed_from,""),"")'
    )
    return _Period(
        Formula(f'IF({day}="","",{label})', str(period)),
        Formula(start, max(period.start_time, first)),
        Formula(f'IF({day}="","",MIN({end},listed_to))', min(period.end_time.normalize(), last)),
        Formula(days, (period.end_time - period.start_time).days + 1),
    )


def _results(sheet: Worksheet, first_row: int, title: str, periods: list[_Period], eur: pd.Series) -> int:
    """Write a row for each period, and return the last row."""
    sheets.put_headings(sheet, first_row - 1, [title, *_HEADINGS], left=(0, 6))
    values = "INDEX(daily_rows,0,chosen_column)"
    for row, period in enumerate(periods, start=first_row):
        within = f'daily_batteries,chosen_battery,daily_days,">="&B{row},daily_days,"<="&C{row}'
        own = eur[period.first.value : period.last.value]
        days, total = int(own.count()), float(own.sum())
        few = '"' + _FEW.format(f'"&D{row}&"', f'"&{period.days.text}&"') + '"'
        note = f'IF(D{row}=0,"{_NO_VALUE}",IF(D{row}<{ENOUGH_DAYS}*{period.days.text},{few},""))'
        said = _FEW.format(days, period.days.value) * is_thin(days, period.days.value) if days else _NO_VALUE
        cells = [
            (period.label, TEXT),
            (period.first, DAY),
            (period.last, DAY),
            (Formula(f'IF(B{row}="","",COUNTIFS({within},{values},">-1E+99"))', days), WHOLE),
            (Formula(f'IF(N(D{row})=0,"",SUMIFS({values},{within})*{_MW}*{_CAPTURE})', total if days else ""), WHOLE),
            (
                Formula(
                    f'IF(N(D{row})=0,"",E{row}/D{row}*{DAYS_PER_YEAR})', total / days * DAYS_PER_YEAR if days else ""
                ),
                WHOLE,
            ),
            (Formula(f'IF(B{row}="","",{note})', said), TEXT),
        ]
        for column, (value, form) in enumerate(cells, start=1):
            sheets.put(sheet, row, column, value, form)
    for (cell,) in sheet.iter_rows(min_row=first_row - 1, max_row=row, min_col=7, max_col=7):
        cell.alignment = Alignment(horizontal="left", vertical="top", indent=1)
    return row


def _chart(sheet: Worksheet, first_row: int, last_row: int, generated: bool) -> BarChart:
    """Return a chart of bars, since a line would fall to zero where a month has no value."""
    chart, rows, stored = BarChart(), range(first_row, last_row + 1), sheet.parent.formula_values[sheet.title]
    revenue, months = (Reference(sheet, min_col=column, min_row=first_row, max_row=last_row) for column in (5, 1))
    charts.add_series(chart, "Revenue on the days with a value", "0072B2", revenue, [stored[f"E{n}"] for n in rows])
    charts.set_categories(chart, months, [stored[f"A{n}"] for n in rows])
    charts.style_chart(chart, "Revenue by month", "EUR", generated)
    chart.width, chart.gapWidth = 17, 40
    return chart
