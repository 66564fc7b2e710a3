"""Reading a table with a row for each product: first infer its plan, and then apply that plan."""

from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import BLOCK_S, DAY_S, HOUR_S
from revenue_index.catalogue import LABELS, QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Advice, Notice
from revenue_index.prices.read import bad_rows, plain_csv
from revenue_index.prices.read.columns import TWO_WAY, check_title, infer_price_columns, unit_columns, unit_texts
from revenue_index.prices.read.file_rows import FileRows, each_once, had_daily_products
from revenue_index.prices.read.plan import FilePlan, Format, Origin
from revenue_index.prices.read.row_filters import infer_market_rows, infer_zone_rows, one_series, row_directions
from revenue_index.prices.read.table import Table, note_unused_columns
from revenue_index.prices.read.time_columns import infer_time_columns
from revenue_index.prices.read.times import infer_times, read_starts
from revenue_index.prices.read.units import (
    assume_unit,
    conversion_notices,
    in_standard_unit,
    infer_currency,
    infer_unit,
)
from revenue_index.prices.read.values import infer_decimal
from revenue_index.zones import Zone

_UNIT_KEYS = ("unit", "negative_unit")
_FIRST_DAILY_FCR = np.datetime64("2019-07-01")  # before that, it was tendered by the week
_WEEK = np.timedelta64(7, "D")
_FEWEST_WEEKS = 3  # that show a file to be weekly


def read_long_table(table: Table, market: str, zone: Zone, plan: FilePlan, form: Format) -> FileRows:
    """Read a table with a row for each product, with a notice for each thing that its plan has to say."""
    table = _infer_plan(table, market, zone, plan, form)
    settings = plan.settings
    rows = _apply_plan(table, market, settings)
    if QUOTES[market].is_sparse:
        rows = bad_rows.without_days_of_bad_rows(rows, plan.bad_lines, 2 if settings.direction_column else 1)

    # A publisher's own unit needs no notice.
    is_usual_unit = form.publisher and not plan.stated("unit")
    conversions = [] if is_usual_unit else conversion_notices(market, settings.unit, settings.negative_unit)
    notices = plan.report(*rows.notices, *conversions)
    rows = replace(rows, publisher=form.publisher, notices=notices, may_be_exaa=form.may_be_exaa, plan=plan)
    if form.source_by_line and rows.lines is not None:
        rows = plain_csv.with_sources(rows, [form.source_by_line[line] for line in rows.lines.tolist()])
    return _with_wrong_days(rows, form)


def _infer_plan(table: Table, market: str, zone: Zone, plan: FilePlan, form: Format) -> Table:
    """Complete the plan for a table of prices, and give the rows that it keeps. All guesses are made here."""
    plan.decide("publisher", form.publisher or None, Origin.FORMAT)
    table = infer_zone_rows(table, zone, plan)
    if not plan.stated("column"):
        check_title(table, market, zone)
    table = infer_market_rows(table, market, zone, plan)

    columns = infer_price_columns(table, market, zone, plan, form)
    cells = [cell for column in columns for cell in table.column(column)]
    infer_decimal(cells, table.lines, plan, form.decimal or table.usual_decimal)
    table = bad_rows.without_bad_prices(table, columns, plan)
    _prices(table, market, plan.settings)  # which refuses any that are still bad
    _infer_named_units(table, market, columns, plan)
    plan.decide("unit", form.unit, Origin.FORMAT)

    infer_time_columns(table.where(_series_rows(table, market, plan.settings)[0]), plan)
    clock = table.named(plan.settings.clock_column) if plan.settings.clock_column else None
    table = bad_rows.without_bad_times(table, table.named(str(plan.settings.time_column)), clock, plan)
    values = _prices(table, market, plan.settings)
    for is_in_series in _series_rows(table, market, plan.settings):
        infer_times(table.where(is_in_series), values[is_in_series], zone, plan, form)

    if QUOTES[market].products == "blocks":
        rows = _timed_rows(table, market, plan.settings)
        _refuse_weekly_prices(rows, market)
        _infer_repeated_blocks(rows, market, plan)
    if not plan.is_decided("unit"):
        rows = _timed_rows(table, market, plan.settings)
        assume_unit(market, rows.start_s, rows.values, zone.plausible, plan)
    if not form.publisher:
        infer_currency(" ".join([*unit_texts(table, columns[0]), table.notes]), zone, plan)
    note_unused_columns(table, plan, unit_columns(table))
    return table


def _infer_named_units(table: Table, market: str, columns: list[int], plan: FilePlan) -> None:
    """Decide the unit of each price column, as far as the table or the settings name it."""
    quote = QUOTES[market]
    for key, column in zip(_UNIT_KEYS, columns, strict=False):
        # The plain table's headings are no guess, and a pattern in the settings easily matches more than was meant.
        if table.headings[column] in quote.columns and plan.stated(key) not in (None, quote.unit):
            raise InputError(
                f"the settings give the unit {plan.stated(key)}, but this is a plain table in {quote.unit}.",
                "Narrow their pattern, or rename the column.",
                code="setting_misfit",
            )
        infer_unit(unit_texts(table, column), table.notes, plan, key)


def _refuse_weekly_prices(rows: FileRows, market: str) -> None:
    """Refuse reserve prices that are each for a week. A lone row at midnight would otherwise count as one day's."""
    days = rows.days()
    is_one_row_a_day = len(np.unique(rows.start_s[rows.is_priced])) == len(days)
    are_whole_weeks_apart = not (np.diff(days) % _WEEK).any()
    if len(days) >= _FEWEST_WEEKS and is_one_row_a_day and are_whole_weeks_apart:
        problem = f"it holds weekly {LABELS[market]} prices, but the index needs those of days or four-hour blocks."
        raise InputError(problem, "Get a file with the price of each day or block.", code="weekly_prices")


def _without_early_weeks(rows: FileRows, market: str) -> FileRows:
    """Leave out the weekly prices with which a long history of FCR begins. Each has no other within a week."""
    days = rows.days()
    if not len(days):
        return rows
    is_far_from_next = np.diff(days) >= _WEEK
    stands_alone = np.append(is_far_from_next, True) & np.append(True, is_far_from_next)
    weeks = days[stands_alone & had_daily_products(market, days) & (days < _FIRST_DAILY_FCR)]
    if not len(weeks):
        return rows
    problem = f"its prices from {weeks[0]} to {weeks[-1]} are each for a week, so they do not count."
    notice = Notice("weekly_prices", problem, f"Daily products began on {_FIRST_DAILY_FCR}.")
    return rows.without(weeks).with_notices(notice)


def _infer_repeated_blocks(rows: FileRows, market: str, plan: FilePlan) -> None:
    """Count a price once a block where hourly or shorter rows only repeat it. Other such rows stay, to be refused."""
    steps_s = np.diff(np.unique(rows.start_s))
    has_short_rows = len(steps_s) > 0 and steps_s.min() <= HOUR_S
    if plan.is_decided("repeated_blocks") or not has_short_rows:
        return
    if had_daily_products(market, calendar.day_of(rows.start_s)).any():
        return
    try:
        _each_block_once(rows)
    except InputError:  # the prices within a block differ
        return

    plan.decide("repeated_blocks", True)
    problem = "its rows repeat one price within each four-hour block, so it counts once a block."
    may_be_per_hour = plan.settings.unit == "EUR/MW"
    advice = Advice.among("If EUR/MW is for each hour", "unit", ["EUR/MW/h"]) if may_be_per_hour else None
    plan.remarks.append(Notice("block_repeated", problem, advice=advice))


def _apply_plan(table: Table, market: str, settings: FileSettings) -> FileRows:
    """Read the market's products in the plain table's unit, by the settings alone."""
    rows = _timed_rows(table, market, settings)
    if QUOTES[market].products == "blocks":
        rows = _without_early_weeks(rows, market)
        if settings.repeated_blocks:
            rows = _each_block_once(rows)

    units = (settings.unit, settings.negative_unit or settings.unit)
    converted = [
        in_standard_unit(market, rows.start_s, prices[:, None], unit)
        for prices, unit in zip(rows.values.T, units, strict=False)
    ]
    return replace(rows, values=np.hstack(converted))


def _prices(table: Table, market: str, settings: FileSettings) -> Floats:
    """Read each row's prices as the table gives them, with a column for each of the market's directions."""
    prices = table.numbers(table.named(str(settings.column)), settings.decimal)[:, None]
    if market not in TWO_WAY:
        return prices
    if settings.direction_column:
        is_own_direction = row_directions(table, settings.direction_column)[:, None] == [0, 1]
        return np.where(is_own_direction, prices, np.nan)
    negative_prices = table.numbers(table.named(str(settings.negative_column)), settings.decimal)
    return np.column_stack([prices, negative_prices])


def _series_rows(table: Table, market: str, settings: FileSettings) -> list[Bools]:
    """Split the rows into the sets whose times belong together.

    With a row for each direction, a quarter-hour that comes twice is not the autumn's repeated hour.
    """
    if not (QUOTES[market].is_sparse and settings.direction_column):
        return [np.ones(len(table.rows), np.bool_)]
    directions = row_directions(table, settings.direction_column)
    return [directions == direction for direction in np.unique(directions)]


def _timed_rows(table: Table, market: str, settings: FileSettings) -> FileRows:
    """Read the rows that have a place in time, with their prices as the table gives them."""
    values = _prices(table, market, settings)
    start_s = np.zeros(len(values), np.int64)
    usable = np.zeros(len(values), np.bool_)
    notices = []
    for is_in_series in _series_rows(table, market, settings):
        moments = read_starts(table.where(is_in_series), values[is_in_series], settings)
        start_s[is_in_series] = moments.moment_s
        usable[is_in_series] = moments.usable
        notices += moments.notices

    rows = FileRows(start_s, values, notices=tuple(notices), lines=np.array(table.lines)).where(usable)
    if table.labels:
        one_series(table, rows)  # which asks if they are several
    return rows


def _each_block_once(rows: FileRows) -> FileRows:
    """Join the rows of each block into one, and refuse different prices within a block."""
    block_s = _block_starts_s(rows.start_s)
    blocks = each_once(replace(rows, start_s=block_s))
    _, first_rows = np.unique(block_s, return_index=True)
    return replace(blocks, lines=None if rows.lines is None else rows.lines[first_rows])


def _block_starts_s(moments_s: Ints) -> Ints:
    days, clock_s = np.divmod(calendar.wall_s(moments_s) // BLOCK_S * BLOCK_S, DAY_S)
    return calendar.clock_moment_s(days.astype("datetime64[D]"), clock_s // HOUR_S)


def _with_wrong_days(rows: FileRows, form: Format) -> FileRows:
    """Add a notice for each day on which the publisher's prices are known to be wrong, and let that day give way."""
    days = tuple(day for day in form.wrong_days if np.datetime64(day) in rows.days())
    remedy = "That day counts only if no other file has it; add SMARD's prices for it."
    notices = [Notice("wrong_day", f"on {day}, {form.wrong_days[day]}.", remedy, days=(day,)) for day in days]
    return replace(rows.with_notices(*notices), stopgap_days=days)
