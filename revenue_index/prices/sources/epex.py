"""EPEX SPOT: auction tables with a row for each day, and the indices of continuous trading."""

import re

import numpy as np

from revenue_index import calendar
from revenue_index.calendar import DAY_S, HOUR_S, ONE_DAY, QUARTER_S
from revenue_index.catalogue import LABELS
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices.read.columns import infer_zone_rows
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.headings import check_zone, definite_kinds, to_key, to_words, wrong_kind
from revenue_index.prices.read.plan import Format, Origin, Plan
from revenue_index.prices.read.stamps import parse_stamps
from revenue_index.prices.read.table import Table, cell_at, keep_rows
from revenue_index.prices.read.values import (
    assume_unit,
    conversion_notices,
    in_standard_unit,
    infer_currency,
    infer_decimal,
    infer_unit,
    read_numbers,
)
from revenue_index.text import check_size
from revenue_index.zones import Zone

PUBLISHER = "EPEX SPOT"
_AUCTIONS = ("da", "ida1", "ida2", "ida3")
_HOUR = re.compile(r"hour ?(2[0-4]|1\d|0?[1-9])([ab]?)(?: ?q([1-4]))?")


def recognise(table: Table, market: str, zone: Zone, plan: Plan) -> tuple[Table, Format] | None:
    """Return one index's quarter-hours in a `Continuous_Index` file and their format, or None for another table."""
    if table.find(r"^trade ?id$"):
        raise InputError("it holds EPEX SPOT's single trades, not an index.", "Get the Continuous_Index file.")
    found = [table.find(rf"^{name}$") for name in ("index ?name", "index ?price", "delivery ?start", "delivery ?end")]
    if not all(found):
        return None
    check_zone(zone, table.title, plan.file_name)
    name, price, start, end = (columns[0] for columns in found)
    wanted = [cell for cell in dict.fromkeys(table.column(name)) if to_words(cell) == market]
    if not wanted:
        raise wrong_kind("other indices of continuous trading", market)
    table = keep_rows(table, name, wanted, plan, Origin.FORMAT)
    starts, ends = (parse_stamps(table.column(c), table.lines, usual_day_first=True) for c in (start, end))
    lengths_s = ends.wall_s - starts.wall_s - np.nan_to_num(ends.offset_s - starts.offset_s)
    table = table.where(lengths_s == QUARTER_S)
    if not table.rows:
        remedy = "Get the Continuous_Index file with 15-minute products."
        raise InputError(f"it holds no {LABELS[market]} for quarter-hours.", remedy)
    return table, Format(PUBLISHER, price, "UTC", day_first=True, unit="EUR/MWh")


def read_auction(table: Table, market: str, zone: Zone, plan: Plan) -> FileRows | None:
    """Return the rows of a table with a column "Hour N" for each product, or None for another table.

    It is credited to EPEX SPOT only if it has that publisher's own marks.
    """
    products = {column: found for column, key in enumerate(table.keys) if (found := _HOUR.fullmatch(key))}
    # Anyone may number hours, but only the exchange has an "Hour 3B" or "Hour 1 Q1".
    is_own = any(found[2] or found[3] for found in products.values()) or "epex" in to_key(table.title)
    is_auction_time = (plan.stated("timezone") or zone.local_time) in (None, calendar.TIMEZONE_NAME)
    if len(products) < 23 or not (is_own or is_auction_time):
        return None
    check_size(len(table.rows) * len(products))
    if is_own:
        plan.impose(publisher=PUBLISHER, timezone=calendar.TIMEZONE_NAME)
        plan.decisions.pop("unit", None)
    problem = "no time zone is named, so the hours are read as German time."
    plan.assume("timezone", [calendar.TIMEZONE_NAME, "UTC"], problem)
    plan.decide("time_column", table.name(table.date_columns[0]))
    date = table.named(str(plan.settings.time_column))
    table = infer_zone_rows(table, zone, plan)
    infer_unit([table.described(date), table.units[min(products)]], table.title, plan)
    plan.decide("unit", "EUR/MWh" if is_own else None, Origin.FORMAT)
    notices = _check_auction(table, market, zone, plan.file_name, any(found[3] for found in products.values()))
    dates = table.column(date)
    stamps = parse_stamps(dates, table.lines, plan, usual_day_first=True)
    if not is_own and plan.decisions.get("day_first") == (True, Origin.FORMAT):
        del plan.decisions["day_first"]
        plan.assume("day_first", [True, False], "in its dates, the day is taken to come first.")
    days = (stamps.wall_s // DAY_S).astype("datetime64[D]")
    midnight_s = calendar.clock_moment_s(days)[:, None]
    # A day has an hour less in spring, and one more in autumn.
    extra_s = calendar.clock_moment_s(days + ONE_DAY)[:, None] - midnight_s - DAY_S

    hour = np.array([int(found[1]) - 1 for found in products.values()])
    repeat = np.array([found[2] == "b" for found in products.values()])
    quarter = np.array([int(found[3] or 1) - 1 for found in products.values()])
    start_s = midnight_s + hour * HOUR_S + quarter * QUARTER_S + np.where((hour > 2) | repeat, extra_s, 0)
    exists = np.where(repeat, extra_s > 0, (hour != 2) | (extra_s >= 0))

    cells = [cell_at(row, column) for row in table.rows for column in products]
    lines = np.repeat(table.lines, len(products))
    infer_decimal(cells, lines.tolist(), plan, table.usual_decimal)
    values = read_numbers(cells, lines.tolist(), plan.settings.decimal)
    if (stray := ~exists.ravel() & (np.nan_to_num(values) != 0)).any():
        row, product = divmod(int(stray.argmax()), len(products))
        heading = table.listed([list(products)[product]])
        problem = f"line {table.lines[row]}: {heading} has a price, but {days[row]} has no such hour."
        raise InputError(problem, "Check the date, and that no column has shifted.")
    keep = exists.ravel()
    start_s, prices = start_s.ravel()[keep], values[keep, None]
    if "unit" not in plan.decisions:
        assume_unit(market, start_s, prices, zone.plausible, plan)
        infer_currency(table.title, zone, plan)
    plan.unused_columns = [name for c, name in enumerate(table.headings) if c not in (*products, date)]
    prices = in_standard_unit(market, start_s, prices, plan.settings.unit)
    notices = plan.report(*notices, *conversion_notices(market, plan.settings.unit))
    return FileRows(start_s, prices, PUBLISHER if is_own else "", notices, lines[keep], may_be_exaa=True, plan=plan)


def _check_auction(table: Table, market: str, zone: Zone, name: str, by_quarter: bool) -> tuple[Notice, ...]:
    """Refuse another auction. All share one layout, so the comment line tells them apart, or else the file's name."""
    title, name = to_words(table.title), to_words(re.sub(r"[-.]", " ", name))
    if any("volume" in text and "price" not in text for text in (title, name)):
        raise InputError("it holds EPEX SPOT's volumes, not its prices.", "Get the prices file of the same auction.")
    check_zone(zone, title, name)
    kind = _auction_in(title) or _auction_in(name) or (None if by_quarter else "da")
    if kind is None and market in _AUCTIONS:
        problem = f"it does not name its auction, and is read as {LABELS[market]}."
        return (Notice("auction_assumed", problem, "Check that it is in the right folder."),)
    if kind != market:
        raise wrong_kind(kind or "an auction's prices", market)
    return ()


def _auction_in(text: str) -> str | None:
    """Return the auction that a title or a file's name speaks of, or None."""
    if kinds := definite_kinds(text):
        return kinds[0]
    if "intraday" in text:  # the 15:00 auction, which IDA1 replaced
        return "ida1"
    return "da" if re.search(r"spot market auction|auction spot", text) else None
