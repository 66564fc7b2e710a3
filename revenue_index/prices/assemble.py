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
from revenue_index.prices.model import NO_DAYS, MarketPrices, sorted_days
from revenue_index.prices.quality import ALL_ZERO
from revenue_index.prices.read.file_rows import SAME_PRICE, FileRows, had_daily_products
from revenue_index.zones import ZONES, Zone

# An hourly mean and the quarters behind it are each rounded to the cent.
SAME_MEAN = 0.0101
HOURLY_MEANS = "hourly_means"  # the code of a notice

_QUARTERS_PER_HOUR = HOUR_S // QUARTER_S

Files = Mapping[str, FileRows]  # by name
Reasons = dict[np.datetime64, str]  # why each of some days is incomplete


def assemble(market: str, by_file: Files, zone: Zone) -> tuple[MarketPrices, list[Notice]]:
    """Join the checked rows of several files into the market's complete days, and return them with any notices."""
    by_file = {name: rows for name, rows in by_file.items() if len(rows.start_s)}
    if not by_file:
        return MarketPrices.empty(market, zone.name), []

    quote = QUOTES[market]
    files = list(by_file.values())
    grid = PriceGrid.blank(_span(files), list(by_file), len(quote.columns), by_block=quote.products == "blocks")

    notices: list[Notice] = []
    if quote.products == "auction":
        starts_product, notices = _lay_day_ahead(grid, files, zone)
    else:
        for file_number, rows in enumerate(files):
            grid.lay(file_number, rows.start_s, rows.values)
        starts_product = _product_starts(market, grid)

    if quote.is_sparse:
        is_complete, reasons = _sparse_days(grid, files)
    else:
        is_complete, reasons = _priced_days(grid, starts_product)

    product_cells = np.flatnonzero(starts_product)
    end_s = calendar.clock_moment_s(grid.days[-1:] + calendar.ONE_DAY)
    hours = np.diff(grid.start_s[product_cells], append=end_s) / HOUR_S
    is_kept = grid.spread(is_complete)[product_cells]
    kept_cells = product_cells[is_kept]

    prices = MarketPrices(
        market,
        days=grid.days[is_complete],
        offsets=to_offsets(grid.count(starts_product)[is_complete]),
        start_s=grid.start_s[kept_cells],
        hours=hours[is_kept],
        values=grid.values[kept_cells],
        incomplete=reasons,
        zone=zone.name,
    )
    return prices, notices


def _span(files: list[FileRows]) -> Days:
    """List all days from the files' first to their last."""
    first_days = calendar.day_of(np.array([rows.start_s[0] for rows in files]))
    last_days = calendar.day_of(np.array([rows.start_s[-1] for rows in files]))
    return calendar.day_range(first_days.min(), last_days.max())


def _product_starts(market: str, grid: PriceGrid) -> Bools:
    """Mark the cells that start a product. All do, except on a day on which a reserve was sold as one product."""
    if QUOTES[market].products != "blocks":
        return np.ones(len(grid.start_s), np.bool_)

    is_midnight = np.zeros(len(grid.start_s), np.bool_)
    is_midnight[grid.first_cells] = True
    has_no_later_price = grid.whole_day(is_midnight | ~grid.priced())
    is_one_product = had_daily_products(market, grid.days) & has_no_later_price
    return is_midnight | ~grid.spread(is_one_product)


def _lay_day_ahead(grid: PriceGrid, files: list[FileRows], zone: Zone) -> tuple[Bools, list[Notice]]:
    """Fill the grid with day-ahead prices, and mark the quarters that start a product. Return any notices too.

    Hourly and quarter-hourly rows are checked against each other, and the quarter-hourly ones win.
    """
    traded_hours = calendar.traded_hours(grid.days, zone)
    hourly = PriceGrid.blank(grid.days, grid.file_names, columns=1)
    for file_number, rows in enumerate(files):
        is_hourly = _hourly_rows(rows, grid, traded_hours)
        grid.lay(file_number, rows.start_s[~is_hourly], rows.values[~is_hourly])
        hourly.lay(file_number, rows.start_s[is_hourly], rows.values[is_hourly])

    _check_hours_against_quarters(grid, hourly, traded_hours)
    is_filled_with_means = _fill_from_hours(grid, hourly, traded_hours)

    # A day on which each hour's quarters are alike has hourly products.
    price = grid.values[:, 0]
    first_of_hour = _first_of_hour(price)
    is_like_first = (price == first_of_hour) | (np.isnan(first_of_hour) & np.isnan(price))
    has_hourly_products = grid.whole_day(is_like_first)
    starts_product = ~grid.spread(has_hourly_products) | (grid.start_s % HOUR_S == 0)

    # Where quarter-hours were traded, such quarters are hourly means too, unless the whole day has one price.
    has_one_price = grid.whole_day(price == np.repeat(price[grid.first_cells], grid.cells_per_day))
    repeats_means = ~traded_hours & has_hourly_products & grid.whole_day(grid.priced()) & ~has_one_price
    has_means = is_filled_with_means | repeats_means

    file_of_day = np.where(
        is_filled_with_means, hourly.file_numbers[grid.first_cells], grid.file_numbers[grid.first_cells]
    )
    notices = []
    for file_number in np.unique(file_of_day[has_means]):
        days = grid.days[has_means & (file_of_day == file_number)]
        notices.append(_hourly_means_notice(grid.file_names[file_number], days, zone))
    return starts_product, notices


def _hourly_rows(rows: FileRows, grid: PriceGrid, traded_hours: Bools) -> Bools:
    """Mark the rows of those days that a file gives by the hour."""
    day_of_row = containing(grid.start_s[grid.first_cells], rows.start_s)
    # While hours were traded, an export by quarter-hours may leave each hour's other three rows empty.
    is_padding = traded_hours[day_of_row] & np.isnan(rows.values[:, 0])
    is_off_hour = (rows.start_s % HOUR_S != 0) & ~is_padding

    row_counts = np.bincount(day_of_row, minlength=len(grid.days))
    off_hour_counts = np.bincount(day_of_row[is_off_hour], minlength=len(grid.days))
    # A lone row is the inclusive end of a longer file, and says nothing of the product length.
    is_hourly_day: Bools = (off_hour_counts == 0) & ((row_counts > 1) | traded_hours)
    return is_hourly_day[day_of_row]


def _first_of_hour(price: Floats) -> Floats:
    """Give each quarter the price of its hour's first quarter."""
    return np.repeat(price[::_QUARTERS_PER_HOUR], _QUARTERS_PER_HOUR)


def _check_hours_against_quarters(grid: PriceGrid, hourly: PriceGrid, traded_hours: Bools) -> None:
    """Refuse hourly rows that differ from the quarters: from each one while hours were traded, else from their mean."""
    quarter_price = grid.values[:, 0]
    hour_price = _first_of_hour(hourly.values[:, 0])
    mean_of_hour = np.repeat(quarter_price.reshape(-1, _QUARTERS_PER_HOUR).mean(axis=1), _QUARTERS_PER_HOUR)

    is_in_hourly_era = grid.spread(traded_hours)
    expected = np.where(is_in_hourly_era, quarter_price, mean_of_hour)
    tolerance = np.where(is_in_hourly_era, SAME_PRICE, SAME_MEAN)
    is_clash = np.abs(expected - hour_price) > tolerance
    if is_clash.any():
        cell = int(is_clash.argmax())
        hourly_file = hourly.file_of(cell - cell % _QUARTERS_PER_HOUR)
        raise grid.conflict(cell, expected[cell], hourly_file, hour_price[cell])


def _fill_from_hours(grid: PriceGrid, hourly: PriceGrid, traded_hours: Bools) -> Bools:
    """Use the hourly prices where the quarters fall short, and mark the days on which those are only means."""
    hour_price = _first_of_hour(hourly.values[:, 0])
    lacks_quarters = ~grid.whole_day(grid.priced())
    has_all_hours = grid.whole_day(~np.isnan(hour_price))
    is_filled_with_means = ~traded_hours & lacks_quarters & has_all_hours

    is_gap_in_hourly_era = grid.spread(traded_hours) & ~grid.priced()
    takes_hour = grid.spread(is_filled_with_means) | is_gap_in_hourly_era
    grid.values[takes_hour, 0] = hour_price[takes_hour]

    # Hourly rows that fall short of a day still show in its count of products.
    is_on_blank_day = grid.spread(grid.whole_day(~grid.priced()))
    grid.values[is_on_blank_day, 0] = hour_price[is_on_blank_day]
    return is_filled_with_means


def _hourly_means_notice(file: str, days: Days, zone: Zone) -> Notice:
    problem = (
        f"the prices for {calendar.describe_days(days)} are hourly means of quarter-hour products "
        f"(traded since {zone.quarter_hours_since}), which understates the revenue."
    )
    remedy = "Add the quarter-hourly prices."
    iso_days = calendar.iso_days(days)
    return Notice(HOURLY_MEANS, problem, remedy, zone.name, FIRST_MARKET, iso_days, file=file, file_name=file)


def _priced_days(grid: PriceGrid, starts_product: Bools) -> tuple[Bools, Reasons]:
    """Mark the days with a price for every product, and say what the partly priced ones lack."""
    is_lacking = starts_product & ~grid.priced()
    products = grid.count(starts_product)
    lacking = grid.count(is_lacking)

    reasons = {}
    for day in np.flatnonzero((lacking > 0) & (lacking < products)).tolist():
        share = f"{lacking[day]} of {counted(products[day], 'product')}"
        reasons[grid.days[day]] = f"no price for {share}, the first at {grid.first_time(day, is_lacking)}"
    return lacking == 0, reasons


def _sparse_days(grid: PriceGrid, files: Iterable[FileRows]) -> tuple[Bools, Reasons]:
    """Mark the complete days of a market that has prices in only some quarters, and say what the others lack.

    Such a day has ended, has a row for every quarter, and has a price in at least half of them.
    """
    has_no_row = np.ones(len(grid.start_s), np.bool_)
    for rows in files:
        has_no_row[grid.cells_at(rows.start_s)] = False

    quarters = grid.cells_per_day
    without_row = grid.count(has_no_row)
    priced = grid.count(np.logical_not(np.isnan(grid.values).all(axis=1)))
    has_ended = grid.days < calendar.today()
    is_complete = has_ended & (without_row == 0) & (2 * priced >= quarters)

    reasons = {}
    for day in np.flatnonzero(~is_complete & (priced > 0)).tolist():
        if not has_ended[day]:
            reason = "the day has not ended"
        elif without_row[day]:
            first = grid.first_time(day, has_no_row)
            reason = f"no row for {without_row[day]} of {quarters[day]} quarters, the first at {first}"
        else:
            reason = f"a price in only {priced[day]} of {quarters[day]} quarters"
        reasons[grid.days[day]] = reason
    return is_complete, reasons


def traded_rows(prices: MarketPrices, rows: FileRows) -> tuple[Ints, Floats]:
    """Select a file's rows as they were traded: by the hour on its complete days of hourly products.

    A row without a price is left out, unless it says that nothing was called.
    """
    traded_hours = calendar.traded_hours(prices.days, ZONES[prices.zone])
    hourly = prices.on(prices.days[traded_hours])

    is_kept = ~np.isin(calendar.day_of(rows.start_s), hourly.days)
    if not QUOTES[prices.market].is_sparse:
        is_kept &= ~np.isnan(rows.values).all(axis=1)

    start_s = np.append(hourly.start_s, rows.start_s[is_kept])
    values = np.vstack([hourly.values, rows.values[is_kept]])
    order = start_s.argsort()
    return start_s[order], values[order]


def join_files(
    market: str, files: Files, downloads: Collection[str] = (), real_zeros: Collection[str] = (), *, zone: Zone
) -> tuple[MarketPrices, list[Notice], dict[str, Days]]:
    """Assemble a folder's files, after leaving out the days of each that should not count.

    Return the prices, any notices, and each file's days that are left out for having only zeros.
    """
    zero_days = {}
    if market in of_kind("wholesale"):
        suspects = {name: rows for name, rows in files.items() if name not in downloads and name not in real_zeros}
        zero_days = _zero_days(market, suspects, zone)

    files = {name: rows.without(zero_days.get(name, NO_DAYS)) for name, rows in files.items()}
    files = _without_stopgaps(market, files, zone)
    files = _without_fragments(market, files, downloads, zone)
    prices, notices = assemble(market, files, zone)

    reasons = dict(prices.incomplete)
    for days in zero_days.values():
        for day in np.setdiff1d(days, prices.days):
            reasons[day] = ALL_ZERO
    return replace(prices, incomplete=dict(sorted(reasons.items()))), notices, zero_days


def zeros_notice(days: Days) -> Notice:
    """Say that days of only zeros count as missing."""
    problem = f"{ALL_ZERO} on {calendar.describe_days(days)}, so they count as missing."
    advice = Advice.among("If they are true", "zeros_are_real", [True])
    return Notice("all_zero", problem, days=calendar.iso_days(days), advice=advice)


def _zero_days(market: str, files: Files, zone: Zone) -> dict[str, Days]:
    """Find each file's whole days of zeros, also those split across files. A few zeros at a file's edge are prices."""
    candidates = {name: _days_of_only_zeros(rows) for name, rows in files.items()}
    candidates = {name: days for name, days in candidates.items() if len(days)}
    if not candidates:
        return {}

    whole = {}
    partial_days = NO_DAYS
    for name, days in candidates.items():
        whole[name] = _complete_days(market, {name: files[name].on(days)}, zone)
        partial_days = np.union1d(partial_days, np.setdiff1d(days, whole[name]))

    parts = {name: files[name].on(np.intersect1d(partial_days, days)) for name, days in candidates.items()}
    split_days = _complete_days(market, parts, zone)

    zero_days = {name: np.union1d(whole[name], np.intersect1d(days, split_days)) for name, days in candidates.items()}
    return {name: days for name, days in zero_days.items() if len(days)}


def _complete_days(market: str, files: Files, zone: Zone) -> Days:
    prices, _ = assemble(market, files, zone)
    return prices.days


def _days_of_only_zeros(rows: FileRows) -> Days:
    """Find the days on which the file has no price but zero."""
    price = rows.values[:, 0]
    if not (price == 0).any():
        return NO_DAYS

    day_of_row = calendar.day_of(rows.start_s)
    days_with_zero = np.unique(day_of_row[price == 0])
    has_other_price = calendar.is_among(days_with_zero, day_of_row[np.abs(price) > 0])
    return days_with_zero[~has_other_price]


def _without_stopgaps(market: str, files: Files, zone: Zone) -> Files:
    """Leave out the days that a file is known to have wrong, where the other files have all of such a day.

    Where they have only a part of it, that part is left out instead, so that it cannot conflict.
    """
    stopgap_days = NO_DAYS
    for rows in files.values():
        if rows.stopgap_days:
            stopgap_days = np.union1d(stopgap_days, sorted_days(rows.stopgap_days))
    if not len(stopgap_days):
        return files

    sound_files = {name: rows.on(stopgap_days) for name, rows in files.items() if not rows.stopgap_days}
    replaced = _complete_days(market, sound_files, zone)
    not_replaced = np.setdiff1d(stopgap_days, replaced)
    return {name: rows.without(replaced if rows.stopgap_days else not_replaced) for name, rows in files.items()}


def _without_fragments(market: str, files: Files, downloads: Collection[str], zone: Zone) -> Files:
    """Leave out the user's incomplete days that a download replaces, so that they cannot conflict with it."""
    users_files = {name: rows for name, rows in files.items() if name not in downloads}
    downloaded_s = [rows.start_s for name, rows in files.items() if name in downloads]
    if not users_files or not downloaded_s:
        return files

    downloaded_days = calendar.day_of(np.concatenate(downloaded_s))
    replaced = np.setdiff1d(downloaded_days, _complete_days(market, users_files, zone))
    return {name: rows if name in downloads else rows.without(replaced) for name, rows in files.items()}
