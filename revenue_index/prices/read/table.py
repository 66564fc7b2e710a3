"""A table with its headings and the text around it, and the choice of its rows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.config.files import Layout
from revenue_index.errors import InputError, shown, unknown_name
from revenue_index.prices.read.headings import to_key
from revenue_index.prices.read.plan import FilePlan, Origin, rows_key
from revenue_index.prices.read.stamps import Cell
from revenue_index.prices.read.values import Numbers, check_numbers, is_missing, is_number, try_numbers

MOST_LABELS = 100
GRID_CELLS = "*"  # what the settings call the prices of a grid, which stand in no one column
ONE_ROW_EACH = "Give each product a row, with its start in one cell, like 2025-01-31 13:45, and its price in another."

_MOST_LISTED = 6
_MOST_SUGGESTED = 20
_SAMPLE_ROWS = 3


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
    heading_rows: Sequence[Sequence[str]] = ()  # each column's headings, from top to bottom
    heading_lines: Sequence[int] = ()
    footer: str = ""  # the notes under the rows that speak of their values or times
    credit_column: int | None = None  # it names each row's publisher, and says nothing about the prices
    separator: str = ""  # of a text file
    layout: Layout = "rows"  # what the file's was, before it was reshaped into a row for each product
    # Reshaping derives columns that the file does not have. The user knows each by where its cells come from, such as
    # "line 1" for the times above a grid. Its heading only serves the inference.
    derived_names: Mapping[int, str] = field(default_factory=dict)
    dropped_headings: Sequence[str] = ()  # of the columns that reshaping had no use for
    bad_rows: Sequence[list[Cell]] = ()  # those that cannot be read, and are no longer among the rows

    @cached_property
    def keys(self) -> list[str]:
        """List the headings in one spelling."""
        return [to_key(heading) for heading in self.headings]

    @property
    def all_columns(self) -> range:
        """Give the position of every column that has a place among the headings."""
        return range(len(self.headings))

    @cached_property
    def labels(self) -> dict[int, list[str]]:
        """Find the columns that hold a few texts and no numbers, with those texts."""
        labels_by_column = {column: self._labels_in(column) for column in self.all_columns}
        return {column: labels for column, labels in labels_by_column.items() if labels}

    def _labels_in(self, column: int) -> list[str]:
        if column in self.date_columns or column == self.credit_column:
            return []
        if any(is_number(cell_at(row, column)) for row in self.rows[:_SAMPLE_ROWS]):
            return []
        cells = [cell for cell in self.distinct(column) if cell != ""]
        if len(cells) > MOST_LABELS or all(is_missing(cell) for cell in cells):
            return []
        return cells if all(isinstance(cell, str) and not is_number(cell) for cell in cells) else []

    @cached_property
    def parsed(self) -> dict[tuple[object, ...], Any]:
        """Keep what has been parsed, so that inferring a plan and applying it share that work."""
        return {}

    @property
    def notes(self) -> str:
        """Join the text above and below the table, where its unit or time zone may stand."""
        return f"{self.title} {self.footer}"

    def described(self, column: int) -> str:
        """Join a column's heading and its entry in the row of units."""
        return f"{self.headings[column]} {self.units[column]}"

    def find(self, pattern: str) -> list[int]:
        """Find the columns whose key holds the pattern."""
        return [column for column, key in enumerate(self.keys) if re.search(pattern, key)]

    def named(self, name: str) -> int:
        """Find the column that a setting names, by its heading or as "column 3"."""
        matches = self._columns_called(to_key(name))
        if len(matches) > 1:
            remedy = f"Rename one, or name it by its place, like {shown(self.name(matches[0]))}."
            raise InputError(f"two columns are called {shown(name)}.", remedy, code="repeated_heading")
        if not matches:
            known = [self._label(column) for column in self.all_columns]
            raise InputError(unknown_name("column", name, known), code="unknown_column")
        return matches[0]

    def _columns_called(self, key: str) -> list[int]:
        by_derived_name = [column for column, name in self.derived_names.items() if to_key(name) == key]
        by_heading = [column for column in self.all_columns if self.keys[column] == key]
        by_heading_row = [column for column, parts in enumerate(self.heading_rows) if key in map(to_key, parts)]
        by_place = [column for column in self.all_columns if key == place_name(column)]
        return by_derived_name or by_heading or by_heading_row or by_place

    def name(self, column: int) -> str:
        """Give what the settings call a column: its heading, or its place if the heading does not tell it apart."""
        if column in self.derived_names:
            return self.derived_names[column]
        key = self.keys[column]
        return self.headings[column] if key and self.keys.count(key) == 1 else place_name(column)

    def _label(self, column: int) -> str:
        return self.derived_names.get(column, self.headings[column])

    def listed(self, columns: Iterable[int]) -> str:
        """Quote the first few of the columns' headings, for a message."""
        labels = [self._label(column) for column in columns]
        quoted = ["the grid's cells" if label == GRID_CELLS else shown(label) for label in labels[:_MOST_LISTED]]
        if len(labels) > _MOST_LISTED:
            quoted.append("...")
        return ", ".join(quoted)

    def column(self, column: int) -> list[Cell]:
        """List a column's cells, with "" where a row is too short."""
        key = ("cells", column)
        if key not in self.parsed:
            self.parsed[key] = [cell_at(row, column) for row in self.rows]
        cells: list[Cell] = self.parsed[key]
        return cells

    def distinct(self, column: int) -> list[Cell]:
        """List a column's different cells, in the order in which they first appear."""
        return list(dict.fromkeys(self.column(column)))

    def is_filled(self, column: int) -> bool:
        """Tell whether a column has something in every row, unlike a column of remarks."""
        return "" not in self.column(column)

    def try_numbers(self, column: int, decimal: str | None) -> Numbers:
        """Read a column as numbers, and note which cells cannot be read."""
        key = ("numbers", column, decimal)
        if key not in self.parsed:
            self.parsed[key] = try_numbers(self.column(column), decimal)
        numbers: Numbers = self.parsed[key]
        return numbers

    def numbers(self, column: int, decimal: str | None) -> Floats:
        """Read a column as numbers, with NaN where one is missing. Refuse a cell that holds anything else."""
        numbers = self.try_numbers(column, decimal)
        check_numbers(numbers, self.column(column), self.lines, decimal)
        return numbers.values

    def where(self, keep: Iterable[bool]) -> "Table":
        """Keep the rows for which `keep` is true."""
        kept = np.flatnonzero(keep if isinstance(keep, np.ndarray) else list(keep)).tolist()
        if len(kept) == len(self.rows):
            return self
        return replace(self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept])


def place_name(column: int) -> str:
    """Name a column by its place, as in "column 3"."""
    return f"column {column + 1}"


def cell_at(row: Sequence[Cell], column: int) -> Cell:
    """Get a row's cell, which is empty if the row is too short."""
    return row[column] if column < len(row) else ""


def select_rows(table: Table, column: int, wanted: Sequence[Cell]) -> Table:
    """Keep the rows that hold one of the wanted labels in the column, in any letter case."""
    wanted_keys = {_label_key(label) for label in wanted}
    labels = table.distinct(column)
    matching = {label for label in labels if _label_key(label) in wanted_keys}
    if wanted and labels and not matching:
        problem = unknown_name("label", str(wanted[0]), map(str, labels[:_MOST_SUGGESTED]))
        raise InputError(problem, code="unknown_label", places=(f"in the column {table.listed([column])}",))
    return table.where(cell in matching for cell in table.column(column))


def _label_key(label: Cell) -> str:
    return to_key(label).removesuffix(".0")  # a workbook holds the label 1 as 1.0


def keep_rows(table: Table, column: int, wanted: Sequence[Cell], plan: FilePlan, origin: Origin = Origin.FILE) -> Table:
    """Keep the rows with one of the wanted labels in the column, and add that filter to the plan."""
    labels = [str(label) for label in wanted]
    plan.decide(rows_key(table.name(column)), labels[0] if len(labels) == 1 else labels, origin)
    return select_rows(table, column, labels)


def filtered_columns(table: Table, plan: FilePlan) -> set[int]:
    """Find the columns by which the plan already filters the rows."""
    return {table.named(heading) for heading in plan.settings.rows or {}}


def note_unused_columns(table: Table, plan: FilePlan, also_used: Iterable[int] = ()) -> None:
    """Add the columns to the plan that have a heading, but that none of its decisions names."""
    used = {*filtered_columns(table, plan), *also_used, table.credit_column}
    for key, decision in plan.decisions.items():
        if key.endswith("column") and decision.value:
            used.add(table.named(decision.value))

    unused = [column for column in table.all_columns if table.headings[column] and column not in used]
    plan.unused_columns = [table.derived_names.get(column, table.headings[column]) for column in unused]
    plan.unused_columns += table.dropped_headings
