"""Finding the headings and the data among a sheet's titles, units and notes."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import TypeVar

from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown, unknown_name
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.headings import key_of
from revenue_index.prices.read.plan import AmbiguousError, with_tried_advice
from revenue_index.prices.read.stamps import Cell, clock_of, numbered_products, stamp_of
from revenue_index.prices.read.values import is_missing, is_number
from revenue_index.text import check_size
from revenue_index.zones import GERMANY, Zone

MAX_TITLE_ROWS = 100
_MOST_LABELS = 100
_UNIT = re.compile(
    r"^[\[(].*[\])]$|/ ?[mk]wh?|^(?:[mkg]wh?|eur|€|%|utc|ces?t|mes?z|units?|einheit|-)$|\(mw\)|yyyy|jjjj"
)
_SUMMARY = re.compile(r"^(?:total|sum|summe|gesamt|mean|average|avg|mittel|durchschnitt|min|max|count|anzahl)", re.I)

_ABOUT_ROWS = re.compile(r"price|preis|value|werte|unit|einheit|currency|währung|time|zeit|/ ?[mk]w", re.I)


@dataclass(frozen=True, eq=False)
class Table:
    headings: list[str]
    units: list[str]  # from a row of units under the headings
    title: str  # the text above the headings
    rows: list[list[Cell]]
    lines: list[int]
    date_columns: list[int]  # those that hold a date in the first row
    usual_decimal: str | None  # what the file's form implies
    sheet: str = ""
    heading_rows: Sequence[Sequence[str]] = ()  # each column's headings, if it has more than one
    zone: Zone = GERMANY  # the bidding zone whose prices are wanted from it
    footer: str = ""  # the notes under the rows that speak of their values or times

    @cached_property
    def keys(self) -> list[str]:
        return [key_of(heading) for heading in self.headings]

    @cached_property
    def labels(self) -> dict[int, list[str]]:
        """The columns that hold a few texts and no numbers, with those texts."""
        labels = {}
        for column in range(len(self.headings)):
            if column in self.date_columns or any(is_number(row[column]) for row in self.rows[:3] if column < len(row)):
                continue
            cells = [cell for cell in dict.fromkeys(self.column(column)) if cell != ""]
            are_texts = len(cells) <= _MOST_LABELS and all(isinstance(c, str) and not is_number(c) for c in cells)
            if are_texts and not all(map(is_missing, cells)):
                labels[column] = cells
        return labels

    @property
    def remarks(self) -> str:
        """The text above and below the table, where its unit or time zone may stand."""
        return f"{self.title} {self.footer}"

    def described(self, column: int) -> str:
        return f"{self.headings[column]} {self.units[column]}"

    def find(self, pattern: str) -> list[int]:
        """The columns whose heading, as a key, holds the pattern."""
        return [column for column, key in enumerate(self.keys) if re.search(pattern, key)]

    def named(self, heading: str) -> int:
        matches = [column for column, key in enumerate(self.keys) if key == key_of(heading)]
        if not matches:  # a heading of two rows also goes by either of them
            matches = [c for c, parts in enumerate(self.heading_rows) if key_of(heading) in map(key_of, parts)]
        if len(matches) > 1:
            raise InputError(f"two columns are called {shown(heading)}.", "Rename or remove one.")
        if not matches:
            raise InputError(unknown_name("column", heading, self.headings))
        return matches[0]

    def column(self, column: int) -> list[Cell]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def where(self, keep: Iterable[bool]) -> "Table":
        kept = [position for position, wanted in enumerate(keep) if wanted]
        if len(kept) == len(self.rows):
            return self
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def listed(self, columns: Iterable[int]) -> str:
        names = [shown(self.headings[column]) for column in columns]
        return ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")


def find_table(sheets: list[Sheet], wanted_sheet: str | None = None) -> Table | None:
    """The one sheet's table of dated rows, or None if there are headings at most."""
    if wanted_sheet is not None and any(sheet.name for sheet in sheets):
        if not (named := [sheet for sheet in sheets if key_of(sheet.name) == key_of(wanted_sheet)]):
            raise InputError(unknown_name("sheet", wanted_sheet, (sheet.name for sheet in sheets)))
        sheets = named
    tables = [table for sheet in sheets if (table := _table_of(sheet))]
    if len(tables) > 1:
        # A cover sheet may well hold a date.
        tables = [table for table in tables if len(table.rows) > 1 and any(map(is_number, table.rows[0]))] or tables
    if len(tables) > 1:
        names = ", ".join(shown(table.sheet) for table in tables[:6])
        raise AmbiguousError(f"the sheets {names} each hold a table.", "sheet", [table.sheet for table in tables])
    if tables:
        return tables[0]
    for sheet in sheets:
        if len(sheet.rows) > 1 or (sheet.rows and len(sheet.rows[0]) < 2):
            row = min(1, len(sheet.rows) - 1)
            raise InputError(
                f"no table of times and prices is found; line {sheet.lines[row]} starts with "
                f"{shown(sheet.rows[row][0])}.",
                "Give times like 2025-01-31 13:45 beside the prices, or move the file out of the folder.",
            )
    return None


def _dated(row: list[Cell]) -> list[int]:
    return [column for column, cell in enumerate(row) if cell != "" and stamp_of(cell)]


def _filled(row: list[Cell]) -> int:
    return len(row) - row.count("")


def _is_data(rows: list[list[Cell]], position: int) -> bool:
    """A title such as "Exported;2025-01-31" has a date too, but no number, or a wider row of headings under it."""
    row, dated = rows[position], _dated(rows[position])
    if not dated or len(row) < 2 or str(row[0]).startswith("#"):
        return False
    below = rows[position + 1 : position + 6]
    if any(_is_headings(other) and _filled(other) >= _filled(row) for other in below) and not any(
        _is_headings(other) and _filled(other) >= _filled(row) for other in rows[:position]
    ):
        return False
    others = [cell for column, cell in enumerate(row) if column not in dated]
    has_label = dated[0] > 0 and isinstance(row[0], str) and row[0] != "" and not is_number(row[0])
    return any(map(is_number, others)) or not has_label or (_filled(row) > 2 and position > 0)


def _is_headings(row: list[Cell]) -> bool:
    return len(row) > 1 and not _dated(row) and not any(map(is_number, row))


def _is_units(row: list[Cell]) -> bool:
    cells = [key_of(cell) for cell in row if cell != ""]
    return sum(bool(_UNIT.search(cell)) for cell in cells) > len(cells) / 2


def _table_of(sheet: Sheet) -> Table | None:
    rows = sheet.rows
    first = next((i for i in range(min(len(rows), MAX_TITLE_ROWS)) if _is_data(rows, i)), None)
    if first is None:
        return None
    date_columns = _dated(rows[first])
    top, heading_rows, units, first = _headings_above(rows, first, date_columns[0])
    headings = [" ".join(filter(None, parts)) for parts in heading_rows]
    table = Table(
        headings,
        [str(cell) for cell in units] + [""] * (len(headings) - len(units)),
        " ".join(str(cell) for row in rows[:top] for cell in row if cell != ""),
        rows[first:],
        sheet.lines[first:],
        [column for column in date_columns if column < len(headings)] or [0],
        sheet.usual_decimal,
        sheet.name,
        heading_rows,
        footer=_footer(rows, date_columns[0]),
    )
    table = table.where(not _is_note(row, table.date_columns[0]) for row in table.rows)
    if sheet.separator:
        _check_widths(table, sheet.separator)
    return table


def _headings_above(rows: list[list[Cell]], first: int, date: int) -> tuple[int, list[list[str]], list[Cell], int]:
    """Where the headings start, each column's headings from top to bottom, any row of units, and where data starts."""
    wide = [
        i
        for i, row in enumerate(rows[:first])
        if len(row) > 1
        and (_filled(row) > 1 or row[0] == "")
        and (not any(map(is_number, row[date + 1 :])) or numbered_products(row))
    ]
    if not wide:
        return first, [[f"column {column + 1}"] for column in range(len(rows[first]))], [], first
    top = bottom = wide[-1]
    units: list[Cell] = []
    if top - 1 in wide and _is_units(rows[top]) and _under(rows[top], date):
        top, units = top - 1, rows[top]
    parts = [[str(cell)] for cell in rows[top]]
    while top - 1 in wide and _heads_groups(rows[top - 1], [" ".join(each).strip() for each in parts], date):
        top -= 1
        parts = [[upper, *lower] for upper, lower in zip(_spread(rows[top], len(parts), date), parts, strict=True)]
    return top, parts, units, bottom + 1


def _heads_groups(row: list[Cell], below: list[str], date: int) -> bool:
    """Whether a row is the upper part of the headings, and no title: without it they repeat, or leave the time out."""
    names = [name for name in below if name]
    groups = [cell for cell in row[date + 1 :] if cell != ""]
    if not groups or _dated(row) or len(row) > len(below):
        return False
    names_time = date < len(below) and bool(below[date])
    return len(set(names)) < len(names) or (row[date] == "" and len(groups) > 1) or (row[date] != "" and not names_time)


def _spread(row: list[Cell], width: int, date: int) -> list[str]:
    """A merged cell's text stands only in its first column."""
    spread = [str(cell) for cell in row] + [""] * (width - len(row))
    for column in range(date + 2, width):
        spread[column] = spread[column] or spread[column - 1]
    return spread


def _under(row: list[Cell], date_column: int) -> bool:
    """Whether the row leaves the naming of the time column to the one above it."""
    cell = key_of(row[date_column]) if date_column < len(row) else ""
    return cell == "" or bool(_UNIT.search(cell))


def _is_note(row: list[Cell], date_column: int) -> bool:
    """Comments, repeated headings and totals: no day's price is lost by passing over them."""
    cell = row[date_column] if date_column < len(row) else ""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return False
    if str(row[0]).startswith("#") and not is_missing(row[0]):
        return True
    return not stamp_of(cell) and (bool(_SUMMARY.match(cell or str(row[0]))) or not any(map(is_number, row)))


def _footer(rows: list[list[Cell]], date_column: int) -> str:
    notes = takewhile(lambda row: _filled(row) <= 2 and _is_note(row, date_column), reversed(rows[-MAX_TITLE_ROWS:]))
    texts = (" ".join(map(str, row)).strip() for row in notes)
    return " ".join(filter(_ABOUT_ROWS.search, texts))


def _check_widths(table: Table, separator: str) -> None:
    """An unquoted 12,5 in a comma-separated file would otherwise be read as 12."""
    width = max((column + 1 for column, heading in enumerate(table.headings) if heading), default=0)
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) > width and (any(row[len(table.headings) :]) or (separator == "," and row[width].isdigit())):
            raise InputError(
                f"line {line}: there are {len(row)} cells under {width} headings.",
                f"Remove the extra {separator!r}, or put a value that holds one in quotes.",
            )


_BLOCKS_A_DAY = 6
_QUARTERS_A_DAY = 96


def _times_of_day(labels: Sequence[Cell]) -> tuple[str, dict[int, Cell]]:
    """A heading for the times that the labels name, and each time by its label's position."""
    if numbered := numbered_products(labels):
        return "hour", {position: str(count) for count, position in enumerate(numbered)}
    clocks = {position: label for position, label in enumerate(labels) if isinstance(label, str) and clock_of(label)}
    return "time", clocks if len(clocks) >= _BLOCKS_A_DAY else {}


def _cell(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""


def _products(time_heading: str, times: dict[int, Cell], values: dict[int, Cell]) -> list[int]:
    """The positions of one day's products. Numbered ones stop where the day does, which tells its length."""
    positions = list(times)
    while time_heading == "hour" and positions and is_missing(values[positions[-1]]):
        positions.pop()
    return positions


def times_in_rows(table: Table) -> Table:
    """A table with a column for each time of day as a long one. Any other comes back as it is."""
    time_heading, times = _times_of_day(table.headings)
    if not times:
        return table
    date = table.date_columns[0]
    kept = [date, *(column for column in table.labels if column not in times)]
    check_size(len(table.rows) * len(times), len(table.rows) * len(times) * (len(kept) + 2))
    rows, lines = [], []
    for row, line in zip(table.rows, table.lines, strict=True):
        beside, values = [_cell(row, column) for column in kept], {column: _cell(row, column) for column in times}
        day = [[*beside, times[column], values[column]] for column in _products(time_heading, times, values)]
        rows += day
        lines += [line] * len(day)
    # The grid's corner is where a unit would stand.
    corner = re.sub(r"^column \d+$", "", table.headings[date])
    return replace(
        table,
        headings=[*(table.headings[column] for column in kept), time_heading, f"value {corner}".strip()],
        units=[*(table.units[column] for column in kept), "", table.units[min(times)]],
        rows=rows,
        lines=lines,
        date_columns=[0],
    )


def days_in_rows(sheet: Sheet) -> Sheet:
    """A sheet with a column for each day as a long one. Any other comes back as it is."""
    header = next((i for i, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]) if _names_days(row)), None)
    if header is None:
        return sheet
    body, body_lines = sheet.rows[header + 1 :], sheet.lines[header + 1 :]
    time_heading, times = _times_of_day([str(row[0]) for row in body[: 2 * _QUARTERS_A_DAY]])
    if not times or len(body) > 2 * _QUARTERS_A_DAY:
        return sheet
    corner, *days = sheet.rows[header]
    check_size(len(days) * len(times))
    rows = [*sheet.rows[:header], [f"date {corner}".strip(), time_heading, f"value {corner}".strip()]]
    lines = sheet.lines[: header + 1]
    for column, day in enumerate(days, start=1):
        values = {position: _cell(body[position], column) for position in times}
        for position in _products(time_heading, times, values) if day != "" else ():
            rows.append([day, times[position], values[position]])
            lines.append(body_lines[position])
    return replace(sheet, rows=rows, lines=lines)


def _names_days(row: list[Cell]) -> bool:
    days = [cell for cell in row[1:] if cell != ""]
    return len(days) > 1 and not stamp_of(row[0]) and all(stamp_of(day) and not is_number(day) for day in days)


# More than a year of quarter-hours, so that a trial meets both clock changes.
_TRIAL_ROWS = 40_000
_TRIAL_CELLS = 400_000
Read = TypeVar("Read")


def read_table(
    sheets: list[Sheet],
    options: FileSettings,
    read: Callable[[Table | None, FileSettings], Read],
    is_sound: Callable[[Read], bool],
) -> Read:
    """What `read` makes of the sheets' table. If it is ambiguous, the error advises what gives a sound result."""
    sheets = [days_in_rows(sheet) for sheet in sheets]
    try:
        return read(find_table(sheets, options.sheet), options)
    except AmbiguousError as doubt:
        samples = [_sample(sheet) for sheet in sheets]
        is_sample = any(len(part.rows) < len(sheet.rows) for part, sheet in zip(samples, sheets, strict=True))
        raise with_tried_advice(
            doubt, options, lambda tried: is_sound(read(find_table(samples, tried.sheet), tried)), is_sample=is_sample
        ) from None


def _sample(sheet: Sheet) -> Sheet:
    count = min(_TRIAL_ROWS, _TRIAL_CELLS // max(map(len, sheet.rows[:200]), default=1))
    return replace(sheet, rows=sheet.rows[:count], lines=sheet.lines[:count])
