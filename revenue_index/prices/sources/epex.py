"""EPEX SPOT: auction tables with a row for each day, and the indices of continuous trading."""

import re
from typing import NamedTuple

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, ONE_DAY, QUARTER_S, TIMEZONE_NAME
from revenue_index.catalogue import LABELS
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices import publishers
from revenue_index.prices.read import bad_rows
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.headings import check_zone, definite_kinds, to_key, to_words, wrong_kind
from revenue_index.prices.read.plan import Decision, FilePlan, Format, Origin, at_line
from revenue_index.prices.read.row_filters import infer_zone_rows
from revenue_index.prices.read.stamps import parse_stamps
from revenue_index.prices.read.table import Table, cell_at, keep_rows
from revenue_index.prices.read.time_columns import FEWEST_HOURS
from revenue_index.prices.read.units import (
    assume_unit,
    conversion_notices,
    in_standard_unit,
    infer_currency,
    infer_unit,
)
from revenue_index.prices.read.values import infer_decimal
from revenue_index.text import check_size
from revenue_index.zones import Zone

PUBLISHER = publishers.EPEX.name
_AUCTIONS = ("da", "ida1", "ida2", "ida3")
_INDEX_HEADINGS = ("^index ?name$", "^index ?price$", "^delivery ?start$", "^delivery ?end$")
_PRODUCT_HEADING = re.compile(r"hour ?(?P<hour>2[0-4]|1\d|0?[1-9])(?P<letter>[ab]?)(?: ?q(?P<quarter>[1-4]))?")
_CHANGING_HOUR = 3  # from 02:00 to 03:00, which spring skips and autumn repeats


def recognise(table: Table, market: str, zone: Zone, plan: FilePlan) -> tuple[Table, Format] | None:
    """Recognise a `Continuous_Index` file, and keep the quarter-hours of the wanted index."""
    if table.find(r"^trade ?id$"):
        problem = "it holds EPEX SPOT's single trades, not an index."
        raise InputError(problem, "Get the Continuous_Index file.", code="wrong_kind")
    matches = [table.find(heading) for heading in _INDEX_HEADINGS]
    if not all(matches):
        return None
    check_zone(zone, table.title, plan.file_name)
    name, price, start, end = (columns[0] for columns in matches)

    wanted = [label for label in table.distinct(name) if to_words(label) == market]
    if not wanted:
        raise wrong_kind("other indices of continuous trading", market)
    table = keep_rows(table, name, wanted, plan, Origin.FORMAT)

    starts = parse_stamps(table.column(start), table.lines, usual_day_first=True)
    ends = parse_stamps(table.column(end), table.lines, usual_day_first=True)
    lengths_s = ends.wall_s - starts.wall_s - np.nan_to_num(ends.offset_s - starts.offset_s)
    table = table.where(lengths_s == QUARTER_S)
    if not table.rows:
        remedy = "Get the Continuous_Index file with 15-minute products."
        raise InputError(f"it holds no {LABELS[market]} for quarter-hours.", remedy, code="wrong_resolution")
    return table, Format(PUBLISHER, price_column=price, timezone="UTC", day_first=True, unit="EUR/MWh")


class _ProductColumn(NamedTuple):
    """A column of an auction table, such as "Hour 3B Q2"."""

    column: int
    hour: int  # from 1
    letter: str  # "a" and "b" tell the autumn's repeated hour apart
    quarter: int | None  # from 1


def read_auction(table: Table, market: str, zone: Zone, plan: FilePlan) -> FileRows | None:
    """Read a table with a column "Hour N" for each product. Give None for any other table.

    It is credited to EPEX SPOT only if it has that publisher's own marks.
    """
    products = _product_columns(table)
    # Anyone may number hours, but only the exchange has an "Hour 3B" or "Hour 1 Q1".
    is_official = any(product.letter or product.quarter for product in products) or "epex" in to_key(table.title)
    is_auction_time = (plan.stated("timezone") or zone.local_time) in (None, TIMEZONE_NAME)
    may_be_grid = plan.stated("layout") in (None, "times_in_columns")
    if len(products) < FEWEST_HOURS or not may_be_grid or not (is_official or is_auction_time):
        return None
    check_size(len(table.rows) * len(products))

    table = _infer_plan(table, products, market, zone, plan, is_official=is_official)
    days = _read_days(table, plan, is_official=is_official)
    values = np.column_stack([table.numbers(product.column, plan.settings.decimal) for product in products])
    start_s, exists = _product_starts(days, products)
    _refuse_price_of_missing_hour(table, products, days, np.where(exists, np.nan, values))
    lines = np.repeat(table.lines, exists.sum(axis=1))
    rows = FileRows(start_s[exists], values[exists][:, None], lines=lines)

    if not plan.is_decided("unit"):
        assume_unit(market, rows.start_s, rows.values, zone.plausible, plan)
        infer_currency(table.title, zone, plan)
    unit = plan.settings.unit
    return FileRows(
        rows.start_s,
        in_standard_unit(market, rows.start_s, rows.values, unit),
        publisher=PUBLISHER if is_official else "",
        notices=plan.report(*conversion_notices(market, unit)),
        lines=lines,
        may_be_exaa=True,
        plan=plan,
    )


def _product_columns(table: Table) -> list[_ProductColumn]:
    products = []
    for column, key in enumerate(table.keys):
        if match := _PRODUCT_HEADING.fullmatch(key):
            quarter = int(match["quarter"]) if match["quarter"] else None
            products.append(_ProductColumn(column, int(match["hour"]), match["letter"], quarter))
    return products


def _infer_plan(
    table: Table, products: list[_ProductColumn], market: str, zone: Zone, plan: FilePlan, *, is_official: bool
) -> Table:
    """Decide how an auction table is read, and give the rows that count."""
    plan.decide("layout", "times_in_columns")
    if is_official:
        plan.impose(publisher=PUBLISHER, timezone=TIMEZONE_NAME)
        plan.forget("unit")
    plan.assume("timezone", [TIMEZONE_NAME, "UTC"], "no time zone is named, so the hours are read as German time.")
    plan.decide("time_column", table.name(table.date_columns[0]))
    date = table.named(str(plan.settings.time_column))
    table = infer_zone_rows(table, zone, plan)

    columns = [product.column for product in products]
    infer_unit([table.described(date), table.units[columns[0]]], table.title, plan)
    if is_official:
        plan.decide("unit", "EUR/MWh", Origin.FORMAT)
    _check_auction(table, market, zone, plan, is_by_quarter=any(product.quarter for product in products))

    table = bad_rows.without_bad_times(table, date, None, plan)
    cells = [cell_at(row, column) for column in columns for row in table.rows]
    infer_decimal(cells, table.lines, plan, table.usual_decimal)
    used = (date, *columns)
    plan.unused_columns = [table.headings[column] for column in table.all_columns if column not in used]
    return bad_rows.without_bad_prices(table, columns, plan)


def _read_days(table: Table, plan: FilePlan, *, is_official: bool) -> Days:
    """Read each row's day. That the day comes first is the exchange's habit, and elsewhere only an assumption."""
    dates = table.column(table.named(str(plan.settings.time_column)))
    stamps = parse_stamps(dates, table.lines, plan, usual_day_first=True)
    if not is_official and plan.decisions.get("day_first") == Decision(True, Origin.FORMAT):
        plan.forget("day_first")
        plan.assume("day_first", [True, False], "in its dates, the day is taken to come first.")
    return (stamps.wall_s // DAY_S).astype("datetime64[D]")


def _product_starts(days: Days, products: list[_ProductColumn]) -> tuple[Ints, Bools]:
    """Find each product's start on each day, and whether that day has it. Both have a row for each day."""
    midnight_s = calendar.clock_moment_s(days)[:, None]
    # A day has an hour less in spring, and one more in autumn.
    extra_s = calendar.clock_moment_s(days + ONE_DAY)[:, None] - midnight_s - DAY_S

    hours = np.array([product.hour for product in products])
    quarters = np.array([product.quarter or 1 for product in products])
    is_repeat = np.array([product.letter == "b" for product in products])
    is_after_change = (hours > _CHANGING_HOUR) | is_repeat
    start_s = midnight_s + (hours - 1) * HOUR_S + (quarters - 1) * QUARTER_S + np.where(is_after_change, extra_s, 0)

    is_skipped = (hours == _CHANGING_HOUR) & (extra_s < 0)
    return start_s, np.where(is_repeat, extra_s > 0, ~is_skipped)


def _refuse_price_of_missing_hour(table: Table, products: list[_ProductColumn], days: Days, strays: Floats) -> None:
    """Refuse a price in an hour that its day does not have. A zero there is only a filler."""
    cells = np.argwhere(np.nan_to_num(strays) != 0)
    if len(cells):
        row, product = cells[0]
        raise InputError(
            f"{table.listed([products[product].column])} has a price, but {days[row]} has no such hour.",
            "Check the date, and that no column has shifted.",
            code="no_such_hour",
            places=at_line(table.lines[row]),
        )


def _check_auction(table: Table, market: str, zone: Zone, plan: FilePlan, *, is_by_quarter: bool) -> None:
    """Refuse another auction. All share one layout, so the comment line tells them apart, or else the file's name."""
    title = to_words(table.title)
    name = to_words(re.sub(r"[-.]", " ", plan.file_name))
    if any("volume" in text and "price" not in text for text in (title, name)):
        problem = "it holds EPEX SPOT's volumes, not its prices."
        raise InputError(problem, "Get the prices file of the same auction.", code="wrong_kind")
    check_zone(zone, title, name)

    auction = _auction_in(title) or _auction_in(name)
    if auction is None and not is_by_quarter:
        auction = "da"
    if auction is None and market in _AUCTIONS:
        problem = f"it does not name its auction, and is read as {LABELS[market]}."
        plan.remarks.append(Notice("auction_assumed", problem, "Check that it is in the right folder."))
    elif auction != market:
        raise wrong_kind(auction or "an auction's prices", market)


def _auction_in(text: str) -> str | None:
    """Find the auction that a title or a file's name speaks of."""
    if kinds := definite_kinds(text):
        return kinds[0]
    if "intraday" in text:  # the 15:00 auction, which IDA1 replaced
        return "ida1"
    return "da" if re.search(r"spot market auction|auction spot", text) else None
