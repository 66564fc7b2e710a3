"""OMIE, the exchange of Spain and Portugal: its files of marginal prices and its day reports."""

import re
from collections.abc import Iterable

import numpy as np

from revenue_index import calendar
from revenue_index.calendar import DAY_S, HOUR_S, ONE_DAY, QUARTER_S
from revenue_index.errors import InputError
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.file_rows import FileRows, check_years
from revenue_index.prices.read.headings import names_zone, to_key, wrong_kind, wrong_zone
from revenue_index.prices.read.plan import Plan
from revenue_index.prices.read.stamps import parse_stamp, parse_stamps, period_number
from revenue_index.prices.read.values import in_standard_unit, named_unit, parse_numbers
from revenue_index.zones import Zone

PUBLISHER = "OMIE"
_PRICE_COLUMNS = {"PT": 4, "ES": 5}  # after the year, the month, the day and the period
_AGAIN = "Download it again."
# A line's number, its day, its period and its price.
_Point = tuple[int, str, str, str]


def read_sheet(sheet: Sheet, market: str, zone: Zone) -> FileRows | None:
    """Return the zone's day-ahead prices in one of OMIE's files, or None if it is no such file."""
    title = to_key(" ".join(sheet.rows[0])) if sheet.rows else ""
    is_report = title.startswith("omie") and "precio del mercado diario" in title
    if not (is_report or title == "marginalpdbc"):
        return None
    if market != "da":
        raise wrong_kind("da", market)
    if zone.name not in _PRICE_COLUMNS:
        raise wrong_zone("Spain and Portugal", zone)
    if not (points := _report_points(sheet, zone) if is_report else _marginal_points(sheet, zone)):
        raise InputError(f"this file of OMIE has no prices for {zone.title}.", _AGAIN)
    lines, dates, periods, prices = zip(*points, strict=True)
    wall_s = parse_stamps(dates, lines, usual_day_first=True).wall_s
    check_years(wall_s, lines)
    days, start_s = (wall_s // DAY_S).astype("datetime64[D]"), np.empty(len(lines), np.int64)
    for day in np.unique(days):
        own = np.flatnonzero(days == day)
        first_s, end_s = calendar.clock_moment_s(np.array([day, day + ONE_DAY]))
        step_s = QUARTER_S if len(own) > 25 else HOUR_S
        if [periods[row] for row in own] != [str(count + 1) for count in range((end_s - first_s) // step_s)]:
            raise InputError(f"line {lines[own[0]]}: the periods of {day} do not count that whole day from 1.", _AGAIN)
        start_s[own] = np.arange(first_s, end_s, step_s)
    unit = named_unit(title) or "EUR/MWh"
    values = in_standard_unit(market, start_s, parse_numbers(prices, lines, None, ".,"[is_report])[:, None], unit)
    plan = Plan.from_format(publisher=PUBLISHER, timezone=calendar.TIMEZONE_NAME, unit=unit)
    return FileRows(start_s, values, PUBLISHER, lines=np.array(lines), plan=plan)


def _marginal_points(sheet: Sheet, zone: Zone) -> list[_Point]:
    """Return the points of a `marginalpdbc` file, which has a line for each period and ends with a star."""
    if sheet.rows[-1][0] != "*":
        raise InputError("this file of OMIE is cut off, as its last line is not *.", _AGAIN)
    return [
        (line, "-".join(row[:3]), row[3], row[_PRICE_COLUMNS[zone.name]])
        for row, line in zip(sheet.rows, sheet.lines, strict=True)
        if len(row) > max(_PRICE_COLUMNS.values()) and row[0].isdigit()
    ]


def _report_points(sheet: Sheet, zone: Zone) -> list[_Point]:
    """Return the points of a day report, which has a column for each period and a row for each country."""
    day = next(filter(parse_stamp, reversed(sheet.rows[0])), "")  # the day of issue comes first
    periods = next((row[1:] for row in sheet.rows if row[0] == ""), [])
    return [
        (line, day, period_number(period), price)
        for row, line in zip(sheet.rows, sheet.lines, strict=True)
        if to_key(row[0]).startswith("precio marginal") and names_zone(row[0], zone)
        for period, price in zip(periods, row[1:], strict=False)
        if period and price
    ]


def latest_versions(names: Iterable[str]) -> list[str]:
    """Return the files' names without the earlier versions of a `marginalpdbc` file."""
    latest: dict[str, str] = {}
    for name in names:
        day = re.sub(r"(?i)(marginalpdbc_\d{8})\.\d+$", r"\1", name)
        latest[day] = max(name, latest.get(day, ""), key=lambda each: (len(each), each))
    return list(latest.values())
