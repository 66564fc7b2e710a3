"""regelleistung.net: the result overviews of the FCR and aFRR capacity markets."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days, Floats, Ints
from revenue_index.calendar import DAY_S, ONE_DAY
from revenue_index.catalogue import QUOTES
from revenue_index.errors import InputError, counted, shown
from revenue_index.notices import Notice
from revenue_index.prices import publishers
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.headings import reserve_remedy, to_key, wrong_kind
from revenue_index.prices.read.plan import FilePlan, Origin, at_line
from revenue_index.prices.read.stamps import Cell, parse_stamp, parse_stamps
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.units import assume_unit, in_standard_unit, named_unit
from revenue_index.prices.read.values import parse_numbers
from revenue_index.prices.sources.source import DailyFileSource, group_days, single_days
from revenue_index.zones import Zone

PUBLISHER = publishers.REGELLEISTUNG.name
_REMEDY = "Download the result overview of the capacity market (RESULT_OVERVIEW_CAPACITY_MARKET) instead."
_PRICES = {
    "fcr": "settlementcapacity price",
    "afrr": "average capacity price",
    "afrr_marginal": "marginal capacity price",
}
_TENDERS = {"fcr": "FCR", "afrr": "aFRR", "afrr_marginal": "aFRR"}  # whose results hold each market's prices
_OWN_HEADINGS = r"^(?:type of reserves|product type|(?:offered|allocated) capacity)|(?:capacity|energy) price"
_TENDER_NUMBER = "^tender number$"
_WHOLE_DAY = "negpos 00 24"  # FCR's one product a day, up to June 2020


class _ProductSlot(NamedTuple):
    """Where a product's price belongs in the plain table."""

    first_hour: int
    column: int


def _block_products(direction: str, column: int) -> dict[str, _ProductSlot]:
    return {f"{direction} {hour:02} {hour + 4:02}": _ProductSlot(hour, column) for hour in range(0, 24, 4)}


# By the tender, and then by the key of the product's name.
_PRODUCTS = {
    "FCR": {_WHOLE_DAY: _ProductSlot(0, 0), **_block_products("negpos", 0)},
    "aFRR": {**_block_products("pos", 0), **_block_products("neg", 1)},
}


class NoSuchPricesError(InputError):
    """A sound overview that lacks the wanted prices, as older ones lack the marginal price."""

    code = "no_such_prices"


def read_results(table: Table, market: str, zone: Zone, plan: FilePlan) -> FileRows | None:
    """Read the zone's prices in a result overview. Give None for anyone else's table."""
    date_columns = table.find(r"^(?:date from|delivery date)$")
    product_columns = table.find(r"^product ?(?:name)?$")
    if not (date_columns and product_columns and table.find(_OWN_HEADINGS)):
        return None
    date = date_columns[0]
    product = product_columns[0]
    _check_kind(table, market, zone)
    if plan.bad_lines:  # a second tender could take the place of a row that is left out
        problem = "this row has more cells than there are headings."
        raise InputError(problem, "Download it again.", code="too_many_cells", places=at_line(plan.bad_lines[0]))
    plan.decide("publisher", PUBLISHER, Origin.FORMAT)

    table = _without_other_products(table, product, market, plan)
    days = _read_days(table, date, plan)
    slots = _product_slots(table, product, market, days)
    start_s = calendar.clock_moment_s(days, np.array([slot.first_hour for slot in slots], np.int64))

    stated = plan.stated("column")
    stated_columns = [column for column in table.all_columns if stated and table.keys[column] == to_key(stated)]
    # A year in which the heading changed may have both.
    price_columns = stated_columns or _country_columns(table, zone, _PRICES[market])
    prices_by_column = [_read_prices(table, column, market, start_s, plan) for column in price_columns]
    values = _in_plain_columns(prices_by_column, slots, market)

    rows = FileRows(start_s, values, PUBLISHER, tuple(plan.remarks), np.array(table.lines), plan=plan)
    if market == "fcr" and table.find(_TENDER_NUMBER):
        rows = _first_tenders(rows, table, zone, plan)

    plan.impose(time_column=table.name(date), clock_column=table.name(product))
    if not stated_columns:
        plan.impose(column=table.name(price_columns[-1]))
    plan.impose(timezone=calendar.TIMEZONE_NAME, unit=named_unit(table.headings[price_columns[-1]]))
    used = (date, product, *price_columns, *table.find(_TENDER_NUMBER))
    plan.unused_columns = [table.headings[column] for column in table.all_columns if column not in used]
    return rows


def _in_plain_columns(prices_by_column: list[Floats], slots: list[_ProductSlot], market: str) -> Floats:
    """Put each row's price into the plain table's column for its direction. Of two prices, the later column's wins."""
    values = np.full((len(slots), len(QUOTES[market].columns)), np.nan)
    plain_columns = np.array([slot.column for slot in slots], np.int64)
    for prices in prices_by_column:
        priced = np.flatnonzero(~np.isnan(prices))
        values[priced, plain_columns[priced]] = prices[priced]
    return values


def _check_kind(table: Table, market: str, zone: Zone) -> None:
    """Refuse this publisher's other tables, and an overview that lacks the wanted prices."""
    if QUOTES[market].is_sparse:
        wanted, remedy = reserve_remedy(market)
        problem = f"this table from regelleistung.net holds bids or capacity prices, not {wanted}."
        raise InputError(problem, remedy, code="wrong_kind")
    if table.find("^(?:offered|allocated) capacity"):
        raise InputError(
            "this is regelleistung.net's list of anonymous bids, not its results.", _REMEDY, code="wrong_kind"
        )
    if table.find("energy price") and not table.find("capacity price"):
        problem = "this is the overview of the energy market, not of the capacity market."
        raise InputError(problem, _REMEDY, code="wrong_kind")

    wanted_reserve = to_key(_TENDERS.get(market, ""))
    for column in table.find("^(?:type of reserves|product type)$"):
        for reserve in table.distinct(column):
            key = to_key(reserve)
            if key not in ("", wanted_reserve):
                raise wrong_kind(key if key in _PRICES else shown(reserve), market)
    if market not in _PRICES or not _country_columns(table, zone, _PRICES[market]):
        raise NoSuchPricesError(f"this table from regelleistung.net has no {market} price for {zone.title}.", _REMEDY)


def _country_columns(table: Table, zone: Zone, heading: str) -> list[int]:
    """Find the columns with this heading after a name of the zone's country."""
    columns = []
    for country in zone.reserve_prefixes:
        columns += table.find(f"^{to_key(country)} {heading}")
    return sorted(columns)


def _without_other_products(table: Table, column: int, market: str, plan: FilePlan) -> Table:
    """Keep the rows of four-hour blocks. Quarter-hour bids are joined into those, so their rows add nothing."""
    known = _PRODUCTS[_TENDERS[market]]
    cells = table.column(column)
    names = [to_key(cell) for cell in cells]
    is_known = [name in known for name in names]
    has_every_block = known.keys() - {_WHOLE_DAY} <= set(names)
    if all(is_known) or not has_every_block:
        return table

    example = cells[is_known.index(False)]
    left_out = f"Left out: {counted(is_known.count(False), 'row')} of other products, such as {shown(example)}."
    plan.remarks.append(Notice("other_products", "only the four-hour blocks count.", left_out))
    return table.where(is_known)


def _read_days(table: Table, column: int, plan: FilePlan) -> Days:
    """Read each row's day, and refuse a product of several days."""
    first_days = table.column(column)
    stamps = parse_stamps(first_days, table.lines, plan)
    for last_column in table.find("^date to$"):
        for line, first, last in zip(table.lines, first_days, table.column(last_column), strict=True):
            if _is_span(first, last):
                problem = "this product spans several days, but the index needs daily ones."
                remedy = "Get the overviews of daily products, which began in July 2018 for aFRR and July 2019 for FCR."
                raise InputError(problem, remedy, code="weekly_prices", places=at_line(line))
    # The nearest midnight counts, as a copy may have moved the dates into another time zone.
    return ((stamps.wall_s + DAY_S // 2) // DAY_S).astype("datetime64[D]")


def _is_span(first: Cell, last: Cell) -> bool:
    """Tell whether two dates are more than a day apart, whether the day or the month comes first."""
    start = parse_stamp(first)
    end = parse_stamp(last)
    if start is None or end is None:
        return False
    distance_s = np.fmin(abs(end.day_first_s - start.day_first_s), abs(end.month_first_s - start.month_first_s))
    return bool(distance_s > DAY_S)


def _product_slots(table: Table, column: int, market: str, days: Days) -> list[_ProductSlot]:
    """Look up each row's product, and refuse an unknown one."""
    known = _PRODUCTS[_TENDERS[market]]
    has_blocks = (days >= calendar.FIRST_FOUR_HOUR_FCR).tolist()
    slots = []
    for cell, line, needs_block in zip(table.column(column), table.lines, has_blocks, strict=True):
        name = to_key(cell)
        if name not in known or (name == _WHOLE_DAY and needs_block):
            example = "NEGPOS_00_04" if market == "fcr" else "POS_00_04"
            remedy = f"Only four-hour blocks such as {example} are known. Get a file that has all of them."
            raise InputError(f"unknown product {shown(cell)}.", remedy, code="unknown_product", places=at_line(line))
        slots.append(known[name])
    return slots


def _numbers(table: Table, column: int, plan: FilePlan) -> Floats:
    return parse_numbers(table.column(column), table.lines, plan.stated("decimal"), table.usual_decimal)


def _read_prices(table: Table, column: int, market: str, start_s: Ints, plan: FilePlan) -> Floats:
    """Read a column of prices in the plain table's unit."""
    prices = _numbers(table, column, plan)[:, None]
    # aFRR was quoted per block until December 2021, but later copies restate it: only the heading tells.
    unit = named_unit(table.headings[column]) or plan.stated("unit")
    if unit is None:
        assume_unit(market, start_s, prices, None, plan)  # which for a reserve asks
    return in_standard_unit(market, start_s, prices, unit)[:, 0]


def _first_tenders(rows: FileRows, table: Table, zone: Zone, plan: FilePlan) -> FileRows:
    """Keep each product's first tender with demand and a price. A second follows a shortfall somewhere."""
    values = rows.values.copy()
    for column in _country_columns(table, zone, "demand"):
        values[_numbers(table, column, plan) == 0] = np.nan
    rows = replace(rows, values=values)
    is_priced = rows.is_priced

    tenders = np.nan_to_num(_numbers(table, table.find(_TENDER_NUMBER)[0], plan), nan=1)
    products, product_of_row = np.unique(rows.start_s, return_inverse=True)
    first_tenders = np.full(len(products), np.inf)
    np.minimum.at(first_tenders, product_of_row[is_priced], tenders[is_priced])
    return rows.where(~is_priced | (tenders == first_tenders[product_of_row]))


class Regelleistung(DailyFileSource):
    """The result overviews: a workbook for each finished month, and one for each day."""

    publisher = publishers.REGELLEISTUNG
    _API = "/apps/crds/api/v2/tenders"
    _FEWEST_DAYS_FOR_MONTH = 8  # for fewer days of a month, their own workbooks are asked for

    def windows(self, days: Days) -> list[Days]:
        running_month = calendar.today().astype("datetime64[M]")
        windows = []
        for days_of_month in group_days(days, days.astype("datetime64[M]")):
            is_finished = days_of_month[0] < running_month
            if is_finished and len(days_of_month) >= self._FEWEST_DAYS_FOR_MONTH:
                windows.append(days_of_month)
            else:
                windows.extend(single_days(days_of_month))
        return windows

    def after_failure(self, days: Days) -> list[Days]:
        return self.after_gap(days, days)

    def after_gap(self, days: Days, lacking: Days) -> list[Days]:
        return single_days(lacking) if len(days) > 1 else []

    def download(self, days: Days) -> Iterator[FileRows]:
        if len(days) > 1:
            yield self._download_month(days[0].astype("datetime64[M]"))
        else:
            yield from self._download_day(days[0])

    def _download_month(self, month: np.datetime64) -> FileRows:
        next_month = month + np.timedelta64(1, "M")
        first_day = month.astype("datetime64[D]")
        last_day = next_month.astype("datetime64[D]") - ONE_DAY
        name = f"RESULT_OVERVIEW_CAPACITY_MARKET_{_TENDERS[self.market]}_{first_day}_{last_day}.xlsx"
        return self._read(f"{self._API}/files/{name}")

    def _download_day(self, day: np.datetime64) -> Iterator[FileRows]:
        query = {
            "deliveryDate": str(day),
            "productType": _TENDERS[self.market],
            "market": "CAPACITY",
            "exportFormat": "xlsx",
        }
        yield from self._read_if_there(f"{self._API}/results/aggregated", query)
        self._count_if_never_answered(day)

    def _parse(self, body: bytes) -> FileRows:
        if not body.startswith(b"PK"):  # a workbook is a zip archive
            raise InputError("it is not a workbook.", code="not_a_workbook")
        return super()._parse(body)
