"""Finding a sheet's table among its titles, units and notes, and reading it with a plan."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown, unknown_name
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.headings import RETAIL, kinds_in, to_key
from revenue_index.prices.read.plan import (
    AmbiguousError,
    Decision,
    Entry,
    Origin,
    Plan,
    place,
    rows_key,
)
from revenue_index.prices.read.reshape import (
    MAX_TITLE_ROWS,
    SUMMARY_WORDS,
    cell_at,
    count_filled,
    dated_columns,
    dates_from_parts,
    dates_into_rows,
    day_products,
    days_in_rows,
    times_of_day,
    with_time_format,
)
from revenue_index.prices.read.stamps import (
    Cell,
    numbered_products,
    parse_stamp,
    suggest_time_formats,
)
from revenue_index.prices.read.values import is_missing, is_number, read_numbers, unit_in_title
from revenue_index.text import check_size

# More than a year of quarter-hours, so that a trial meets both clock changes.
_TRIAL_ROWS = 40_000
_TRIAL_CELLS = 400_000
Read = TypeVar("Read")
_MOST_LABELS = 100
ALL_SHEETS = "*"  # no sheet can have this name
ONE_ROW_EACH = "Give each product a row, with its start in one cell, like 2025-01-31 13:45, and its price in another."
_UNIT = re.compile(
    r"^[\[(].*[\])]$|/ ?[mk]wh?|^(?:[mkg]wh?|eur|€|%|utc|ces?t|mes?z|units?|einheit|-)$|\(mw\)|yyyy|jjjj"
)

_ABOUT_ROWS = re.compile(r"price|preis|value|werte|unit|einheit|currency|währung|time|zeit|/ ?[mk]w", re.I)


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

    @cached_property
    def keys(self) -> list[str]:
        """Return the headings in one spelling."""
        return [to_key(heading) for heading in self.headings]

    @cached_property
    def labels(self) -> dict[int, list[str]]:
        """Return the columns that hold a few texts and no numbers, with those texts."""
        labels = {}
        for column in range(len(self.headings)):
            if column in self.date_columns or any(is_number(row[column]) for row in self.rows[:3] if column < len(row)):
                continue
            cells = [cell for cell in dict.fromkeys(self.column(column)) if cell != ""]
            are_texts = len(cells) <= _MOST_LABELS and all(isinstance(c, str) and not is_number(c) for c in cells)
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
            self._columns[column] = [row[column] if column < len(row) else "" for row in self.rows]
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


def read_table(
    sheets: list[Sheet],
    options: FileSettings,
    read: Callable[[Table | None, Plan], Read],
    is_sound: Callable[[Read], bool] = lambda _: True,
    find: Callable[[list[Sheet], Plan], Table | None] | None = None,
) -> Read:
    """Return what `read` makes of the sheets' table, with a plan that starts from the settings.

    If the table is ambiguous, each choice is tried on its first rows. The error then advises the choices that give a
    sound result, or else those that give any.
    """

    def attempt(sheets: list[Sheet], options: FileSettings) -> Read:
        plan = Plan.from_settings(options)
        sheets = [with_time_format(sheet, options.time_format) for sheet in _named_sheets(sheets, options.sheet)]
        if table := (find or find_table)(sheets, plan):
            plan.decide("sheet", table.sheet or None)
            if not isinstance(next(iter(table.lines), 0), Entry):
                lines = list(table.heading_lines)
                plan.decide("heading_row", lines if len(lines) > 1 else sum(lines))
            for heading, wanted in (options.rows or {}).items():
                table = select_rows(table, table.named(heading), wanted if isinstance(wanted, list) else [wanted])
        return read(table, plan)

    try:
        return attempt(sheets, options)
    except AmbiguousError as error:
        doubt = error
    samples = [_sample(sheet) for sheet in sheets]

    def try_choice(options: FileSettings, key: str, choice: Any) -> bool:
        """Return whether the choice gives a sound result. If it raises another question, any answer to that will do."""
        tried = Plan.from_settings(options)
        tried.decisions[key] = Decision(choice, Origin.SETTING)
        try:
            return is_sound(attempt(samples, tried.settings))
        except AmbiguousError as further:
            for answer in further.choices if further.key not in tried.decisions else ():
                with suppress(InputError):
                    try_choice(tried.settings, further.key, answer)
                    return True
            raise

    sound: dict[Any, bool] = {}
    faults = []
    for choice in doubt.choices:
        try:
            sound[choice] = try_choice(options, doubt.key, choice)
        except InputError as fault:
            faults.append(fault)
    working = {choice: doubt.choices[choice] for choice in sound if sound[choice] or not any(sound.values())}
    if working or doubt.remedy or not faults:
        raise AmbiguousError(doubt.problem, doubt.key, working, doubt.lead, doubt.remedy)
    if any(len(sample.rows) < len(sheet.rows) for sample, sheet in zip(samples, sheets, strict=True)):
        raise doubt
    raise InputError(faults[0].notice.within(f"{doubt.problem} Setting {doubt.key} is not enough"))


def _named_sheets(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    """Return the sheet of this name, or all of them if there is no name to go by."""
    if name in (None, ALL_SHEETS) or not any(sheet.name for sheet in sheets):
        return sheets
    if named := [sheet for sheet in sheets if to_key(sheet.name) == to_key(name)]:
        return named
    raise InputError(unknown_name("sheet", str(name), (sheet.name for sheet in sheets)))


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
    used = {*map(table.named, names), *filtered_columns(table, plan), *also_used}
    plan.unused_columns = [heading for column, heading in enumerate(table.headings) if heading and column not in used]


def only_table(tables: list[Table], plan: Plan) -> Table | None:
    """Return the one table that the sheets hold, or None. If there are several, ask which, or whether to join them."""
    if len(tables) < 2:
        return next(iter(tables), None)
    are_alike = len({(*table.keys, *table.units, unit_in_title(table.notes)) for table in tables}) == 1
    if are_alike and plan.stated("sheet") == ALL_SHEETS:
        rows, lines = [row for each in tables for row in each.rows], [line for each in tables for line in each.lines]
        return replace(tables[0], rows=rows, lines=lines, title=" ".join(dict.fromkeys(each.title for each in tables)))
    names = ", ".join(shown(table.sheet) for table in tables[:6])
    choices = ({ALL_SHEETS: "all of them"} if are_alike else {}) | {table.sheet: "" for table in tables}
    raise AmbiguousError(f"the sheets {names} each hold a table.", "sheet", choices)


def stated_heading_rows(sheet: Sheet, plan: Plan) -> list[int] | None:
    """Return the positions in the sheet of the heading rows that the settings give, or None if they give none."""
    if (stated := plan.stated("heading_row")) is None or not sheet.rows or isinstance(sheet.lines[0], Entry):
        return None
    lines = sorted(filter(None, stated if isinstance(stated, list) else [stated]))
    if missing := [line for line in lines if line not in sheet.lines]:
        where = f" of the sheet {shown(sheet.name)}" * bool(sheet.name)
        raise InputError(f"line {missing[0]}{where} is empty.", "Correct the setting heading_row, or set the sheet.")
    return [sheet.lines.index(line) for line in lines]


def find_table(sheets: list[Sheet], plan: Plan | None = None) -> Table | None:
    """Return the one table of dated rows in the sheets, or None if they hold headings at most."""
    sheets = [dates_into_rows(days_in_rows(dates_from_parts(sheet))) for sheet in sheets]
    tables = [table for sheet in sheets if (table := _dated_table(sheet, stated_heading_rows(sheet, plan or Plan())))]
    # A cover sheet may well hold a date.
    full = [each for each in tables if len(each.rows) > 1 and any(map(is_number, each.rows[0]))]
    if table := only_table(full or tables, plan or Plan()):
        return table
    for sheet in sheets:
        if len(sheet.rows) > 1 or (sheet.rows and len(sheet.rows[0]) < 2):
            raise _no_table(sheet, suggests=plan is not None)
    return None


def _no_table(sheet: Sheet, *, suggests: bool) -> InputError:
    """Return the refusal of a sheet without dated rows, with the formats that may read its times."""
    middle = min(len(sheet.rows) // 2, MAX_TITLE_ROWS)
    headings = next((row for row in reversed(sheet.rows[:middle]) if not re.search(r"\d\d", str(row))), [])
    # Times stand in any row of data, or in the headings of a grid.
    for position in (middle, *(i for i in range(middle) if count_filled(sheet.rows[i]) > 2)) if suggests else ():
        for column, cell in enumerate(sheet.rows[position][:_MOST_LABELS]):
            if not parse_stamp(cell) and (formats := suggest_time_formats(cell)):
                name = shown(cell_at(headings, column) or f"column {column + 1}")
                problem = f"the time {shown(cell)} in the column {name} has an unknown form."
                problem = f"{place(sheet.lines[position])}: {problem}"
                return AmbiguousError(problem, "time_format", formats, "To read it as it is", ONE_ROW_EACH)
    first = next(cell for cell in sheet.rows[middle] if cell != "")
    return InputError(
        f"no table of times and prices is found: in line {sheet.lines[middle]}, which starts with {shown(first)}, "
        "no cell is a date in a known form.",
        f"{ONE_ROW_EACH} If it holds no prices, move it out of the folder.",
    )


def _is_data(rows: list[list[Cell]], position: int) -> bool:
    """Return whether a row is data. A title with a date has no number, or a wider row of headings under it."""
    row, dated = rows[position], dated_columns(rows[position])
    if not dated or len(row) < 2 or str(row[0]).startswith("#"):
        return False
    below = rows[position + 1 : position + 6]
    if any(_is_headings(other) and count_filled(other) >= count_filled(row) for other in below) and not any(
        _is_headings(other) and count_filled(other) >= max(2, count_filled(row)) for other in rows[:position]
    ):
        return False
    others = [cell for column, cell in enumerate(row) if column not in dated]
    has_label = dated[0] > 0 and isinstance(row[0], str) and row[0] != "" and not is_number(row[0])
    return any(map(is_number, others)) or not has_label or (count_filled(row) > 2 and position > 0)


def _is_headings(row: list[Cell]) -> bool:
    return len(row) > 1 and not dated_columns(row) and not any(map(is_number, row))


def _is_units(row: list[Cell]) -> bool:
    cells = [to_key(cell) for cell in row if cell != ""]
    return sum(bool(_UNIT.search(cell)) for cell in cells) > len(cells) / 2


def _dated_table(sheet: Sheet, heads: list[int] | None) -> Table | None:
    """Return the sheet's table of dated rows, or None. `heads` are the positions of its heading rows, if known."""
    rows, start = sheet.rows, heads[-1] + 1 if heads else 0
    candidates = range(start, min(len(rows), start + MAX_TITLE_ROWS))
    first = next((i for i in candidates if (dated_columns(rows[i]) if heads else _is_data(rows, i))), None)
    if first is None:
        return None
    dated = dated_columns(rows[first])
    heads = _infer_heading_rows(rows, first, dated[0]) if heads is None else heads
    top, start = (heads[0], heads[-1] + 1) if heads else (first, first)
    parts = _column_headings(rows, heads, dated[0]) or [[f"column {column + 1}"] for column in range(len(rows[first]))]
    units = rows[start] if start < first and _is_units(rows[start]) else []
    start += bool(units)
    table = Table(
        [" ".join(filter(None, each)) for each in parts],
        [str(cell) for cell in units] + [""] * (len(parts) - len(units)),
        " ".join(str(cell) for row in rows[:top] for cell in row if cell != ""),
        rows[start:],
        sheet.lines[start:],
        [column for column in dated if column < len(parts)] or [0],
        sheet.usual_decimal,
        sheet.name,
        parts,
        [sheet.lines[position] for position in heads],
        _footer(rows, dated[0]),
    )
    table = table.where(not _is_note(row, table.date_columns[0]) for row in table.rows)
    if sheet.separator:
        check_widths(table, sheet.separator)
    return table


def _infer_heading_rows(rows: list[list[Cell]], first: int, date: int) -> list[int]:
    """Return the positions of the heading rows above the first row of data, without any row of units."""
    wide = [
        i
        for i, row in enumerate(rows[:first])
        if len(row) > 1
        and (count_filled(row) > 1 or row[0] == "")
        and (not any(map(is_number, row[date + 1 :])) or numbered_products(row))
    ]
    heads = wide[-1:]
    if heads and heads[0] - 1 in wide and _is_units(rows[heads[0]]) and _leaves_time_unnamed(rows[heads[0]], date):
        # Under a merged cell, the row says more than units: it tells the columns apart.
        is_merged = count_filled(rows[heads[0] - 1][date + 1 :]) < count_filled(rows[heads[0]][date + 1 :])
        heads = [heads[0] - 1, *heads] if is_merged else [heads[0] - 1]
    while heads and heads[0] - 1 in wide:
        below = [" ".join(each).strip() for each in _column_headings(rows, heads, date)]
        if not _heads_groups(rows[heads[0] - 1], below, date):
            break
        heads.insert(0, heads[0] - 1)
    return heads


def _column_headings(rows: list[list[Cell]], heads: list[int], date: int) -> list[list[str]]:
    """Return each column's headings from top to bottom."""
    if not heads:
        return []
    lowest = [str(cell) for cell in rows[heads[-1]]]
    return [
        list(each) for each in zip(*(_spread(rows[i], len(lowest), date) for i in heads[:-1]), lowest, strict=False)
    ]


def _heads_groups(row: list[Cell], below: list[str], date: int) -> bool:
    """Return whether a row is the upper part of the headings: without it they repeat, or leave the time out."""
    names = [name for name in below if name]
    groups = [cell for cell in row[date + 1 :] if cell != ""]
    if not groups or dated_columns(row) or len(row) > len(below):
        return False
    names_time = date < len(below) and bool(below[date])
    return len(set(names)) < len(names) or (row[date] == "" and len(groups) > 1) or (row[date] != "" and not names_time)


def _spread(row: list[Cell], width: int, date: int) -> list[str]:
    """Return a row with each merged cell's text in all its columns."""
    spread = [str(cell) for cell in row] + [""] * (width - len(row))
    for column in range(date + 2, width):
        spread[column] = spread[column] or spread[column - 1]
    return spread


def _leaves_time_unnamed(row: list[Cell], date_column: int) -> bool:
    """Return whether the row leaves the naming of the time column to the row above it."""
    cell = to_key(row[date_column]) if date_column < len(row) else ""
    return cell == "" or bool(_UNIT.search(cell))


def _is_note(row: list[Cell], date_column: int) -> bool:
    """Return whether a row is a comment, repeated headings or a total, so that no price is lost without it."""
    cell = row[date_column] if date_column < len(row) else ""
    if not isinstance(cell, str) or (cell[:1].isdigit() and cell[1:2] != ")"):
        return False
    if str(row[0]).startswith("#") and not is_missing(row[0]):
        return True
    return not parse_stamp(cell) and (bool(SUMMARY_WORDS.match(cell or str(row[0]))) or not any(map(is_number, row)))


def _footer(rows: list[list[Cell]], date_column: int) -> str:
    """Return the notes under the rows that speak of their values or times."""
    notes = takewhile(
        lambda row: count_filled(row) <= 2 and _is_note(row, date_column), reversed(rows[-MAX_TITLE_ROWS:])
    )
    texts = (" ".join(map(str, row)).strip() for row in notes)
    return " ".join(text for text in texts if _ABOUT_ROWS.search(text) or RETAIL in kinds_in(text))


def check_widths(table: Table, separator: str) -> None:
    """Refuse a row with more cells than headings. An unquoted 12,5 would otherwise be read as 12."""
    width = max((column + 1 for column, heading in enumerate(table.headings) if heading), default=0)
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) > width and (any(row[len(table.headings) :]) or (separator == "," and row[width].isdigit())):
            raise InputError(
                f"{place(line)}: there are {len(row)} cells under {width} headings.",
                f"Put a value that holds {separator!r} in quotes, give each column a heading, or set heading_row.",
            )


def times_in_rows(table: Table) -> Table:
    """Return a table with a column for each time of day as a long one, and any other as it is."""
    # Above the times, a further row of headings may name each group of them, such as a direction or a zone.
    parts = table.heading_rows or [[heading] for heading in table.headings]
    time_heading, times = times_of_day(table.headings)
    groups = dict.fromkeys(times, "")
    if not times:
        time_heading, times = times_of_day([each[-1] for each in parts])
        groups = {column: " ".join(parts[column][:-1]).strip() for column in times}
    if not times:
        return table
    date = table.date_columns[0]
    kept = [date, *(column for column in table.labels if column not in times)]
    check_size(len(table.rows) * len(times), len(table.rows) * len(times) * (len(kept) + 2))
    rows, lines = [], []
    for row, line in zip(table.rows, table.lines, strict=True):
        beside, values = [cell_at(row, column) for column in kept], {column: cell_at(row, column) for column in times}
        day = [[*beside, times[c], values[c], groups[c]] for c in day_products(time_heading, times, values)]
        rows += day
        lines += [line] * len(day)
    # The grid's corner is where a unit would stand.
    corner = re.sub(r"^column \d+$", "", table.headings[date])
    headings = [time_heading, f"value {corner}".strip(), "series" if any(groups.values()) else ""]
    return replace(
        table,
        headings=[*(table.headings[column] for column in kept), *headings],
        units=[*(table.units[column] for column in kept), "", table.units[min(times)], ""],
        heading_rows=(),
        rows=rows,
        lines=lines,
        date_columns=[0],
    )


def _sample(sheet: Sheet) -> Sheet:
    """Return the first rows of a sheet, on which a setting is tried."""
    count = min(_TRIAL_ROWS, _TRIAL_CELLS // max(map(len, sheet.rows[:200]), default=1))
    return replace(sheet, rows=sheet.rows[:count], lines=sheet.lines[:count])
