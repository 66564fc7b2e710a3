"""Finding a sheet's table among its titles, units and notes, and reading it with a plan."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import Any, TypeVar

from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown, unknown_name
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.headings import RETAIL, kinds_in, to_key
from revenue_index.prices.read.plan import AmbiguousError, Decision, Entry, Origin, Plan, place
from revenue_index.prices.read.reshape import (
    MAX_TITLE_ROWS,
    SUMMARY_WORDS,
    count_filled,
    dated_columns,
    dates_from_parts,
    dates_into_rows,
    days_in_rows,
    with_time_format,
)
from revenue_index.prices.read.stamps import Cell, numbered_products, parse_stamp, suggest_time_formats
from revenue_index.prices.read.table import MOST_LABELS, ONE_ROW_EACH, Table, cell_at, select_rows
from revenue_index.prices.read.values import is_missing, is_number, unit_in_title

# More than a year of quarter-hours, so that a trial meets both clock changes.
_TRIAL_ROWS = 40_000
_TRIAL_CELLS = 400_000
Read = TypeVar("Read")
ALL_SHEETS = "*"  # no sheet can have this name
_UNIT = re.compile(
    r"^[\[(].*[\])]$|/ ?[mk]wh?|^(?:[mkg]wh?|eur|€|%|utc|ces?t|mes?z|units?|einheit|-)$|\(mw\)|yyyy|jjjj"
)

_ABOUT_ROWS = re.compile(r"price|preis|value|werte|unit|einheit|currency|währung|time|zeit|/ ?[mk]w", re.I)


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
                lines = list(table.heading_lines) or [0]  # 0 means that there are no headings
                plan.decide("heading_row", lines if len(lines) > 1 else lines[0])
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
        for column, cell in enumerate(sheet.rows[position][:MOST_LABELS]):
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
    if _widest_headings(below) >= count_filled(row) and _widest_headings(rows[:position]) < max(2, count_filled(row)):
        return False
    others = [cell for column, cell in enumerate(row) if column not in dated]
    has_label = dated[0] > 0 and isinstance(row[0], str) and row[0] != "" and not is_number(row[0])
    return any(map(is_number, others)) or not has_label or (count_filled(row) > 2 and position > 0)


def _widest_headings(rows: list[list[Cell]]) -> int:
    """Return the most filled cells in any of the rows that may be headings, or 0 if none may."""
    headings = (row for row in rows if len(row) > 1 and not dated_columns(row) and not any(map(is_number, row)))
    return max(map(count_filled, headings), default=0)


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
    upper = [_spread(rows[i], len(lowest), date) for i in heads[:-1]]
    return list(map(list, zip(*upper, lowest, strict=False)))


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
    cell = to_key(cell_at(row, date_column))
    return cell == "" or bool(_UNIT.search(cell))


def _is_note(row: list[Cell], date_column: int) -> bool:
    """Return whether a row is a comment, repeated headings or a total, so that no price is lost without it."""
    cell = cell_at(row, date_column)
    if not isinstance(cell, str) or (cell[:1].isdigit() and cell[1:2] != ")"):
        return False
    if str(row[0]).startswith("#") and not is_missing(row[0]):
        return True
    return not parse_stamp(cell) and (bool(SUMMARY_WORDS.match(cell or str(row[0]))) or not any(map(is_number, row)))


def _footer(rows: list[list[Cell]], date_column: int) -> str:
    """Return the notes under the rows that speak of their values or times."""
    last_rows = reversed(rows[-MAX_TITLE_ROWS:])
    notes = takewhile(lambda row: count_filled(row) <= 2 and _is_note(row, date_column), last_rows)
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


def _sample(sheet: Sheet) -> Sheet:
    """Return the first rows of a sheet, on which a setting is tried."""
    count = min(_TRIAL_ROWS, _TRIAL_CELLS // max(map(len, sheet.rows[:200]), default=1))
    return replace(sheet, rows=sheet.rows[:count], lines=sheet.lines[:count])
