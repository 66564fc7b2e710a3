"""Joining the rows of many files into one market's complete days."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats, Ints, containing, to_offsets
from revenue_index.calendar import HOUR_S, QUARTER_S
from revenue_index.catalogue import FIRST_MARKET, QUOTES, of_kind
from revenue_index.errors import counted
from revenue_index.notices import Advice, Notice
from revenue_index.prices.grid import PriceGrid
from revenue_index.prices.model import NO_DAYS, MarketPrices
from revenue_index.prices.quality import ALL_ZERO
from revenue_index.prices.read.file_rows import SAME_PRICE, FileRows, had_daily_products
from revenue_index.zones import ZONES, Zone

# An hourly mean and the quarters behind it are each rounded to the cent.
SAME_MEAN = 0.0101
HOURLY_MEANS = "hourly_means"  # the code of a notice

Files = Mapping[str, FileRows]  # by name


def assemble(market: str, by_file: Mapping[str, FileRows], zone: Zone) -> tuple[MarketPrices, list[Notice]]:
    """Return the market's prices and any notices, from checked rows by file name."""
    by_file = {name: rows for name, rows in by_file.items() if len(rows.start_s)}
    if not by_file:
        return MarketPrices.empty(market, zone.name), []
    ends = calendar.day_of(np.concatenate([rows.start_s[[0, -1]] for rows in by_file.values()]))
    by_block = QUOTES[market].products == "blocks"
    grid = PriceGrid.blank(
        calendar.day_range(ends.min(), ends.max()), list(by_file), len(QUOTES[market].columns), by_block
    )
    if QUOTES[market].products == "auction":
        is_product, notices = _lay_day_ahead(grid, list(by_file.values()), zone)
    else:
        for file, rows in enumerate(by_file.values()):
            grid.lay(file, rows.start_s, rows.values)
        is_product = _blocks(market, grid) if by_block else np.ones(len(grid.start_s), np.bool_)
        notices = []
    if QUOTES[market].is_sparse:
        complete, incomplete = _sparse_days(grid, by_file.values())
    else:
        complete, incomplete = _priced_days(grid, is_product)
    cells = np.flatnonzero(is_product)
    hours = np.diff(grid.start_s[cells], append=calendar.clock_moment_s(grid.days[-1:] + calendar.ONE_DAY)) / HOUR_S
    keep = grid.spread(complete)[cells]
    offsets = to_offsets(grid.count(is_product)[complete])
    start_s, values = grid.start_s[cells[keep]], grid.values[cells[keep]]
    prices = MarketPrices(market, grid.days[complete], offsets, start_s, hours[keep], values, incomplete, zone.name)
    return prices, notices


def _blocks(market: str, grid: PriceGrid) -> Bools:
    """Return which blocks start a product. All do, except on a day that was one product."""
    is_midnight = np.zeros(len(grid.start_s), np.bool_)
    is_midnight[grid.offsets[:-1]] = True
    daily = had_daily_products(market, grid.days) & grid.whole_day(is_midnight | ~grid.priced())
    return is_midnight | ~grid.spread(daily)


def _lay_day_ahead(grid: PriceGrid, by_file: list[FileRows], zone: Zone) -> tuple[Bools, list[Notice]]:
    """Fill the grid with day-ahead prices, and return which quarters start a product, with any notices.

    Hourly and quarter-hourly rows are checked against each other, and the quarter-hourly ones win.
    """
    hourly = PriceGrid.blank(grid.days, grid.names, 1)
    early_days = calendar.traded_hours(grid.days, zone)
    for file, rows in enumerate(by_file):
        day = containing(grid.start_s[grid.offsets[:-1]], rows.start_s)
        # While hours were traded, an export by quarter-hours may leave each hour's other three rows empty.
        off_hour = (rows.start_s % HOUR_S != 0) & ~(early_days[day] & np.isnan(rows.values[:, 0]))
        # A lone row is the inclusive end of a longer file, and says nothing of the product length.
        row_counts, off_hour_counts = (np.bincount(each, minlength=len(grid.days)) for each in (day, day[off_hour]))
        by_hour = ((off_hour_counts == 0) & ((row_counts > 1) | early_days))[day]
        grid.lay(file, rows.start_s[~by_hour], rows.values[~by_hour])
        hourly.lay(file, rows.start_s[by_hour], rows.values[by_hour])

    early = grid.spread(early_days)
    quarters, hours = grid.values.reshape(-1, 4), np.repeat(hourly.values[::4, 0], 4)
    comparable = np.where(early, grid.values[:, 0], np.repeat(quarters.mean(axis=1), 4))
    if (clash := np.abs(comparable - hours) > np.where(early, SAME_PRICE, SAME_MEAN)).any():
        cell = int(clash.argmax())
        raise grid.conflict(cell, comparable[cell], grid.names[hourly.owner[cell // 4 * 4]], hours[cell])

    means = ~early_days & ~grid.whole_day(grid.priced()) & grid.whole_day(~np.isnan(hours))
    use_hours = grid.spread(means) | (early & ~grid.priced())
    grid.values[use_hours, 0] = hours[use_hours]
    # Hourly rows that fall short of a day still show in its count of products.
    only_hours = grid.spread(grid.whole_day(~grid.priced()))
    grid.values[only_hours, 0] = hours[only_hours]

    first = np.repeat(quarters[:, 0], 4)
    same = (grid.values[:, 0] == first) | (np.isnan(first) & ~grid.priced())
    is_product = ~grid.spread(grid.whole_day(same)) | (grid.start_s % HOUR_S == 0)

    # Quarters that only repeat each hour's price are means too, unless the whole day has one price.
    varies = ~grid.whole_day(grid.values[:, 0] == np.repeat(grid.values[grid.offsets[:-1], 0], np.diff(grid.offsets)))
    owners = np.where(means, hourly.owner[grid.offsets[:-1]], grid.owner[grid.offsets[:-1]])
    means |= ~early_days & grid.whole_day(same & grid.priced()) & varies
    days_by_file = {grid.names[file]: grid.days[means & (owners == file)] for file in np.unique(owners[means])}
    return is_product, [_hourly_means_notice(file, days, zone) for file, days in days_by_file.items()]


def _hourly_means_notice(file: str, days: Days, zone: Zone) -> Notice:
    problem = (
        f"the prices for {calendar.describe_days(days)} are hourly means of quarter-hour products "
        f"(traded since {zone.quarter_hours_since}), which understates the revenue."
    )
    remedy = "Add the quarter-hourly prices."
    return Notice(HOURLY_MEANS, problem, remedy, zone.name, FIRST_MARKET, calendar.iso_days(days), file, file)


def _priced_days(grid: PriceGrid, is_product: Bools) -> tuple[Bools, dict[np.datetime64, str]]:
    """Return the days with a price for every product, and what the others lack."""
    lacking = is_product & ~grid.priced()
    expected, short = grid.count(is_product), grid.count(lacking)
    incomplete = {}
    for day in np.flatnonzero((short > 0) & (short < expected)).tolist():
        share = f"{short[day]} of {counted(expected[day], 'product')}"
        incomplete[grid.days[day]] = f"no price for {share}, the first at {grid.first_time(day, lacking)}"
    return short == 0, incomplete


def _sparse_days(grid: PriceGrid, files: Iterable[FileRows]) -> tuple[Bools, dict[np.datetime64, str]]:
    """Return the days that have ended and have a price in half of their quarters, and what the others lack."""
    uncovered = np.ones(len(grid.start_s), np.bool_)
    for rows in files:
        uncovered[(rows.start_s - grid.start_s[0]) // QUARTER_S] = False
    quarters, beyond = np.diff(grid.offsets), grid.count(uncovered)
    priced = grid.count(np.logical_not(np.isnan(grid.values).all(axis=1)))
    has_ended = grid.days < calendar.today()
    complete = has_ended & (beyond == 0) & (2 * priced >= quarters)

    def reason(day: int) -> str:
        if not has_ended[day]:
            return "the day has not ended"
        if beyond[day]:
            first = grid.first_time(day, uncovered)
            return f"no row for {beyond[day]} of {quarters[day]} quarters, the first at {first}"
        return f"a price in only {priced[day]} of {quarters[day]} quarters"

    return complete, {grid.days[day]: reason(day) for day in np.flatnonzero(~complete & (priced > 0)).tolist()}


def traded_rows(prices: MarketPrices, rows: FileRows) -> tuple[Ints, Floats]:
    """Return a file's priced rows, with hours in place of quarters on its complete days of hourly products."""
    early = prices.on(prices.days[calendar.traded_hours(prices.days, ZONES[prices.zone])])
    says_something = ~np.isnan(rows.values).all(axis=1) | QUOTES[prices.market].is_sparse
    rest = ~np.isin(calendar.day_of(rows.start_s), early.days) & says_something
    start_s = np.append(early.start_s, rows.start_s[rest])
    order = start_s.argsort()
    return start_s[order], np.vstack([early.values, rows.values[rest]])[order]


def join_files(
    market: str, files: Files, downloads: Collection[str] = (), real_zeros: Collection[str] = (), *, zone: Zone
) -> tuple[MarketPrices, list[Notice], dict[str, Days]]:
    """Return the market's prices, any notices, and each file's days that are left out for having only zeros."""
    believed = {*downloads, *real_zeros} if market in of_kind("wholesale") else set(files)
    zero_days = _zero_days(market, files, believed, zone)
    files = {name: rows.without(zero_days.get(name, NO_DAYS)) for name, rows in files.items()}
    files = _without_fragments(market, _without_stopgaps(market, files, zone), downloads, zone)
    prices, notices = assemble(market, files, zone)
    missing = {day: ALL_ZERO for days in zero_days.values() for day in np.setdiff1d(days, prices.days)}
    return replace(prices, incomplete=dict(sorted({**prices.incomplete, **missing}.items()))), notices, zero_days


def zeros_notice(days: Days) -> Notice:
    """Return the notice that days of only zeros count as missing."""
    problem = f"{ALL_ZERO} on {calendar.describe_days(days)}, so they count as missing."
    advice = Advice.among("If they are true", "zeros_are_real", [True])
    return Notice("all_zero", problem, days=calendar.iso_days(days), advice=advice)


def _zero_days(market: str, files: Files, believed: Collection[str], zone: Zone) -> dict[str, Days]:
    """Return each file's whole days of zeros, also those split across files. A few zeros at an edge are prices."""
    suspect = {name: days for name, rows in files.items() if name not in believed and len(days := _only_zeros(rows))}
    if not suspect:
        return {}
    whole = {name: _complete_days(market, {name: files[name].on(days)}, zone) for name, days in suspect.items()}
    edges = np.concatenate([np.setdiff1d(suspect[name], whole[name]) for name in suspect])
    at_edges = {name: files[name].on(np.intersect1d(edges, suspect[name])) for name in suspect}
    split = _complete_days(market, at_edges, zone)
    found = {name: np.union1d(whole[name], np.intersect1d(suspect[name], split)) for name in suspect}
    return {name: days for name, days in found.items() if len(days)}


def _complete_days(market: str, files: Files, zone: Zone) -> Days:
    return assemble(market, files, zone)[0].days


def _only_zeros(rows: FileRows) -> Days:
    """Return the days on which the file has no price but zero."""
    price = rows.values[:, 0]
    if not (price == 0).any():
        return NO_DAYS
    days = calendar.day_of(rows.start_s)
    zero_days = np.unique(days[price == 0])
    return zero_days[~calendar.is_among(zero_days, days[np.abs(price) > 0])]


def _without_stopgaps(market: str, files: Files, zone: Zone) -> Files:
    """Return the files without the days that one is known to have wrong, where another has all of such a day."""
    days = np.array([day for rows in files.values() for day in rows.stopgap_days], NO_DAYS.dtype)
    if not len(days):
        return files
    others = {name: rows.on(days) for name, rows in files.items() if not rows.stopgap_days}
    better = _complete_days(market, others, zone)
    dropped = {True: better, False: np.setdiff1d(days, better)}
    return {name: rows.without(dropped[bool(rows.stopgap_days)]) for name, rows in files.items()}


def _without_fragments(market: str, files: Files, downloads: Collection[str], zone: Zone) -> Files:
    """Return the files without the user's incomplete days that a download replaces, so that they cannot conflict."""
    own = {name: rows for name, rows in files.items() if name not in downloads}
    if len(own) in (0, len(files)):
        return files
    downloaded_s = np.concatenate([rows.start_s for name, rows in files.items() if name not in own])
    replaced = np.setdiff1d(calendar.day_of(downloaded_s), _complete_days(market, own, zone))
    return {**files, **{name: rows.without(replaced) for name, rows in own.items()}}
