"""An asset's actual revenue, by day or by month."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAY_S, ONE_DAY, TIMEZONE_NAME
from revenue_index.config import Settings
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import check_years
from revenue_index.prices.read.headings import foreign_currency, to_key, to_words
from revenue_index.prices.read.plan import AmbiguousError, Plan
from revenue_index.prices.read.stamps import Cell, parse_stamps
from revenue_index.prices.read.table import Table, note_unused_columns
from revenue_index.prices.read.timezones import timezone_in
from revenue_index.prices.read.values import infer_decimal, is_number
from revenue_index.studies.benchmark.owner_table import Source, read_owner_table

_DAY = r"(?:delivery |liefer|handels)?(?:day|date|tag|datum)(?: ?[(\[].*[)\]]| (?:ces?t|mes?z|local))?"
_MONTH = r"(?:delivery |billing |liefer|abrechnungs)?(?:month|monat)(?: ?[(\[].*[)\]])?"
_YEAR = "^(?:year|jahr)$"
_UNIT = "^(?:unit|currency|einheit|währung)$"
_REVENUE = r"revenue|income|earning|proceeds|erl(?:ö|oe|o)s|umsatz|ertrag|einnahme"
_MONEY = r"(?:eur|euro|€)"
_THOUSANDS = rf"\b[kt] ?{_MONEY}(?!\w)|{_MONEY} ?(?:k|['’]?000s?)\b"
_THOUSANDS += rf"|\b(?:tsd|tausend|thousands?)\b|\b1[.,]?000 ?{_MONEY}|['’]000s?\b"
# Revenue in any other sense than the period's, for the whole asset, in euros or thousands of them.
_OTHER_UNIT = (
    rf"(?:/|\b(?:per|pro|je) ) ?(?:[mk]wh?p?|day|tag|h)\b|\b(?:mio|mn|mill\w+|meur|ct|cents?)\b|m€|{_MONEY} ?m\b"
)
_RUNNING_TOTAL = r"[ck]umul|\bytd\b|to date"
_OTHER_MEASURE = rf"{_OTHER_UNIT}|{_RUNNING_TOTAL}|\b(?:[mk]wh?p?|plan\w*|budget|forecast|soll)\b|%"
_NO_MONEY = r"cycles?|zykl|availab|verfügbar|\b(?:hours|stunden|days|tage)\b"
_MAX_EUR = 1e12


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
    """Return the revenue in an owner's table."""
    needed = "day or month, and revenue_eur"
    actual, notices = read_owner_table(source, "the actual revenue", settings, f"{_DAY}|{_MONTH}", needed, _read)
    return replace(actual, notices=notices)


def _read(table: Table, plan: Plan) -> Actual:
    """Return the table's periods and their revenue, in order."""
    periods = _periods(table, plan)
    revenue_eur = _revenue_eur(table, plan)
    order = periods.argsort(kind="stable")
    if (twice := np.flatnonzero(periods[order][1:] == periods[order][:-1])).size:
        first, second = order[twice[0] : twice[0] + 2]
        raise InputError(
            f"lines {table.lines[first]} and {table.lines[second]}: {periods[first]} is there twice.",
            "Give each day or month one row, with its whole revenue, or choose rows with the setting rows.",
        )
    if np.isnan(revenue_eur).all():
        raise InputError("no row has a revenue.", "Fill them in, or name another column.")
    note_unused_columns(table, plan, table.find(f"{_YEAR}|{_UNIT}|^{_MONTH}$"))
    return Actual(periods[order], revenue_eur[order])


def _periods(table: Table, plan: Plan) -> Days:
    """Return each row's day, or else each row's month."""
    named = [table.named(stated)] if (stated := plan.stated("time_column")) else []
    columns = named or table.find(f"^{_DAY}$") or table.find(f"^{_MONTH}$")
    if len(columns) > 1:
        raise AmbiguousError(f"the period may be in {table.listed(columns)}.", "time_column", map(table.name, columns))
    cells, heading = table.column(columns[0]), table.headings[columns[0]]
    plan.decide("time_column", table.name(columns[0]))
    if (timezone := timezone_in(heading)) not in (None, TIMEZONE_NAME):
        plan.remarks.append(Notice("other_days", f"its days are in {timezone}, but are taken as delivery days."))
    if years := table.find(_YEAR):
        cells = [
            f"{_whole(cell)} {_whole(year)}" if len(_whole(cell)) < 3 or str(cell).isalpha() else cell
            for cell, year in zip(cells, table.column(years[0]), strict=True)
        ]
    as_months = [_first_of_month(cell) for cell in cells]
    are_months = all(as_months) or (bool(re.search(_MONTH, to_key(heading))))
    dates = [month or cell for month, cell in zip(as_months, cells, strict=True)] if are_months else cells
    wall_s = parse_stamps(dates, table.lines, plan).wall_s
    check_years(wall_s, table.lines)
    if (timed := wall_s % DAY_S != 0).any():
        row = int(timed.argmax())
        raise InputError(
            f"line {table.lines[row]}: {shown(cells[row])} has a time of day.", "Give delivery days or months."
        )
    days = (wall_s // DAY_S).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    at_edge = (days == months) | ((days + ONE_DAY).astype("datetime64[M]") != months)
    if are_months:
        if not at_edge.all():
            day = days[~at_edge].min()
            problem = f"a month is given as the day {day}, but each row stands for its whole month."
            remedy = f"If the asset began on that day, use --from {day}. Write the month like {str(day)[:7]}."
            plan.remarks.append(Notice("month_names_a_day", problem, remedy))
        return months
    if at_edge.all() and len(days) > 1 and len(np.unique(months)) == len(days) and np.ptp(days) > ONE_DAY:
        raise InputError(
            f"the column {shown(heading)} has one day for each month, so these may be whole months.",
            "If they are, call it month; if not, add the days between.",
        )
    return days


def _whole(cell: Cell) -> str:
    return str(cell).removesuffix(".0")


def _first_of_month(cell: Cell) -> str:
    """Return the first day of the month that a cell such as 2025-01 or Jan 25 names alone, or else ""."""
    text = "" if isinstance(cell, date) else to_key(_whole(cell)).removeprefix("'")
    if found := re.fullmatch(r"(\d{4})(?:[-/ ]m?|m)(\d\d?)|(20\d\d)\.?([01]\d)", text):
        return f"{found[1] or found[3]}-{found[2] or found[4]}-01"
    if found := re.fullmatch(r"(\d\d?)[-./ ](\d{4})", text):
        return f"{found[2]}-{found[1]}-01"
    if found := re.fullmatch(r"([a-zä]{3,9})\.?[-/ ']*(\d\d|\d{4})", text):
        return f"1 {found[1]} {found[2]}"
    return ""


def _revenue_eur(table: Table, plan: Plan) -> Floats:
    """Return each row's revenue, and add its column and decimal mark to the plan."""
    column = table.named(stated) if (stated := plan.stated("column")) else _revenue_column(table)
    unit_columns = table.find(_UNIT)
    units = dict.fromkeys(str(cell) for each in unit_columns for cell in table.column(each) if cell != "")
    if len(units) > len(unit_columns):
        raise InputError(
            f"its rows are in different units: {', '.join(map(shown, list(units)[:4]))}.", "Give all in EUR."
        )
    described = " ".join([table.described(column).strip(), *units])
    infer_decimal(table.column(column), table.lines, plan, table.usual_decimal)
    revenue = table.numbers(column, plan.settings.decimal)
    if (huge := np.abs(revenue) > _MAX_EUR).any():
        raise InputError(f"line {table.lines[huge.argmax()]}: the revenue is beyond ±{_MAX_EUR:g}.", "Correct it.")
    _check_measure(described, table.title)
    if table.keys[column] == "revenue eur":
        plan.decide("column", table.name(column))
    plan.assume("column", [table.name(column)], f"the revenue is read from the column {table.listed([column])}.")
    if re.search(_THOUSANDS, to_key(described)):
        plan.remarks.append(Notice("unit_converted", "its revenue is converted from thousands of EUR."))
        return 1000 * revenue
    return revenue


def _check_measure(described: str, title: str) -> None:
    """Refuse anything but each period's revenue in euros. The title counts where the heading names no money."""
    names_money = bool(re.search(_MONEY, to_key(described)))
    if currency := foreign_currency(described) or (not names_money and foreign_currency(title)):
        raise InputError(f"its revenue is in {currency}.", "Give it in EUR.")
    if re.search(_OTHER_MEASURE, to_words(described)):
        raise InputError(
            f"the column {shown(described)} does not look like each period's revenue of the whole asset in EUR.",
            "Give that, in a column called revenue_eur.",
        )
    doubts = f"{_RUNNING_TOTAL}|{_OTHER_UNIT}" + ("" if names_money else f"|{_THOUSANDS}")
    if to_key(described) != "revenue eur" and (found := re.search(doubts, to_key(title))):
        raise InputError(
            f"its title says {shown(found[0])}, so the unit is unclear.",
            "Give each period's revenue of the whole asset "
            "in EUR, in a column called revenue_eur, or put the unit into the heading, like Revenue (kEUR).",
        )


def _revenue_column(table: Table) -> int:
    """Return the column of the revenue. Beside another amount, even one that is called revenue may be only a part."""
    if exact := table.find("^revenue eur$"):
        return exact[0]
    periods = table.find(f"^(?:{_DAY}|{_MONTH}|year|jahr)$")
    numeric = [c for c in range(len(table.headings)) if c not in periods and any(map(is_number, table.column(c)))]
    amounts = [c for c in numeric if not re.search(f"{_OTHER_MEASURE}|{_NO_MONEY}", to_words(table.described(c)))]
    named = [c for c in amounts or numeric if re.search(_REVENUE, table.keys[c])]
    if len(named) == 1 and len(amounts) <= 1:
        return named[0]
    if not amounts:
        raise InputError("no column holds a revenue.", "Add one called revenue_eur.")
    raise AmbiguousError(
        f"the revenue may be in {table.listed(amounts)}.", "column", map(table.name, amounts), "To choose one"
    )
