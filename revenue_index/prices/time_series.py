"""Any series of numbers over time, such as a forecast or a load, and its mean over other periods."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints, containing, group_sums, offsets_of
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.prices.file_rows import each_once
from revenue_index.prices.load import about_file, in_file
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.tables.cells import read_sheets
from revenue_index.prices.tables.long_table import read_column
from revenue_index.prices.tables.product_starts import lengths_s
from revenue_index.prices.tables.table import find_table, key_of
from revenue_index.text import read_bytes


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Each value holds from its start to its end. Between an end and the next start there is none."""

    start_s: Ints
    end_s: Ints
    values: Floats
    warnings: tuple[str, ...] = ()

    @classmethod
    def of_rows(cls, start_s: Ints, values: Floats) -> "TimeSeries":
        """From sorted rows, whose spacing gives their length."""
        length_s = lengths_s(calendar.wall_s(start_s) + 1)
        length_s[length_s >= 23 * calendar.HOUR_S] = 25 * calendar.HOUR_S  # a day, up to the next row
        end_s = np.minimum(start_s + length_s, np.append(start_s[1:], start_s[-1] + min(length_s[-1], calendar.DAY_S)))
        return cls(start_s, end_s, values)

    @classmethod
    def of_market(cls, prices: MarketPrices) -> "TimeSeries":
        return cls(prices.start_s, prices.start_s + (prices.hours * calendar.HOUR_S).astype(np.int64), prices.price)

    def mean_over(self, start_s: Ints, hours: Floats) -> Floats:
        """The mean over each period, or NaN unless all of it is covered."""
        if not len(self.start_s):
            return np.full(len(start_s), np.nan)
        length_s = np.rint(hours * calendar.HOUR_S).astype(np.int64)
        tick_s = max(60, int(np.gcd.reduce(np.concatenate([self.start_s, self.end_s, start_s, length_s]))))
        counts = length_s // tick_s
        offsets = offsets_of(counts)
        ticks_s = np.repeat(start_s - offsets[:-1] * tick_s, counts) + np.arange(offsets[-1]) * tick_s
        row = containing(self.start_s, ticks_s)
        return (
            group_sums(np.where((row >= 0) & (ticks_s < self.end_s[row]), self.values[row], np.nan), offsets) / counts
        )


def load_series(path: Path, options: FileSettings, *, is_price: bool, name: str = "") -> TimeSeries:
    """The column that `options` names, or the only one. Prices come in EUR/MWh, and power and energy in MW."""
    content = read_bytes(path)
    with about_file(path, name or path.name):
        table = find_table(read_sheets(content), options.sheet)
        if table is None or not table.rows:
            raise InputError("it has no rows. Give a table of times and values.")
        rows, heading = read_column(table, options, is_price)
        rows = each_once(rows)
        if not len(rows.start_s):
            raise InputError("it has no usable rows. Check its times and their zone.")
    warnings = tuple(in_file(warning, path, name or path.name) for warning in rows.warnings)
    series = TimeSeries.of_rows(rows.start_s, rows.values[:, 0])
    return replace(series, values=series.values * _mw_per_unit(heading, series), warnings=warnings)


def _mw_per_unit(heading: str, series: TimeSeries) -> Floats | float:
    """A power, or an energy in each row, becomes MW. A ratio such as kW/kWp stays as it is."""
    units = re.findall(r"\b([kmg]?)w(h|p?)\b", key_of(heading))
    if len(units) != 1:
        return 1.0
    factor = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}[units[0][0]]
    return factor * calendar.HOUR_S / (series.end_s - series.start_s) if units[0][1] == "h" else factor
