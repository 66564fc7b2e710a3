"""Reading any series over time, such as a forecast or a load. Prices come in EUR/MWh, and power and energy in MW."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints, containing, group_sums, to_offsets
from revenue_index.catalogue import FIRST_MARKET
from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.read.cells import read_sheets
from revenue_index.prices.read.columns import one_series, unit_texts, value_columns
from revenue_index.prices.read.file import about_file
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.finding import read_table
from revenue_index.prices.read.headings import check_euro, to_words
from revenue_index.prices.read.plan import AmbiguousError, Format, Plan, place
from revenue_index.prices.read.reshape import times_in_rows
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.times import infer_times, lengths_s, read_starts
from revenue_index.prices.read.values import (
    assume_unit,
    conversion_notices,
    in_standard_unit,
    infer_decimal,
    infer_unit,
    unit_in_title,
)
from revenue_index.text import read_bytes
from revenue_index.zones import Plausible

_MAX_VALUE = 1e9

_MEGA = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "TW": 1e6}
POWER_UNITS = {unit.lower(): unit for power in _MEGA for unit in (power, f"{power}h")}
_PER = r"(?:/|\b(?:per|pro|je)\b)"
# Such as "20 MW", "kWel" or "MWh/h". A year before a unit is no size.
_QUANTITY = re.compile(
    rf"(?P<under>{_PER} ?)?(?:(?<![\w.,])(?P<size>(?!20[1-9]\d\b)\d+(?:[.,]\d+)?)[ -]?|\b)"
    rf"(?P<unit>[kmgt]?wh?)(?: ?(?:p|peak|el|e|th|ac|dc))?\b(?: ?{_PER} ?(?P<per>\d* ?[^\W\d]+))?"
)
_OTHER_QUANTITY = r"(?<!/)(?<!per )\b(?:[kmg] ?va(?:r|h|rh)?|[mgtp]j|mmbtu|therms?)\b"
_PER_HOUR = ("h", "hr", "hour", "std", "stunde", "heure")
_PER_ROW = r"step|row|interval|intervall|period|zeitschritt"
_PER_OTHER_TIME = r"\d+ ?(?:min|h)\w*|a|y|yr|year|jahr|d|day|tag|month|monat|week|woche|quarter|viertelstunde"
_MONEY = r"price|preis|€|\b(?:eur|euro|ct|cents?)\b"
_COST = rf"(?:cost|coût|kosten|prix|prijs|precio|tarif|fee|entgelt|revenue|erlös).*{_PER} ?kwh"


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Values that each hold from a start to an end. Between an end and the next start there is none."""

    start_s: Ints
    end_s: Ints
    values: Floats
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of_rows(cls, start_s: Ints, values: Floats) -> "TimeSeries":
        """Return the series of sorted rows, whose spacing gives their length."""
        length_s = lengths_s(calendar.wall_s(start_s) + 1)
        length_s[length_s >= 23 * calendar.HOUR_S] = 25 * calendar.HOUR_S  # a day, up to the next row
        end_s = np.minimum(start_s + length_s, np.append(start_s[1:], start_s[-1] + min(length_s[-1], calendar.DAY_S)))
        return cls(start_s, end_s, values)

    @classmethod
    def of_market(cls, prices: MarketPrices) -> "TimeSeries":
        """Return a market's prices as a series."""
        return cls(prices.start_s, prices.start_s + (prices.hours * calendar.HOUR_S).astype(np.int64), prices.price)

    def mean_over(self, start_s: Ints, hours: Floats) -> Floats:
        """Return the mean over each period, or NaN unless all of it is covered."""
        if not len(self.start_s):
            return np.full(len(start_s), np.nan)
        length_s = np.rint(hours * calendar.HOUR_S).astype(np.int64)
        tick_s = max(60, int(np.gcd.reduce(np.concatenate([self.start_s, self.end_s, start_s, length_s]))))
        counts = length_s // tick_s
        offsets = to_offsets(counts)
        ticks_s = np.repeat(start_s - offsets[:-1] * tick_s, counts) + np.arange(offsets[-1]) * tick_s
        row = containing(self.start_s, ticks_s)
        is_covered = (row >= 0) & (ticks_s < self.end_s[row])
        return group_sums(np.where(is_covered, self.values[row], np.nan), offsets) / counts


def load_series(path: Path, options: FileSettings, *, is_price: bool, name: str = "") -> TimeSeries:
    """Return the series in the column that `options` names, or in the only one."""
    content = read_bytes(path)
    with about_file(path, name):
        series = read_table(read_sheets(content), options, partial(_read_series, is_price=is_price))
    return replace(series, notices=tuple(warning.in_file(path, name or path.name) for warning in series.notices))


def _read_series(table: Table | None, plan: Plan, *, is_price: bool) -> TimeSeries:
    """Return one column with its times, whatever it says of markets and zones."""
    if table is None or not (table := times_in_rows(table)).rows:
        raise InputError("it has no rows.", "Give a table of times and values.")
    column = table.named(plan.stated("column")) if plan.stated("column") else _only_column(table, plan)
    infer_decimal(table.column(column), table.lines, plan, table.usual_decimal)
    values = table.numbers(column, plan.settings.decimal)[:, None]
    if (huge := np.abs(values[:, 0]) > _MAX_VALUE).any():
        raise InputError(f"{place(table.lines[huge.argmax()])}: the value is beyond ±{_MAX_VALUE:g}.", "Correct it.")
    infer_times(table, values, None, plan, Format())
    placed = read_starts(table, values, plan.settings)
    rows = one_series(table, FileRows(placed.moment_s, values, lines=np.array(table.lines)).where(placed.usable))
    if not len(rows.start_s):
        raise InputError("it has no usable rows.", "Check its times and their zone.")
    _infer_series_unit(rows, unit_texts(table, column), table.notes, plan, is_price=is_price)
    series, unit = TimeSeries.of_rows(rows.start_s, rows.values[:, 0]), plan.settings.unit
    if is_price or unit not in (None, *POWER_UNITS.values()):
        converted = in_standard_unit(FIRST_MARKET, rows.start_s, rows.values, unit)[:, 0]
        notices = conversion_notices(FIRST_MARKET, unit)
    else:
        converted, notices = in_mw(series.values, (series.end_s - series.start_s) / calendar.HOUR_S, unit)
    return replace(series, values=converted, notices=plan.report(*placed.notices, *notices))


def _only_column(table: Table, plan: Plan) -> int:
    """Return the one column of values, or ask which is meant."""
    columns = value_columns(table, plan)
    if not columns:
        raise InputError("it needs one column of values, but has none.", "Give a table of times and values.")
    if len(columns) > 1:
        problem = f"it needs one column of values, but has {table.listed(columns)}."
        raise AmbiguousError(problem, "column", map(table.name, columns), "To choose one")
    return columns[0]


def _infer_series_unit(rows: FileRows, texts: list[str], title: str, plan: Plan, *, is_price: bool) -> None:
    """Decide the unit of a price, a power or an energy. A ratio or a plain number gets none."""
    stated = plan.stated("unit")
    if is_price or (stated not in POWER_UNITS.values() if stated else names_money(" ".join(texts))):
        infer_unit(texts, title, plan)
        if "unit" not in plan.decisions:
            assume_unit(FIRST_MARKET, rows.start_s, rows.values, Plausible() if is_price else None, plan)
        return
    check_euro(" ".join(texts))
    plan.decide("unit", stated or power_unit(texts, title))
    if "unit" not in plan.decisions:
        check_euro(title)
        if (in_title := unit_in_title(title)) in ("ct/kWh", "EUR/kWh"):
            problem = f"its title names {in_title}, which may or may not be this column's unit."
            raise AmbiguousError(problem, "unit", {in_title: "", "MW": "as it is"})


def names_money(text: str) -> bool:
    """Return whether a heading names a price or a cost."""
    return bool(re.search(f"{_MONEY}|{_COST}", to_words(text)))


def power_unit(texts: Sequence[str], title: str) -> str | None:
    """Return the unit of power or energy that a heading and its labels name, or None for a ratio or anything else."""
    in_title = re.findall(r"\b(?:in|unit|einheit)\b\W+([kmgt]wh?\b\S*)", to_words(title))
    found = [match for text in texts for match in _quantities(text)] or _quantities(" ".join(in_title))
    if not found and (other := re.search(_OTHER_QUANTITY, to_words(" ".join(texts)))):
        problem = f"its values are in {shown(other[0])}, which is not converted."
        raise AmbiguousError(problem, "unit", {"kW": "", "MW": "as it is"}, "To take them as power", "Give them in MW.")
    # "PV 20 MW park [kW]" gives the park's size, and then its unit.
    measures = [match for match in found if not match["size"]]
    if any(match["under"] or _is_ratio(match["per"]) for match in measures):
        return None
    units = list(dict.fromkeys(_unit(match) for match in measures or found))
    is_certain = len(units) == 1 and (bool(measures) or units == ["MW"])
    if not units or (is_certain and not any(re.fullmatch(_PER_OTHER_TIME, match["per"] or "") for match in found)):
        return next(iter(units), None)
    meanings = {unit: "in each row" if unit.endswith("h") else "" for unit in units} | {"MW": "as it is"}
    raise AmbiguousError(f"the unit of {shown(texts[0].strip())} is unclear.", "unit", meanings, "To name it")


def _quantities(text: str) -> list[re.Match[str]]:
    """Return the matches for each power or energy in a text."""
    words = re.sub(r"(?<=\b[kmgt]w) ?[ ·*⋅] ?h\b", "h", to_words(text))
    # A lone W within a heading is more often short for a word, as in "w/o".
    return [
        match
        for match in _QUANTITY.finditer(words)
        if match["unit"][0] != "w" or re.match(r"$|[\])]", words[match.end() :])
    ]


def _is_ratio(per: str | None) -> bool:
    return bool(per) and per not in _PER_HOUR and not re.fullmatch(f"{_PER_ROW}|{_PER_OTHER_TIME}", per or "")


def _unit(match: re.Match[str]) -> str:
    unit = POWER_UNITS[match["unit"]]
    return unit.removesuffix("h") if match["per"] in _PER_HOUR else unit


def in_mw(values: Floats, hours: Floats, unit: str | None) -> tuple[Floats, list[Notice]]:
    """Return a power, or an energy in each row of so many hours, in MW, with a notice if that converts it."""
    if unit in (None, "MW"):
        return values, []
    power = str(unit).removesuffix("h")
    factor, source = (_MEGA[power], unit) if power == unit else (_MEGA[power] / hours, f"{unit} in each row")
    return values * factor, [Notice("unit_converted", f"its values are converted from {source} to MW.")]
