"""Reading the tables of a copy of a site, and finding the rows that do not follow from its daily values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import SERIES, column_name
from revenue_index.errors import InputError, shown
from revenue_index.index import periods
from revenue_index.output import unguard_text
from revenue_index.prices.read.file import about_file
from revenue_index.results.folder import split_into_cells
from revenue_index.results.layout import DAILY, LONG_TABLE, MONTHLY, YEARLY, ZONE_TABLE
from revenue_index.results.long_table import long_table_bytes
from revenue_index.results.ranking import COLUMNS, Ranking
from revenue_index.results.rerun_outcome import CHANGED_ROW_COLUMNS, ROUNDING_EUR_PER_MW, join_rows
from revenue_index.results.summary import ZoneSummary
from revenue_index.text import read_bytes

if TYPE_CHECKING:
    from revenue_index.prices.read.cells import Sheet
    from revenue_index.prices.read.stamps import Cell

COPY_AGAIN = "Copy it from the site again."
# A sum of a year's rounded values, or an annualised mean of them, is off by at most this.
_ROUNDING_OF_A_YEAR = (DAYS_PER_YEAR + 2) * ROUNDING_EUR_PER_MW
_TOTALS = ("days", "eur_per_mw", "eur_per_mw_year")
_MONTH = re.compile(r"\d{4}-\d\d")


@dataclass(frozen=True)
class TableForm:
    """The columns of one of a site's tables, and how closely its numbers follow from the daily values."""

    name: str
    keys: tuple[str, ...]
    numbers: tuple[str, ...]
    tolerance: float = _ROUNDING_OF_A_YEAR
    has_all_numbers: bool = True  # if not, a column that the file lacks counts as empty


DAILY_FORM = TableForm(
    DAILY, ("day", "battery"), tuple(map(column_name, SERIES)), ROUNDING_EUR_PER_MW, has_all_numbers=False
)
MONTHLY_FORM = TableForm(MONTHLY, ("month", "battery", "market"), _TOTALS)
YEARLY_FORM = TableForm(YEARLY, ("year", "battery", "market"), _TOTALS)
_ZONE_KEYS = ("zone", "battery", "market")
ZONES_FORM = TableForm(ZONE_TABLE, _ZONE_KEYS, tuple(name for name in COLUMNS if name not in _ZONE_KEYS))
LONG_FORM = TableForm(LONG_TABLE, (*_ZONE_KEYS, "stage", "day"), ("eur_per_mw",), ROUNDING_EUR_PER_MW)


def changed_totals(folder: Path, link: str, daily: pd.DataFrame) -> pd.DataFrame:
    """Find the rows of a zone's monthly.csv and yearly.csv that are not the totals of these daily values."""
    monthly = changed_in_file(folder, link, MONTHLY_FORM, periods.monthly(daily))
    yearly = changed_in_file(folder, link, YEARLY_FORM, periods.yearly(daily).astype({"year": str}))
    return join_rows([monthly, yearly])


def changed_in_joint_table(folder: Path, name: str, summaries: Mapping[str, ZoneSummary]) -> pd.DataFrame:
    """Find the rows of zones.csv or of the long table that do not follow from these zones' daily values."""
    if name == ZONE_TABLE:
        return changed_in_file(folder, "", ZONES_FORM, Ranking(summaries).table)

    # Parsing half a million rows takes longer than the rest of the check, so it waits until the bytes differ.
    expected = long_table_bytes(summaries.values())
    if _read_copied(folder / name) == expected:
        return pd.DataFrame(columns=CHANGED_ROW_COLUMNS)
    return changed_in_file(folder, "", LONG_FORM, _parse_table(split_into_cells(expected), LONG_FORM))


def changed_in_file(folder: Path, link: str, form: TableForm, expected: pd.DataFrame) -> pd.DataFrame:
    """Read the table that `link` leads to from the folder, and find the rows in which it is not as expected."""
    return changed_rows(read_site_file(folder / link, form), expected, link, form)


def changed_rows(table: pd.DataFrame, expected: pd.DataFrame, link: str, form: TableForm) -> pd.DataFrame:
    """List the rows that differ, or were removed or added. Their order does not matter, and a repeated one is added."""
    keys = pd.MultiIndex.from_frame(table[list(form.keys)])
    expected_keys = pd.MultiIndex.from_frame(expected[list(form.keys)])
    expected_rows = expected_keys.get_indexer(keys)
    is_added = (expected_rows < 0) | keys.duplicated()
    is_removed = ~np.isin(np.arange(len(expected)), expected_rows)

    columns = [name for name in form.numbers if name in table or name in expected]
    numbers = table.reindex(columns=columns).to_numpy(float)[~is_added]
    expected_numbers = expected.reindex(columns=columns).to_numpy(float)[expected_rows[~is_added]]
    is_edited = ~np.isclose(numbers, expected_numbers, rtol=0, atol=form.tolerance, equal_nan=True).all(axis=1)

    keys_by_change = {
        "differs": keys[~is_added][is_edited],
        "removed": expected_keys[is_removed],
        "added": keys[is_added],
    }
    rows = []
    for change, changed_keys in keys_by_change.items():
        rows += [(link + form.name, _name_row(key), change) for key in changed_keys]
    return pd.DataFrame(rows, columns=CHANGED_ROW_COLUMNS)


def _name_row(key: tuple[object, ...]) -> str:
    """Name a row by its keys, such as "2025-01-31, 2h2c"."""
    return ", ".join(f"{part:%Y-%m-%d}" if isinstance(part, pd.Timestamp) else str(part) for part in key)


def read_site_file(folder: Path, form: TableForm) -> pd.DataFrame:
    """Read a table's keys and numbers, also after a spreadsheet has saved it again."""
    path = folder / form.name
    content = _read_copied(path)
    with about_file(path):
        try:
            return _parse_table(split_into_cells(content), form)
        except InputError as error:
            # The readers' remedies are about price files and their settings, which do not apply here.
            notice = error.notice
            raise InputError(notice.problem, COPY_AGAIN, code=notice.code, places=notice.places) from None


def _read_copied(path: Path) -> bytes:
    check_is_copied(path)
    return read_bytes(path)


def check_is_copied(path: Path) -> None:
    """Refuse a copy of a site that lacks a file which the check needs."""
    if not path.is_file():
        remedy = f"{COPY_AGAIN} Or choose with --zone the zones that you have."
        raise InputError("the copy of the site lacks this file.", remedy, code="incomplete_copy", file=str(path))


def _parse_table(sheets: "list[Sheet]", form: TableForm) -> pd.DataFrame:
    """Parse the rows below the first line that has the form's headings."""
    required = [*form.keys, *form.numbers] if form.has_all_numbers else list(form.keys)
    for sheet in sheets:
        for position, row in enumerate(sheet.rows):
            headings = [str(cell).strip().lower() for cell in row]
            if set(required) <= set(headings):
                return _parse_rows(sheet, position + 1, headings, form)
    raise InputError(f"it has no line with the headings {', '.join(required)}.", code="no_headings")


def _parse_rows(sheet: "Sheet", first_row: int, headings: list[str], form: TableForm) -> pd.DataFrame:
    # Imported here, so that a rerun of a result folder does not load more than it needs.
    from revenue_index.prices.read.table import cell_at
    from revenue_index.prices.read.values import parse_numbers

    rows = sheet.rows[first_row:]
    lines = sheet.lines[first_row:]
    if not rows:
        raise InputError("it has no rows.", code="no_rows")

    columns: dict[str, object] = {}
    for position, name in enumerate(headings):
        if name in columns:
            raise InputError(f"two columns are called {shown(name)}.", code="repeated_heading")
        cells = [cell_at(row, position) for row in rows]
        if name in form.keys:
            columns[name] = _parse_keys(name, cells, lines)
        elif name in form.numbers:
            columns[name] = parse_numbers(cells, lines, None, sheet.usual_decimal)
    return pd.DataFrame(columns)


def _parse_keys(name: str, cells: "Sequence[Cell]", lines: Sequence[int]) -> object:
    """Parse a column of days into times. Months, years and names stay text."""
    from revenue_index.prices.read.stamps import parse_stamps

    if name not in ("day", "month"):
        return [unguard_text(str(cell)) for cell in cells]
    if name == "month" and all(_MONTH.fullmatch(str(cell)) for cell in cells):
        return list(cells)

    times = parse_stamps(cells, lines).wall_s.astype("datetime64[s]")
    return times if name == "day" else times.astype("datetime64[M]").astype(str)
