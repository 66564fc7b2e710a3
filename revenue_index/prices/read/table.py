"""A table with its headings and the text around it, and the choice of its rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.errors import InputError, shown, unknown_name
from revenue_index.prices.read.headings import to_key
from revenue_index.prices.read.plan import Origin, Plan, rows_key
from revenue_index.prices.read.stamps import Cell
from revenue_index.prices.read.values import is_missing, is_number, read_numbers

MOST_LABELS = 100
ONE_ROW_EACH = "Give each product a row, with its start in one cell, like 2025-01-31 13:45, and its price in another."


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a sheet's table, with its headings and the text around it."""

    headings: list[str]
    units: list[str]  # from a row of units under the headings
    title: str  # the text above the headings
    rows: list[list[Cell]]
    lines: list[int]
    date_columns: list[int]  # those that hold a date in the first row
    usual_decimal: str | None  # what the file's form implies
    sheet: str = ""
    heading_rows: Sequence[Sequence[str]] = ()  # each column's headings, if it has more than one
    heading_lines: Sequence[int] = ()
    footer: str = ""  # the notes under the rows that speak of their values or times
    credit_column: int | None = None  # it names each row's publisher, and says nothing about the prices

    @cached_property
    def keys(self) -> list[str]:
        """Return the headings in one spelling."""
        return [to_key(heading) for heading in self.headings]

    @cached_property
    def labels(self) -> dict[int, list[str]]:
        """Return the columns that hold a few texts and no numbers, with those texts."""
        labels = {}
        for column in range(len(self.headings)):
            if column == self.credit_column:
                continue
            if column in self.date_columns or any(is_number(row[column]) for row in self.rows[:3] if column < len(row)):
                continue
            cells = [cell for cell in dict.fromkeys(self.column(column)) if cell != ""]
            are_texts = len(cells) <= MOST_LABELS and all(isinstance(c, str) and not is_number(c) for c in cells)
            if are_texts and not all(map(is_missing, cells)):
                labels[column] = cells
        return labels

    @cached_property
    def _columns(self) -> dict[int, list[Cell]]:
        return {}

    @cached_property
    def parsed(self) -> dict[object, Floats]:
        """Return the columns that have been parsed, so that inferring a plan and applying it share that work."""
        return {}

    @property
    def notes(self) -> str:
        """Return the text above and below the table, where its unit or time zone may stand."""
        return f"{self.title} {self.footer}"

    def described(self, column: int) -> str:
        """Return a column's heading with its entry in the row of units."""
        return f"{self.headings[column]} {self.units[column]}"

    def find(self, pattern: str) -> list[int]:
        """Return the columns whose key holds the pattern."""
        return [column for column, key in enumerate(self.keys) if re.search(pattern, key)]

    def named(self, heading: str) -> int:
        """Return the column that a setting names, by its heading or as "column 3"."""
        matches = [column for column, key in enumerate(self.keys) if key == to_key(heading)]
        if not matches:  # a heading of two rows also goes by either of them
            matches = [c for c, parts in enumerate(self.heading_rows) if to_key(heading) in map(to_key, parts)]
        if not matches:
            matches = [c for c in range(len(self.headings)) if to_key(heading) == f"column {c + 1}"]
        if len(matches) > 1:
            remedy = f"Rename one, or name it by its place, like {shown(self.name(matches[0]))}."
            raise InputError(f"two columns are called {shown(heading)}.", remedy)
        if not matches:
            raise InputError(unknown_name("column", heading, self.headings))
        return matches[0]

    def name(self, column: int) -> str:
        """Return what the settings call a column: its heading, or its place if the heading does not tell it apart."""
        is_distinct = self.keys[column] and self.keys.count(self.keys[column]) == 1
        return self.headings[column] if is_distinct else f"column {column + 1}"

    def numbers(self, column: int, decimal: str | None) -> Floats:
        """Return a column as numbers, with NaN where one is missing."""
        if (column, decimal) not in self.parsed:
            self.parsed[column, decimal] = read_numbers(self.column(column), self.lines, decimal)
        return self.parsed[column, decimal]

    def column(self, column: int) -> list[Cell]:
        """Return a column's cells, with "" where a row is too short."""
        if column not in self._columns:
            self._columns[column] = [cell_at(row, column) for row in self.rows]
        return self._columns[column]

    def where(self, keep: Iterable[bool]) -> "Table":
        """Return the table with only the rows for which `keep` is true."""
        kept = np.flatnonzero(keep if isinstance(keep, np.ndarray) else list(keep)).tolist()
        if len(kept) == len(self.rows):
            return self
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def listed(self, columns: Iterable[int]) -> str:
        """Return the first few of the columns' headings, for a message."""
        names = [shown(self.headings[column]) for column in columns]
        return ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")


def select_rows(table: Table, column: int, wanted: Sequence[Cell]) -> Table:
    """Return the rows that hold one of the wanted labels in the column, in any letter case."""
    cells, keys = table.column(column), {to_key(label).removesuffix(".0") for label in wanted}
    is_wanted = {cell: to_key(cell).removesuffix(".0") in keys for cell in dict.fromkeys(cells)}
    if wanted and cells and not any(is_wanted.values()):
        labels = map(str, list(is_wanted)[:20])
        raise InputError(f"in the column {table.listed([column])}: {unknown_name('label', str(wanted[0]), labels)}")
    return table.where(is_wanted[cell] for cell in cells)


def keep_rows(table: Table, column: int, wanted: Sequence[Cell], plan: Plan, origin: Origin = Origin.FILE) -> Table:
    """Return the rows with one of the wanted labels in the column, and add that filter to the plan."""
    labels = [str(label) for label in wanted]
    plan.decide(rows_key(table.name(column)), labels[0] if len(labels) == 1 else labels, origin)
    return select_rows(table, column, labels)


def filtered_columns(table: Table, plan: Plan) -> set[int]:
    """Return the columns by which the plan already filters the rows."""
    return {table.named(heading) for heading in plan.settings.rows or {}}


def note_unused_columns(table: Table, plan: Plan, also_used: Iterable[int] = ()) -> None:
    """Add the columns to the plan that have a heading, but that none of its decisions names."""
    names = (value for key, (value, _) in plan.decisions.items() if key.endswith("column") and value)
    used = {*map(table.named, names), *filtered_columns(table, plan), *also_used, table.credit_column}
    plan.unused_columns = [heading for column, heading in enumerate(table.headings) if heading and column not in used]


def cell_at(row: list[Cell], column: int) -> Cell:
    """Return a row's cell, which is empty if the row is too short."""
    return row[column] if column < len(row) else ""
