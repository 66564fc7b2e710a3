"""regelleistung.net: the result overviews of the FCR and aFRR capacity markets."""

from collections.abc import Iterator

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats, Ints
from revenue_index.calendar import DAY_S, ONE_DAY
from revenue_index.catalogue import QUOTES
from revenue_index.errors import InputError, counted, shown
from revenue_index.notices import Notice
from revenue_index.prices import publishers
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.headings import reserve_remedy, to_key, wrong_kind
from revenue_index.prices.read.plan import Origin, Plan
from revenue_index.prices.read.stamps import Cell, parse_stamp, parse_stamps
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.values import assume_unit, in_standard_unit, named_unit, parse_numbers
from revenue_index.prices.sources.source import (
    Query,
    Reader,
    ServerClient,
    Source,
    SourceError,
    group_days,
    single_days,
)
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
_BLOCKS = {f"{hour:02} {hour + 4:02}": hour for hour in range(0, 24, 4)}
# Each product's first hour, and its column in the plain table.
_PRODUCTS = {
    "fcr": {"negpos 00 24": (0, 0)} | {f"negpos {block}": (hour, 0) for block, hour in _BLOCKS.items()},
    "afrr": {
        f"{side} {block}": (hour, column)
        for block, hour in _BLOCKS.items()
        for column, side in enumerate(("pos", "neg"))
    },
}
_PRODUCTS["afrr_marginal"] = _PRODUCTS["afrr"]


class NoSuchPricesError(InputError):
    """A sound overview that lacks the wanted prices, as older ones lack the marginal price."""

    code = "no_such_prices"


def read_results(table: Table, market: str, zone: Zone, plan: Plan) -> FileRows | None:
    """Return the zone's prices in a result overview, or None for anyone else's table."""
    dates, products = table.find(r"^(?:date from|delivery date)$"), table.find(r"^product ?(?:name)?$")
    if not (dates and products and table.find(_OWN_HEADINGS)):
        return None
    _check_kind(table, market, zone)
    plan.decide("publisher", PUBLISHER, Origin.FORMAT)
    options = plan.settings
    table, notices = _without_other_products(table, products[0], market)

    def numbers(column: int) -> Floats:
        return parse_numbers(table.column(column), table.lines, options.decimal, table.usual_decimal)

    stamps = parse_stamps(table.column(dates[0]), table.lines, plan)
    days = ((stamps.wall_s + DAY_S // 2) // DAY_S).astype("datetime64[D]")
    for column in table.find("^date to$"):
        for line, first, last in zip(table.lines, table.column(dates[0]), table.column(column), strict=True):
            if _is_span(first, last):
                problem = f"line {line}: this product spans several days, but the index needs daily ones."
                raise InputError(problem, "Remove it.")
    hour, side = _blocks(table, products[0], market, days >= calendar.FIRST_FOUR_HOUR_FCR)
    start_s = calendar.clock_moment_s(days, hour)

    values = np.full((len(days), len(QUOTES[market].columns)), np.nan)
    stated = [column for column, key in enumerate(table.keys) if options.column and key == to_key(options.column)]
    # A year in which the heading changed may have both.
    columns = stated or _country_columns(table, zone, _PRICES[market])
    for column in columns:
        # aFRR was quoted per block until December 2021, but later copies restate it: only the heading tells.
        unit = named_unit(table.headings[column]) or options.unit
        if unit is None:
            assume_unit(market, start_s, values, None, plan)
        price = in_standard_unit(market, start_s, numbers(column)[:, None], unit)[:, 0]
        priced = np.flatnonzero(~np.isnan(price))
        values[priced, side[priced]] = price[priced]

    keep = np.ones(len(days), np.bool_)
    if market == "fcr" and (tenders := table.find("^tender number$")):
        for column in _country_columns(table, zone, "demand"):
            values[numbers(column) == 0] = np.nan
        keep = _lowest_tender(start_s, np.nan_to_num(numbers(tenders[0]), nan=1), ~np.isnan(values[:, 0]))
    names = {"time_column": dates[0], "clock_column": products[0]} | ({} if stated else {"column": columns[-1]})
    plan.impose(**{key: table.name(column) for key, column in names.items()})
    plan.impose(timezone=calendar.TIMEZONE_NAME, unit=named_unit(table.headings[columns[-1]]))
    used = (dates[0], products[0], *columns, *table.find("^tender number$"))
    plan.unused_columns = [heading for column, heading in enumerate(table.headings) if column not in used]
    return FileRows(start_s[keep], values[keep], PUBLISHER, notices, np.array(table.lines)[keep], plan=plan)


def _country_columns(table: Table, zone: Zone, heading: str) -> list[int]:
    """Return the columns with this heading after a name of the zone's country."""
    return sorted(column for name in zone.reserve_prefixes for column in table.find(f"^{to_key(name)} {heading}"))


def _is_span(first: Cell, last: Cell) -> bool:
    """Return whether two dates are more than a day apart."""
    start, end = parse_stamp(first), parse_stamp(last)
    return bool(start and end and np.fmin(*np.abs(np.subtract(end[:2], start[:2]))) > DAY_S)


def _check_kind(table: Table, market: str, zone: Zone) -> None:
    """Refuse this publisher's other tables, and an overview that lacks the wanted prices."""
    if QUOTES[market].is_sparse:
        wanted, remedy = reserve_remedy(market)
        raise InputError(f"this table from regelleistung.net holds bids or capacity prices, not {wanted}. {remedy}")
    if table.find("^(?:offered|allocated) capacity"):
        raise InputError("this is regelleistung.net's list of anonymous bids, not its results.", _REMEDY)
    if table.find("energy price") and not table.find("capacity price"):
        raise InputError("this is the overview of the energy market, not of the capacity market.", _REMEDY)
    for column in table.find("^(?:type of reserves|product type)$"):
        for kind in sorted({str(cell) for cell in table.column(column)} - {""}):
            if to_key(kind) != _TENDERS.get(market, "").lower():
                raise wrong_kind(to_key(kind) if to_key(kind) in _PRICES else shown(kind), market)
    if market not in _PRICES or not _country_columns(table, zone, _PRICES[market]):
        raise NoSuchPricesError(f"this table from regelleistung.net has no {market} price for {zone.title}.", _REMEDY)


def _without_other_products(table: Table, column: int, market: str) -> tuple[Table, tuple[Notice, ...]]:
    """Return the rows of four-hour blocks. Quarter-hour bids are joined into those, so their rows add nothing."""
    cells = table.column(column)
    names = [to_key(cell) for cell in cells]
    is_block = [name in _PRODUCTS[market] for name in names]
    has_every_block = _PRODUCTS[market].keys() - {"negpos 00 24"} <= set(names)
    if all(is_block) or not has_every_block:
        return table, ()
    count, example = counted(is_block.count(False), "row"), shown(cells[is_block.index(False)])
    left_out = f"Left out: {count} of other products, such as {example}."
    return table.where(is_block), (Notice("other_products", "only the four-hour blocks count.", left_out),)


def _blocks(table: Table, column: int, market: str, has_blocks: Bools) -> tuple[Ints, Ints]:
    """Return each row's first hour and its column in the plain table, or refuse an unknown product."""
    cells = table.column(column)
    names = [to_key(cell) for cell in cells]
    for row, name in enumerate(names):
        if name not in _PRODUCTS[market] or (name == "negpos 00 24" and has_blocks[row]):
            example = "NEGPOS_00_04" if market == "fcr" else "POS_00_04"
            remedy = f"Only four-hour blocks such as {example} are known. Get a file that has all of them."
            raise InputError(f"line {table.lines[row]}: unknown product {shown(cells[row])}.", remedy)
    blocks = np.array([_PRODUCTS[market][name] for name in names], dtype=np.int64).reshape(-1, 2)
    return blocks[:, 0], blocks[:, 1]


def _lowest_tender(start_s: Ints, tender: Floats, priced: Bools) -> Bools:
    """Return which rows count: each product's first tender with a price. A second follows a shortfall somewhere."""
    products, position = np.unique(start_s, return_inverse=True)
    lowest = np.full(len(products), np.inf)
    np.minimum.at(lowest, position[priced], tender[priced])
    keep: Bools = ~priced | (tender == lowest[position])
    return keep


class Regelleistung(Source):
    """The result overviews: a workbook for each finished month, and one for each day."""

    publisher = publishers.REGELLEISTUNG
    _API = "/apps/crds/api/v2/tenders"
    _FEWEST_DAYS_FOR_MONTH = 8  # for fewer days of a month, their own workbooks are asked for
    _MOST_NOT_FOUND = 8  # so many 404s for past days, without any other reply, are a failure

    def __init__(self, market: str, client: ServerClient, zone: Zone, read: Reader) -> None:
        super().__init__(market, client, zone, read)
        self._has_answered = False
        self._days_not_found = 0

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

        if not self._has_answered and day < calendar.today():
            self._days_not_found += 1
            if self._days_not_found >= self._MOST_NOT_FOUND:
                raise SourceError("it answers HTTP 404 for every day, as if its address had changed.")

    def _get(self, path: str, query: Query | None) -> bytes:
        body = self.client.get_once(path, query)  # a workbook holds every country, and both kinds of aFRR price
        self._has_answered = True
        return body

    def _parse(self, body: bytes) -> FileRows:
        if not body.startswith(b"PK"):  # a workbook is a zip archive
            raise InputError("it is not a workbook.", code="not_a_workbook")
        return super()._parse(body)
