"""A sheet that turns the index into an asset's revenue. It uses only functions of Excel 2016 and LibreOffice."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd
from openpyxl.chart import BarChart, Reference
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import LABELS, column_name
from revenue_index.index.periods import ENOUGH_DAYS, is_thin
from revenue_index.output import DECIMALS
from revenue_index.report import sheets, wording
from revenue_index.report.sheets import DAY, PERCENT, PLAIN_NUMBER, WHOLE, Formula, Worksheet
from revenue_index.report.workbook import charts, tables
from revenue_index.report.workbook.inputs import is_outside, mark_as_input
from revenue_index.report.xlsx import Book
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES

_WIDTHS = (20, 24, 12, 12, 16, 16, 26)  # of the inputs and the results
_STEP_WIDTHS = (3, 30, 12, 48)  # of a gap, and then of the chart and the steps

# The cells of the inputs, one under the other, and the cell that says what is wrong with them.
_FIRST_INPUT_ROW = 5
_BATTERY = "$B$5"
_MARKET = "$B$6"
_FIRST_DAY = "$B$7"
_LAST_DAY = "$B$8"
_POWER = "$B$9"
_CAPTURE = "$B$10"
_PROBLEM_ROW = 11
_PROBLEM = f"$B${_PROBLEM_ROW}"

_MOST_MW = 1_000_000
_MOST_CAPTURE = 2
_EARLIEST = 25_569  # 1970-01-01, as Excel counts days
_LATEST = 109_575  # 2200-01-01
_AS_TEXT = "@"  # the number format in which a name such as 007 or =1+1 stays as it is chosen

# The results, in columns A to G.
_TOTAL_ROW = 14
_HEADINGS = ["From", "To", "Days with\na value", "Revenue\n(EUR)", "Annualised\n(EUR a year)", "Note"]
_REVENUE_COLUMN = 5
_NOTE_COLUMN = 7
_TO_NEXT_TABLE = 3  # rows, past an empty one and the headings
_NO_VALUE = "no day has a value"
_FEW_DAYS = "* only {days} of {period_days} days"

# The intermediate results, which the sheet shows under its chart.
_STEPS_ROW = 26
_STEPS_COLUMN = 9


@dataclass(frozen=True)
class _Span:
    """The days that the sheet opens with, which are all days of the Daily sheet."""

    first: pd.Timestamp
    last: pd.Timestamp


@dataclass(frozen=True)
class _Input:
    """A cell that the user fills in."""

    label: str
    value: object
    form: str
    hint: str | Formula
    rule: DataValidation  # checks what is typed, and holds the remedy for a wrong value
    is_wrong: str  # the same check as a formula, since pasting gets past the rule


@dataclass(frozen=True)
class _ResultRow:
    """A period in the results, as formulas with their values for the inputs that the sheet opens with."""

    label: Formula | str
    first: Formula
    last: Formula
    period_days: Formula  # of the whole month or year, even if the chosen days cover only part of it


def add_calculator(book: Book, summary: ZoneSummary, daily: pd.DataFrame, daily_sheet: Worksheet) -> None:
    """Add the sheet. `daily` has the rows of `daily_sheet`, and the lists come from `tables.add_lists`."""
    sheet = sheets.new_sheet(book, "Calculator", summary.generated, [*_WIDTHS, *_STEP_WIDTHS])
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.tabColor = "E69F00"
    span = _Span(daily["day"].min(), daily["day"].max())

    _put_introduction(sheet, summary, daily)
    _name_ranges(book, summary, daily_sheet, len(daily))
    inputs = _inputs(summary, span)
    _put_inputs(sheet, inputs)
    _put_problem(sheet, inputs)
    _put_steps(sheet, summary, daily_sheet, span)

    month_rows = _put_results(sheet, span, _opening_values(summary, daily))
    sheet.add_chart(_chart(sheet, month_rows, summary.generated), "I4")


def _put_introduction(sheet: Worksheet, summary: ZoneSummary, daily: pd.DataFrame) -> None:
    sheets.put(sheet, 1, 1, f"Your asset's revenue, {ZONES[summary.zone].title}", font=sheets.TITLE_FONT)
    note = "Change the yellow cells. Days without a value are left out of each sum and mean, and are never filled in."
    sheets.put(sheet, 2, 1, note, font=sheets.NOTE_FONT)

    caveats = [*summary.caveats, *tables.days_left_out(summary, daily)]
    alerts = wording.with_generated_notice(caveats, summary.generated)
    sheets.put_paragraph(sheet, 3, "\n".join(alerts), len(_WIDTHS), sheets.CAVEAT_FONT)


def _opening_values(summary: ZoneSummary, daily: pd.DataFrame) -> pd.Series:
    """Select EUR/MW by day for the battery and the market that the sheet opens with, as the Daily sheet has them."""
    rows = daily[daily["battery"] == summary.lead_battery]
    eur_per_mw = rows[column_name(summary.headline.name)].round(DECIMALS)
    return pd.Series(eur_per_mw.to_numpy(), index=pd.DatetimeIndex(rows["day"]))


def _column_cells(sheet_name: str, letter: str, rows: int) -> str:
    """Refer to a table's column without its heading."""
    return f"{sheet_name}!${letter}$2:${letter}${rows + 1}"


def _name_ranges(book: Book, summary: ZoneSummary, daily_sheet: Worksheet, rows: int) -> None:
    """Name the ranges of other sheets that the formulas use."""
    last_letter = get_column_letter(daily_sheet.max_column)
    number_letter = get_column_letter(tables.column_number(daily_sheet, tables.BATTERY_NUMBER))
    batteries = len(tables.all_batteries(summary))
    markets = len(tables.all_markets(summary))
    ranges = {
        "daily_headings": f"Daily!$A$1:${last_letter}$1",
        "daily_rows": f"Daily!$A$2:${last_letter}${rows + 1}",
        "daily_days": _column_cells("Daily", "A", rows),
        "daily_batteries": _column_cells("Daily", number_letter, rows),
        "battery_names": _column_cells("Batteries", "A", batteries),
        "battery_numbers": _column_cells("Batteries", "B", batteries),
        "battery_words": _column_cells("Batteries", "C", batteries),
        "market_names": _column_cells("Markets", "A", markets),
    }
    for name, cells in ranges.items():
        book.defined_names[name] = DefinedName(name, attr_text=cells)


def _inputs(summary: ZoneSummary, span: _Span) -> list[_Input]:
    """Describe the inputs, in the order of their cells."""
    battery_names = _column_cells("Batteries", "A", len(tables.all_batteries(summary)))
    market_names = _column_cells("Markets", "A", len(tables.all_markets(summary)))
    battery_in_words = Formula(
        'IF(chosen_battery=0,"",INDEX(battery_words,MATCH(chosen_battery,battery_numbers,0)))',
        wording.battery_size(summary, summary.lead_battery),
    )
    return [
        _Input(
            label="Battery",
            value=summary.lead_battery,
            form=_AS_TEXT,
            hint=battery_in_words,
            rule=_list_rule(battery_names, "Choose a battery from the list."),
            is_wrong="chosen_battery=0",
        ),
        _Input(
            label="Market",
            value=summary.headline.label,
            form=_AS_TEXT,
            hint="markets do not add up",
            rule=_list_rule(market_names, "Choose a market from the list."),
            is_wrong="chosen_column=0",
        ),
        _Input(
            label="First day",
            value=span.first,
            form=DAY,
            hint=f"the index starts on {span.first:%Y-%m-%d}",
            rule=_range_rule("date", _EARLIEST, _LATEST, "The first day should be a date, such as 2025-01-31."),
            is_wrong=is_outside(_FIRST_DAY, _EARLIEST, _LATEST),
        ),
        _Input(
            label="Last day",
            value=span.last,
            form=DAY,
            hint=f"the index ends on {span.last:%Y-%m-%d}",
            rule=_range_rule("date", _EARLIEST, _LATEST, "The last day should be a date, such as 2025-01-31."),
            is_wrong=is_outside(_LAST_DAY, _EARLIEST, _LATEST),
        ),
        _Input(
            label="Power (MW)",
            value=1,
            form="#,##0.0##",
            hint="of your asset, with as many hours as the battery",
            rule=_range_rule("decimal", 0, _MOST_MW, f"The power should be a number of MW, from 0 to {_MOST_MW:,}."),
            is_wrong=is_outside(_POWER, 0, _MOST_MW),
        ),
        _Input(
            label="Capture rate",
            value=1,
            form=PERCENT,
            hint="the share of the index that you expect to earn",
            rule=_range_rule(
                "decimal", 0, _MOST_CAPTURE, f"The capture rate should be from 0 % to {_MOST_CAPTURE * 100} %."
            ),
            is_wrong=is_outside(_CAPTURE, 0, _MOST_CAPTURE),
        ),
    ]


def _list_rule(cells: str, remedy: str) -> DataValidation:
    return DataValidation(type="list", formula1=cells, showErrorMessage=True, error=remedy)


def _range_rule(kind: str, lowest: int, highest: int, remedy: str) -> DataValidation:
    return DataValidation(type=kind, formula1=str(lowest), formula2=str(highest), showErrorMessage=True, error=remedy)


def _put_inputs(sheet: Worksheet, inputs: list[_Input]) -> None:
    """Write a row for each input: its label, its yellow cell and a hint."""
    for row, field in enumerate(inputs, start=_FIRST_INPUT_ROW):
        sheets.put(sheet, row, 1, field.label)

        cell = sheets.put(sheet, row, 2, field.value, field.form)
        mark_as_input(cell, field.rule)

        hint = sheets.put(sheet, row, 3, field.hint, font=sheets.NOTE_FONT)
        hint.alignment = Alignment(horizontal="left", indent=1)


def _put_problem(sheet: Worksheet, inputs: list[_Input]) -> None:
    """Write the formula that shows the remedy for the first wrong input, or nothing if all are right."""
    formula = f'IF(INT({_FIRST_DAY})>INT({_LAST_DAY}),"The first day is after the last. Swap them.","")'
    for field in reversed(inputs):
        formula = f'IF({field.is_wrong},"{field.rule.error}",{formula})'
    sheets.put(sheet, _PROBLEM_ROW, 2, Formula(formula, ""), font=sheets.ALERT_FONT)


def _if_inputs_are_right(formula: str) -> str:
    return f'IF({_PROBLEM}="",{formula},"")'


def _put_steps(sheet: Worksheet, summary: ZoneSummary, daily_sheet: Worksheet, span: _Span) -> None:
    """Write the intermediate results that other formulas refer to by name."""
    # EXACT compares names as they are, where MATCH would ignore case and read wildcards.
    battery = Formula(
        f'IFERROR(SUMPRODUCT(EXACT(battery_names,{_BATTERY}&"")*battery_numbers),0)',
        tables.all_batteries(summary).index(summary.lead_battery) + 1,
    )
    market = _MARKET
    for name, released_heading in tables.RELEASED_HEADINGS.items():
        market = f'SUBSTITUTE({market},"{LABELS[name]}","{released_heading}")'
    heading = f'{market}&CHAR(10)&"{tables.PER_MW.strip()}"'
    column = Formula(
        f"IFERROR(SUMPRODUCT(EXACT(daily_headings,{heading})*COLUMN(daily_headings)),0)",
        tables.column_number(daily_sheet, tables.HEADINGS[summary.headline.name] + tables.PER_MW),
    )
    listed_from = Formula(_if_inputs_are_right(f"MAX(INT({_FIRST_DAY}),MIN(daily_days))"), span.first)
    listed_to = Formula(_if_inputs_are_right(f"MIN(INT({_LAST_DAY}),MAX(daily_days))"), span.last)
    steps = [
        ("chosen_battery", "The battery's number", battery, PLAIN_NUMBER),
        ("chosen_column", "The market's column in Daily", column, PLAIN_NUMBER),
        ("listed_from", "Years and months from", listed_from, DAY),
        ("listed_to", "Years and months to", listed_to, DAY),
    ]

    sheets.put(sheet, _STEPS_ROW - 1, _STEPS_COLUMN, "Steps on the way", font=sheets.SECTION_FONT)
    for row, (name, label, formula, form) in enumerate(steps, start=_STEPS_ROW):
        sheets.put(sheet, row, _STEPS_COLUMN, label, font=sheets.NOTE_FONT)
        cell = sheets.put(sheet, row, _STEPS_COLUMN + 1, formula, form, sheets.NOTE_FONT)
        sheet.parent.defined_names[name] = DefinedName(name, attr_text=f"Calculator!${cell.column_letter}${row}")


def _put_results(sheet: Worksheet, span: _Span, eur_per_mw: pd.Series) -> range:
    """Write the total, the years and the months, and return the months' rows."""
    _put_table(sheet, _TOTAL_ROW, "In total", [_whole_span(span)], eur_per_mw)

    years_row = _TOTAL_ROW + _TO_NEXT_TABLE
    years = _calendar_rows("Y", years_row, span)
    last_year_row = _put_table(sheet, years_row, "Year", years, eur_per_mw)

    months_row = last_year_row + _TO_NEXT_TABLE
    months = _calendar_rows("M", months_row, span)
    last_row = _put_table(sheet, months_row, "Month", months, eur_per_mw)

    grey_if_marked = FormulaRule([f'LEFT($G{_TOTAL_ROW},1)="*"'], font=Font(italic=True, color="666666"))
    sheet.conditional_formatting.add(f"E{_TOTAL_ROW}:G{last_row}", grey_if_marked)
    return range(months_row, last_row + 1)


def _whole_span(span: _Span) -> _ResultRow:
    return _ResultRow(
        label="The span",
        first=Formula(_if_inputs_are_right(f"INT({_FIRST_DAY})"), span.first),
        last=Formula(_if_inputs_are_right(f"INT({_LAST_DAY})"), span.last),
        period_days=Formula(f"(C{_TOTAL_ROW}-B{_TOTAL_ROW}+1)", (span.last - span.first).days + 1),
    )


def _calendar_rows(frequency: Literal["Y", "M"], first_row: int, span: _Span) -> list[_ResultRow]:
    """Build a row for each year or month. Each starts after the one above, and those past the last day stay empty."""
    rows = []
    for row, period in enumerate(pd.period_range(span.first, span.last, freq=frequency), start=first_row):
        if row == first_row:
            start = _if_inputs_are_right('IF(listed_from<=listed_to,listed_from,"")')
        else:
            end_above = f"C{row - 1}"
            start = f'IF({end_above}="","",IF({end_above}<listed_to,{end_above}+1,""))'

        day = f"B{row}"
        if frequency == "M":
            label = f'YEAR({day})&"-"&RIGHT("0"&MONTH({day}),2)'  # TEXT would need a format in the reader's language
            end = f"EOMONTH({day},0)"
            period_days = f"DAY({end})"
        else:
            label = f'YEAR({day})&""'
            end = f"DATE(YEAR({day}),12,31)"
            period_days = f"({end}-DATE(YEAR({day}),1,0))"

        rows.append(
            _ResultRow(
                label=Formula(f'IF({day}="","",{label})', str(period)),
                first=Formula(start, max(period.start_time, span.first)),
                last=Formula(f'IF({day}="","",MIN({end},listed_to))', min(period.end_time.normalize(), span.last)),
                period_days=Formula(period_days, (period.end_time - period.start_time).days + 1),
            )
        )
    return rows


def _put_table(sheet: Worksheet, first_row: int, title: str, periods: list[_ResultRow], eur_per_mw: pd.Series) -> int:
    """Write a row for each period under a row of headings, and return the last row."""
    heading_row = first_row - 1
    sheets.put_headings(sheet, heading_row, [title, *_HEADINGS], left=(0, _NOTE_COLUMN - 1))
    for row, period in enumerate(periods, start=first_row):
        _put_period(sheet, row, period, eur_per_mw)

    last_row = heading_row + len(periods)
    for row in range(heading_row, last_row + 1):
        sheet.cell(row, _NOTE_COLUMN).alignment = Alignment(horizontal="left", vertical="top", indent=1)
    return last_row


def _put_period(sheet: Worksheet, row: int, period: _ResultRow, eur_per_mw: pd.Series) -> None:
    """Write a period's row: its label and bounds, its days with a value, its revenue, and a note."""
    in_period = eur_per_mw[period.first.value : period.last.value]
    days = int(in_period.count())
    total = float(in_period.sum())

    values = "INDEX(daily_rows,0,chosen_column)"
    conditions = f'daily_batteries,chosen_battery,daily_days,">="&B{row},daily_days,"<="&C{row}'
    count = f'IF(B{row}="","",COUNTIFS({conditions},{values},">-1E+99"))'  # any number counts, but no empty cell
    revenue = f'IF(N(D{row})=0,"",SUMIFS({values},{conditions})*{_POWER}*{_CAPTURE})'
    annualised = f'IF(N(D{row})=0,"",E{row}/D{row}*{DAYS_PER_YEAR})'

    cells = [
        (period.label, sheets.TEXT),
        (period.first, DAY),
        (period.last, DAY),
        (Formula(count, days), WHOLE),
        (Formula(revenue, total if days else ""), WHOLE),
        (Formula(annualised, total / days * DAYS_PER_YEAR if days else ""), WHOLE),
        (_note(row, days, period.period_days), sheets.TEXT),
    ]
    for column, (value, form) in enumerate(cells, start=1):
        sheets.put(sheet, row, column, value, form)


def _note(row: int, days: int, period_days: Formula) -> Formula:
    """Build the note that says if a row has no days with a value, or few."""
    few_days = _FEW_DAYS.format(days=f'"&D{row}&"', period_days=f'"&{period_days.text}&"')
    note = f'IF(D{row}=0,"{_NO_VALUE}",IF(D{row}<{ENOUGH_DAYS}*{period_days.text},"{few_days}",""))'

    if not days:
        value = _NO_VALUE
    elif is_thin(days, period_days.value):
        value = _FEW_DAYS.format(days=days, period_days=period_days.value)
    else:
        value = ""
    return Formula(f'IF(B{row}="","",{note})', value)


def _chart(sheet: Worksheet, rows: range, generated: bool) -> BarChart:
    """Chart the months as bars, since a line would fall to zero where a month has no value."""
    values = sheet.parent.formula_values[sheet.title]
    revenue_cells = Reference(sheet, min_col=_REVENUE_COLUMN, min_row=rows[0], max_row=rows[-1])
    month_cells = Reference(sheet, min_col=1, min_row=rows[0], max_row=rows[-1])
    revenue = [values[f"E{row}"] for row in rows]
    months = [values[f"A{row}"] for row in rows]

    chart = BarChart()
    charts.add_series(chart, "Revenue on the days with a value", "0072B2", revenue_cells, revenue)
    charts.set_categories(chart, month_cells, months)
    charts.style_chart(chart, "Revenue by month", "EUR", generated)
    chart.width = 17  # cm
    chart.gapWidth = 40
    return chart
