"""Reading any series over time, such as a forecast or a load. Prices come in EUR/MWh, and power and energy in MW."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints, containing, group_sums, to_offsets
from revenue_index.calendar import DAY_S, HOUR_S
from revenue_index.catalogue import FIRST_MARKET
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.read.cells import read_sheets
from revenue_index.prices.read.columns import unit_texts, value_columns
from revenue_index.prices.read.file import about_file
from revenue_index.prices.read.file_rows import SHORTEST_DAY_S, FileRows
from revenue_index.prices.read.finding import read_table
from revenue_index.prices.read.headings import check_euro
from revenue_index.prices.read.plan import AmbiguousError, FilePlan, Format, at_line
from revenue_index.prices.read.reshape import infer_layout
from revenue_index.prices.read.row_filters import one_series
from revenue_index.prices.read.series_units import POWER_UNITS, in_mw, names_money, power_unit
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.times import infer_times, lengths_s, read_starts
from revenue_index.prices.read.units import assume_unit, conversion_notices, in_standard_unit, infer_unit, unit_in_title
from revenue_index.prices.read.values import infer_decimal
from revenue_index.text import read_bytes
from revenue_index.zones import Plausible

_MAX_VALUE = 1e9
_LONGEST_DAY_S = 25 * HOUR_S
_SHORTEST_TICK_S = 60
_GIVE_A_TABLE = "Give a table of times and values."


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Values that each hold from a start to an end. Between an end and the next start there is none."""

    start_s: Ints
    end_s: Ints
    values: Floats
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of_rows(cls, start_s: Ints, values: Floats) -> "TimeSeries":
        """Make the series of sorted rows, whose spacing gives their length."""
        # `lengths_s` expects ends, and would count a start at midnight to the day before.
        length_s = lengths_s(calendar.wall_s(start_s) + 1)
        length_s[length_s >= SHORTEST_DAY_S] = _LONGEST_DAY_S  # a day's value holds up to the next day's row
        last_end_s = start_s[-1] + min(length_s[-1], DAY_S)
        next_start_s = np.append(start_s[1:], last_end_s)
        return cls(start_s, np.minimum(start_s + length_s, next_start_s), values)

    @classmethod
    def of_market(cls, prices: MarketPrices) -> "TimeSeries":
        """Make the series of a market's prices."""
        length_s = (prices.hours * HOUR_S).astype(np.int64)
        return cls(prices.start_s, prices.start_s + length_s, prices.price)

    def mean_over(self, start_s: Ints, hours: Floats) -> Floats:
        """Average the series over each period. A period that it does not cover in full gets NaN."""
        if not len(self.start_s):
            return np.full(len(start_s), np.nan)

        # Each period is cut into ticks, which are short enough for no value to change within one.
        length_s = np.rint(hours * HOUR_S).astype(np.int64)
        all_bounds_s = np.concatenate([self.start_s, self.end_s, start_s, length_s])
        tick_s = max(_SHORTEST_TICK_S, int(np.gcd.reduce(all_bounds_s)))
        tick_counts = length_s // tick_s
        offsets = to_offsets(tick_counts)
        ticks_into_period = np.arange(offsets[-1]) - np.repeat(offsets[:-1], tick_counts)
        ticks_s = np.repeat(start_s, tick_counts) + ticks_into_period * tick_s

        rows = containing(self.start_s, ticks_s)
        is_covered = (rows >= 0) & (ticks_s < self.end_s[rows])
        return group_sums(np.where(is_covered, self.values[rows], np.nan), offsets) / tick_counts


def load_series(path: Path, options: FileSettings, *, is_price: bool, name: str = "") -> TimeSeries:
    """Read the series in the column that `options` names, or in the only one."""
    content = read_bytes(path)
    with about_file(path, name):
        sheets = read_sheets(content, options.separator, options.encoding)
        series = read_table(sheets, options, partial(_read_series, is_price=is_price))
    return replace(series, notices=tuple(notice.in_file(path, name or path.name) for notice in series.notices))


def _read_series(table: Table | None, plan: FilePlan, *, is_price: bool) -> TimeSeries:
    """Read one column with its times, whatever it says of markets and zones."""
    if table is not None:
        table = infer_layout(table, plan)
    if table is None or not table.rows:
        raise InputError("it has no rows.", _GIVE_A_TABLE, code="no_table")

    stated = plan.stated("column")
    column = table.named(stated) if stated else _only_column(table, plan)
    rows = _read_rows(table, column, plan)
    _infer_series_unit(rows, unit_texts(table, column), table.notes, plan, is_price=is_price)

    series = TimeSeries.of_rows(rows.start_s, rows.values[:, 0])
    unit = plan.settings.unit
    if is_price or unit not in (None, *POWER_UNITS.values()):
        values = in_standard_unit(FIRST_MARKET, rows.start_s, rows.values, unit)[:, 0]
        conversions = conversion_notices(FIRST_MARKET, unit)
    else:
        values, conversions = in_mw(series.values, (series.end_s - series.start_s) / HOUR_S, unit)
    return replace(series, values=values, notices=plan.report(*rows.notices, *conversions))


def _only_column(table: Table, plan: FilePlan) -> int:
    """Find the one column of values, or ask which is meant."""
    columns = value_columns(table, plan)
    if not columns:
        raise InputError("it needs one column of values, but has none.", _GIVE_A_TABLE, code="no_value_column")
    if len(columns) > 1:
        problem = f"it needs one column of values, but has {table.listed(columns)}."
        raise AmbiguousError(problem, "column", map(table.name, columns), "To choose one")
    return columns[0]


def _read_rows(table: Table, column: int, plan: FilePlan) -> FileRows:
    """Read a column's values as the table gives them, in the order of their times."""
    infer_decimal(table.column(column), table.lines, plan, table.usual_decimal)
    values = table.numbers(column, plan.settings.decimal)[:, None]
    huge_rows = np.flatnonzero(np.abs(values) > _MAX_VALUE)
    if len(huge_rows):
        places = at_line(table.lines[huge_rows[0]])
        raise InputError(f"the value is beyond ±{_MAX_VALUE:g}.", "Correct it.", code="bad_number", places=places)

    infer_times(table, values, None, plan, Format())
    moments = read_starts(table, values, plan.settings)
    rows = FileRows(moments.moment_s, values, notices=tuple(moments.notices), lines=np.array(table.lines))
    rows = one_series(table, rows.where(moments.usable))
    if not len(rows.start_s):
        raise InputError("it has no usable rows.", "Check its times and their zone.", code="no_table")
    return rows


def _infer_series_unit(rows: FileRows, texts: list[str], title: str, plan: FilePlan, *, is_price: bool) -> None:
    """Decide the unit of a price, a power or an energy. A ratio or a plain number gets none."""
    stated = plan.stated("unit")
    is_money = stated not in POWER_UNITS.values() if stated else names_money(" ".join(texts))
    if is_price or is_money:
        infer_unit(texts, title, plan)
        if not plan.is_decided("unit"):
            assume_unit(FIRST_MARKET, rows.start_s, rows.values, Plausible() if is_price else None, plan)
        return

    check_euro(" ".join(texts))
    plan.decide("unit", stated or power_unit(texts, title))
    if plan.is_decided("unit"):
        return
    check_euro(title)
    title_unit = unit_in_title(title)
    if title_unit in ("ct/kWh", "EUR/kWh"):
        problem = f"its title names {title_unit}, which may or may not be this column's unit."
        raise AmbiguousError(problem, "unit", {title_unit: "", "MW": "as it is"})
