"""An asset's actual revenue, by day or by month."""

import re
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np

from revenue_index.arrays import Bools, Days, Floats
from revenue_index.calendar import DAY_S, ONE_DAY, TIMEZONE_NAME
from revenue_index.config import Settings
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import check_years
from revenue_index.prices.read.headings import foreign_currency, to_key, to_words
from revenue_index.prices.read.plan import AmbiguousError, FilePlan, at_line, at_lines
from revenue_index.prices.read.stamps import Cell, parse_stamps
from revenue_index.prices.read.table import Table, note_unused_columns
from revenue_index.prices.read.timezones import timezone_in
from revenue_index.prices.read.values import infer_decimal, is_number
from revenue_index.studies.benchmark.owner_table import Source, read_owner_table

# Patterns for headings and titles, in lower case.
_DAY = r"(?:delivery |liefer|handels)?(?:day|date|tag|datum)(?: ?[(\[].*[)\]]| (?:ces?t|mes?z|local))?"
_MONTH = r"(?:delivery |billing |liefer|abrechnungs)?(?:month|monat)(?: ?[(\[].*[)\]])?"
_YEAR = "^(?:year|jahr)$"
_UNIT = "^(?:unit|currency|einheit|währung)$"
_REVENUE = r"revenue|income|earning|proceeds|erl(?:ö|oe|o)s|umsatz|ertrag|einnahme"
_MONEY = r"(?:eur|euro|€)"
_THOUSANDS = (
    rf"\b[kt] ?{_MONEY}(?!\w)|{_MONEY} ?(?:k|['’]?000s?)\b"
    rf"|\b(?:tsd|tausend|thousands?)\b|\b1[.,]?000 ?{_MONEY}|['’]000s?\b"
)
# Revenue in any other sense than the period's, for the whole asset, in euros or thousands of them.
_OTHER_UNIT = (
    rf"(?:/|\b(?:per|pro|je) ) ?(?:[mk]wh?p?|day|tag|h)\b|\b(?:mio|mn|mill\w+|meur|ct|cents?)\b|m€|{_MONEY} ?m\b"
)
_RUNNING_TOTAL = r"[ck]umul|\bytd\b|to date"
_OTHER_MEASURE = rf"{_OTHER_UNIT}|{_RUNNING_TOTAL}|\b(?:[mk]wh?p?|plan\w*|budget|forecast|soll)\b|%"
_NO_MONEY = r"cycles?|zykl|availab|verfügbar|\b(?:hours|stunden|days|tage)\b"
_STANDARD_KEY = "revenue eur"  # of the heading revenue_eur, which leaves no doubt

# The ways to write a month, each with the way to write its first day.
_MONTH_FORMATS = (
    (r"(?P<year>\d{4})(?:[-/ ]m?|m)(?P<month>\d\d?)", "{year}-{month}-01"),  # 2025-01, 2025M1
    (r"(?P<year>20\d\d)\.?(?P<month>[01]\d)", "{year}-{month}-01"),  # 202501, 2025.01
    (r"(?P<month>\d\d?)[-./ ](?P<year>\d{4})", "{year}-{month}-01"),  # 01/2025
    (r"(?P<month>[a-zä]{3,9})\.?[-/ ']*(?P<year>\d\d|\d{4})", "1 {month} {year}"),  # Jan 25
)
_MAX_EUR = 1e12
_MOST_UNITS = 4  # in a message


@dataclass(frozen=True, eq=False)
class Actual:
    """An asset's revenue in each period, in order. An empty revenue is NaN."""

    periods: Days  # as days, or as months
    revenue_eur: Floats
    notices: tuple[Notice, ...] = ()

    @property
    def is_monthly(self) -> bool:
        """Return whether the periods are months."""
        return bool(self.periods.dtype == np.dtype("datetime64[M]"))


def read_actual(source: Source, settings: Settings) -> Actual:
    """Read the revenue in an owner's table."""
    needed = "day or month, and revenue_eur"
    actual, notices = read_owner_table(source, "the actual revenue", settings, f"{_DAY}|{_MONTH}", needed, _read)
    return replace(actual, notices=notices)


def _read(table: Table, plan: FilePlan) -> Actual:
    """Read the table's periods and their revenue, and sort them."""
    periods = _periods(table, plan)
    revenue_eur = _revenue_eur(table, plan)

    order = periods.argsort(kind="stable")
    for row, next_row in pairwise(order):
        if periods[row] == periods[next_row]:
            raise InputError(
                f"{periods[row]} is there twice.",
                "Give each day or month one row, with its whole revenue, or choose rows with the setting rows.",
                code="repeated_period",
                places=at_lines(table.lines[row], table.lines[next_row]),
            )
    if np.isnan(revenue_eur).all():
        raise InputError("no row has a revenue.", "Fill them in, or name another column.", code="no_revenue")

    note_unused_columns(table, plan, table.find(f"{_YEAR}|{_UNIT}|^{_MONTH}$"))
    return Actual(periods[order], revenue_eur[order])


def _periods(table: Table, plan: FilePlan) -> Days:
    """Read each row's day, or else each row's month."""
    column = _period_column(table, plan)
    heading = table.headings[column]
    plan.decide("time_column", table.name(column))
    timezone = timezone_in(heading)
    if timezone not in (None, TIMEZONE_NAME):
        plan.remarks.append(Notice("other_days", f"its days are in {timezone}, but are taken as delivery days."))

    cells = table.column(column)
    if year_columns := table.find(_YEAR):
        years = table.column(year_columns[0])
        cells = [_with_year(cell, year) for cell, year in zip(cells, years, strict=True)]

    first_days = [_first_of_month(cell) for cell in cells]
    if all(first_days) or re.search(_MONTH, to_key(heading)):
        dates = [first_day or cell for first_day, cell in zip(first_days, cells, strict=True)]
        return _to_months(_parse_days(dates, table, plan), plan)

    days = _parse_days(cells, table, plan)
    _refuse_months_as_days(days, heading)
    return days


def _period_column(table: Table, plan: FilePlan) -> int:
    """Find the column that the settings name, or else that of the days, or else that of the months."""
    if stated := plan.stated("time_column"):
        return table.named(stated)
    columns = table.find(f"^{_DAY}$") or table.find(f"^{_MONTH}$")
    if len(columns) > 1:
        raise AmbiguousError(f"the period may be in {table.listed(columns)}.", "time_column", map(table.name, columns))
    return columns[0]


def _cell_text(cell: Cell) -> str:
    """Convert a cell to text. A workbook gives a whole number, such as a year, as 2025.0."""
    return str(cell).removesuffix(".0")


def _with_year(cell: Cell, year: Cell) -> Cell:
    """Add the year to a cell that only names a month, such as 1 or January."""
    text = _cell_text(cell)
    is_month_number = len(text) <= 2
    if is_month_number or text.isalpha():
        return f"{text} {_cell_text(year)}"
    return cell


def _first_of_month(cell: Cell) -> str | None:
    """Write the first day of the month, if the cell names only a month, as 2025-01 and Jan 25 do."""
    if isinstance(cell, date):
        return None
    text = to_key(_cell_text(cell)).removeprefix("'")
    for pattern, first_day in _MONTH_FORMATS:
        if match := re.fullmatch(pattern, text):
            return first_day.format(**match.groupdict())
    return None


def _parse_days(cells: list[Cell], table: Table, plan: FilePlan) -> Days:
    """Parse the dates of the table's rows, and refuse any with a time of day."""
    wall_s = parse_stamps(cells, table.lines, plan).wall_s
    check_years(wall_s, table.lines)
    has_time = wall_s % DAY_S != 0
    if has_time.any():
        row = int(has_time.argmax())
        problem = f"{shown(cells[row])} has a time of day."
        raise InputError(
            problem, "Give delivery days or months.", code="period_with_time", places=at_line(table.lines[row])
        )
    return (wall_s // DAY_S).astype("datetime64[D]")


def _begins_or_ends_month(days: Days) -> Bools:
    months = days.astype("datetime64[M]")
    is_first: Bools = days == months
    is_last: Bools = (days + ONE_DAY).astype("datetime64[M]") != months
    return is_first | is_last


def _to_months(days: Days, plan: FilePlan) -> Days:
    """Take each day as its whole month, and remark on one in mid-month, which may be when the asset began."""
    mid_month = days[~_begins_or_ends_month(days)]
    if len(mid_month):
        day = mid_month.min()
        problem = f"a month is given as the day {day}, but each row stands for its whole month."
        remedy = (
            f"If the asset began on that day, use --from {day}. Write the month like {day.astype('datetime64[M]')}."
        )
        plan.remarks.append(Notice("month_names_a_day", problem, remedy))
    return days.astype("datetime64[M]")


def _refuse_months_as_days(days: Days, heading: str) -> None:
    """Refuse a table by day that has only the first or last day of each month."""
    has_one_day_per_month = len(np.unique(days.astype("datetime64[M]"))) == len(days)
    are_apart = np.ptp(days) > ONE_DAY  # 31 January and 1 February are simply two days
    if has_one_day_per_month and are_apart and _begins_or_ends_month(days).all():
        raise InputError(
            f"the column {shown(heading)} has one day for each month, so these may be whole months.",
            "If they are, call it month; if not, add the days between.",
            code="days_or_months",
        )


def _revenue_eur(table: Table, plan: FilePlan) -> Floats:
    """Read each row's revenue, and add its column and decimal mark to the plan."""
    stated = plan.stated("column")
    column = table.named(stated) if stated else _revenue_column(table)
    description = " ".join([table.described(column).strip(), *_units_in_rows(table)])

    infer_decimal(table.column(column), table.lines, plan, table.usual_decimal)
    revenue = table.numbers(column, plan.settings.decimal)
    is_huge = np.abs(revenue) > _MAX_EUR
    if is_huge.any():
        places = at_line(table.lines[is_huge.argmax()])
        raise InputError(f"the revenue is beyond ±{_MAX_EUR:g}.", "Correct it.", code="huge_revenue", places=places)
    _check_measure(description, table.title)

    if table.keys[column] == _STANDARD_KEY:
        plan.decide("column", table.name(column))
    plan.assume("column", [table.name(column)], f"the revenue is read from the column {table.listed([column])}.")
    if re.search(_THOUSANDS, to_key(description)):
        plan.remarks.append(Notice("unit_converted", "its revenue is converted from thousands of EUR."))
        return 1000 * revenue
    return revenue


def _units_in_rows(table: Table) -> list[str]:
    """Read the columns that give a unit or a currency, and refuse rows that differ in them."""
    unit_columns = table.find(_UNIT)
    cells = []
    for column in unit_columns:
        cells += [str(cell) for cell in table.column(column) if cell != ""]

    units = list(dict.fromkeys(cells))
    if len(units) > len(unit_columns):
        problem = f"its rows are in different units: {', '.join(map(shown, units[:_MOST_UNITS]))}."
        raise InputError(problem, "Give all in EUR.", code="mixed_units")
    return units


def _check_measure(description: str, title: str) -> None:
    """Refuse anything but each period's revenue in euros. The title counts where the heading names no money."""
    names_money = bool(re.search(_MONEY, to_key(description)))
    currency = foreign_currency(description)
    if not currency and not names_money:
        currency = foreign_currency(title)
    if currency:
        raise InputError(f"its revenue is in {currency}.", "Give it in EUR.", code="foreign_currency")

    if re.search(_OTHER_MEASURE, to_words(description)):
        raise InputError(
            f"the column {shown(description)} does not look like each period's revenue of the whole asset in EUR.",
            "Give that, in a column called revenue_eur.",
            code="not_a_revenue",
        )

    doubtful_words = [_RUNNING_TOTAL, _OTHER_UNIT]
    if not names_money:
        doubtful_words.append(_THOUSANDS)
    doubt = re.search("|".join(doubtful_words), to_key(title))
    if doubt and to_key(description) != _STANDARD_KEY:
        raise InputError(
            f"its title says {shown(doubt[0])}, so the unit is unclear.",
            "Give each period's revenue of the whole asset "
            "in EUR, in a column called revenue_eur, or put the unit into the heading, like Revenue (kEUR).",
            code="unclear_unit",
        )


def _revenue_column(table: Table) -> int:
    """Find the column of the revenue. Beside another amount, even one that is called revenue may be only a part."""
    if standard := table.find(f"^{_STANDARD_KEY}$"):
        return standard[0]

    period_columns = table.find(f"^(?:{_DAY}|{_MONTH}|year|jahr)$")
    other_columns = [column for column in range(len(table.headings)) if column not in period_columns]
    numeric = [column for column in other_columns if any(map(is_number, table.column(column)))]
    amounts = [column for column in numeric if _may_be_money(table.described(column))]
    # A revenue in a wrong unit is chosen if there is nothing else, so that the message can name its unit.
    candidates = amounts or numeric
    called_revenue = [column for column in candidates if re.search(_REVENUE, table.keys[column])]

    if len(called_revenue) == 1 and len(amounts) <= 1:
        return called_revenue[0]
    if not amounts:
        raise InputError("no column holds a revenue.", "Add one called revenue_eur.", code="no_revenue_column")
    raise AmbiguousError(
        f"the revenue may be in {table.listed(amounts)}.", "column", map(table.name, amounts), "To choose one"
    )


def _may_be_money(heading: str) -> bool:
    return not re.search(f"{_OTHER_MEASURE}|{_NO_MONEY}", to_words(heading))
