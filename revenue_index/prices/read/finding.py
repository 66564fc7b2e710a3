"""Finding the one table in a file's sheets, reading it with a plan, and trying the answers to any open question."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown, unknown_name
from revenue_index.notices import Notice
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.heading_rows import dated_table
from revenue_index.prices.read.headings import FUEL, named_kind, to_key
from revenue_index.prices.read.plan import AmbiguousError, Decision, FilePlan, Origin, RecordNumber, at_line
from revenue_index.prices.read.reshape import MAX_TITLE_ROWS, count_filled, first_filled, with_dated_rows
from revenue_index.prices.read.stamps import MONTH_NAMES, Cell, parse_stamp
from revenue_index.prices.read.table import MOST_LABELS, ONE_ROW_EACH, Table, cell_at, place_name, select_rows
from revenue_index.prices.read.time_formats import suggest_time_formats, with_time_format
from revenue_index.prices.read.units import unit_in_title
from revenue_index.prices.read.values import is_number

ALL_SHEETS = "*"  # no sheet can have this name
_NO_HEADINGS = 0  # as the setting heading_row
_MOST_LISTED = 6
# More than a year of quarter-hours, so that a trial meets both clock changes.
_TRIAL_ROWS = 40_000
_TRIAL_CELLS = 400_000
_ROWS_FOR_WIDTH = 200

_MONTH = rf"(?:{'|'.join(MONTH_NAMES)})[^\W\d]*\.?"
_DATE_WITHOUT_YEAR = re.compile(rf"\d\d?[-./ ]+{_MONTH}|{_MONTH}[- ]\d\d?|\d\d?\.\d\d?\.", re.IGNORECASE)

Read = TypeVar("Read")
Finder = Callable[[list[Sheet], FilePlan], Table | None]


def read_table(
    sheets: list[Sheet],
    options: FileSettings,
    read: Callable[[Table | None, FilePlan], Read],
    is_sound: Callable[[Read], bool] = lambda _: True,
    find: Finder | None = None,
) -> Read:
    """Find the sheets' table and `read` it, with a plan that starts from the settings.

    If the table is ambiguous, each choice is tried on its first rows. The error then advises the choices that give a
    sound result, or else those that give any.
    """
    reader = _TableReader(find or find_table, read, is_sound)
    try:
        return reader.attempt(sheets, options)
    except AmbiguousError as error:
        question = error
    raise reader.with_tried_choices(question, sheets, options)


@dataclass(frozen=True)
class _TableReader(Generic[Read]):
    """Reads sheets with some settings, and finds out which further setting would help."""

    find: Finder
    read: Callable[[Table | None, FilePlan], Read]
    is_sound: Callable[[Read], bool]

    def attempt(self, sheets: list[Sheet], options: FileSettings) -> Read:
        """Read the sheets with these settings."""
        plan = FilePlan.from_settings(options)
        sheets = [with_time_format(sheet, options.time_format) for sheet in _named_sheets(sheets, options.sheet)]
        table = self.find(sheets, plan)
        if table is None:
            return self.read(None, plan)

        _note_where_table_is(table, sheets, plan)
        for heading, wanted in (options.rows or {}).items():
            labels = wanted if isinstance(wanted, list) else [wanted]
            table = select_rows(table, table.named(heading), labels)
        return self.read(table, plan)

    def with_tried_choices(self, question: AmbiguousError, sheets: list[Sheet], options: FileSettings) -> InputError:
        """Narrow a question to the choices that work. If none does, say what else is wrong."""
        samples = [_sample(sheet) for sheet in sheets]
        sound_choices = []
        readable_choices = []
        faults = []
        for choice in question.choices:
            try:
                if self._try_choice(samples, options, question.key, choice):
                    sound_choices.append(choice)
                readable_choices.append(choice)
            except InputError as error:
                faults.append(error.notice)

        if readable_choices or question.notice.remedy or not faults:
            return question.narrowed_to(sound_choices or readable_choices)
        is_cut_short = any(len(sample.rows) < len(sheet.rows) for sample, sheet in zip(samples, sheets, strict=True))
        if is_cut_short:  # so the fault may be the sample's
            return question
        fault = faults[0].within(f"Setting {question.key} is not enough")
        cause = replace(fault, remedy="", advice=None)
        return InputError(replace(question.notice, causes=(cause,), remedy=fault.remedy, advice=fault.advice))

    def _try_choice(self, sheets: list[Sheet], options: FileSettings, key: str, choice: Any) -> bool:
        """Tell whether a choice gives a sound result. If it raises another question, any answer to that will do."""
        plan = FilePlan.from_settings(options)
        plan.decisions[key] = Decision(choice, Origin.SETTING)
        try:
            return self.is_sound(self.attempt(sheets, plan.settings))
        except AmbiguousError as further:
            if not plan.is_decided(further.key) and self._has_answer(further, sheets, plan.settings):
                return True
            raise

    def _has_answer(self, question: AmbiguousError, sheets: list[Sheet], options: FileSettings) -> bool:
        for choice in question.choices:
            try:
                self._try_choice(sheets, options, question.key, choice)
            except InputError:
                continue
            return True
        return False


def _sample(sheet: Sheet) -> Sheet:
    """Cut a sheet to its first rows, on which a setting is tried."""
    width = max(map(len, sheet.rows[:_ROWS_FOR_WIDTH]), default=1)
    count = min(_TRIAL_ROWS, _TRIAL_CELLS // width)
    return replace(sheet, rows=sheet.rows[:count], lines=sheet.lines[:count])


def _named_sheets(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    """Pick the sheet of this name, or all of them if there is no name to go by."""
    if name is None or name == ALL_SHEETS or not any(sheet.name for sheet in sheets):
        return sheets
    named = [sheet for sheet in sheets if to_key(sheet.name) == to_key(name)]
    if not named:
        raise InputError(unknown_name("sheet", name, [sheet.name for sheet in sheets]), code="unknown_sheet")
    return named


def _note_where_table_is(table: Table, sheets: list[Sheet], plan: FilePlan) -> None:
    """Add to the plan how the file was opened, and where its table was found."""
    sheet = next(sheet for sheet in sheets if sheet.name == table.sheet)
    plan.decide("sheet", sheet.name or None)
    plan.decide("separator", sheet.separator or None)
    plan.decide("date_system", sheet.date_system)
    if _is_json(sheet):
        return
    lines = list(table.heading_lines) or [_NO_HEADINGS]
    plan.decide("heading_row", lines if len(lines) > 1 else lines[0])


def _is_json(sheet: Sheet) -> bool:
    return bool(sheet.lines) and isinstance(sheet.lines[0], RecordNumber)


def stated_heading_rows(sheet: Sheet, plan: FilePlan) -> list[int] | None:
    """Find the positions in the sheet of the heading rows that the settings give. Give None if they give none."""
    stated = plan.stated("heading_row")
    if stated is None or not sheet.rows or _is_json(sheet):
        return None

    lines = stated if isinstance(stated, list) else [stated]
    positions = []
    for line in sorted(set(lines) - {_NO_HEADINGS}):
        if line not in sheet.lines:
            where = f"line {line} of the sheet {shown(sheet.name)}" if sheet.name else f"line {line}"
            remedy = "Correct the setting heading_row, or set the sheet."
            raise InputError(f"{where} is empty.", remedy, code="empty_heading_row")
        positions.append(sheet.lines.index(line))
    return positions


def find_table(sheets: list[Sheet], plan: FilePlan | None = None) -> Table | None:
    """Find the one table of dated rows in the sheets, and refuse it if a row has more cells than there are headings."""
    table = find_unchecked_table(sheets, plan)
    if table and table.separator:
        check_widths(table, table.separator)
    return table


def find_unchecked_table(sheets: list[Sheet], plan: FilePlan | None = None) -> Table | None:
    """Find the one table of dated rows in the sheets, or give None if they hold headings at most.

    Without a plan, no setting can be made, so none is advised.
    """
    may_advise = plan is not None
    plan = plan or FilePlan()
    sheets = [with_dated_rows(sheet, plan) for sheet in sheets]
    candidates = [dated_table(sheet, stated_heading_rows(sheet, plan)) for sheet in sheets]
    tables = [table for table in candidates if table]

    if all(named_kind(table.sheet) == FUEL for table in tables):  # so the wanted sheet may be one that was not read
        for sheet, table in zip(sheets, candidates, strict=True):
            if table is None:
                _refuse_dates_without_year(sheet)

    if not tables:
        _refuse_undated_rows(sheets, may_advise=may_advise)
        return None
    return only_table(_without_cover_sheets(tables), plan)


def _without_cover_sheets(tables: list[Table]) -> list[Table]:
    """Keep the tables with several rows of numbers, if there are any. A cover sheet may well hold a date."""
    full_tables = [table for table in tables if len(table.rows) > 1 and any(map(is_number, table.rows[0]))]
    return full_tables or tables


def _refuse_undated_rows(sheets: list[Sheet], *, may_advise: bool) -> None:
    """Refuse sheets in which no date was found, unless they hold headings at most."""
    for sheet in sheets:
        holds_only_headings = len(sheet.rows) == 1 and len(sheet.rows[0]) > 1
        if sheet.rows and not holds_only_headings:
            question = _ask_for_time_format(sheet) if may_advise else None
            raise question or _no_table(sheet)


def only_table(tables: list[Table], plan: FilePlan) -> Table | None:
    """Pick the one table that the sheets hold, if any. If there are several, ask which, or whether to join them."""
    if len(tables) < 2:
        return tables[0] if tables else None

    forms = {(*table.keys, *table.units, unit_in_title(table.notes)) for table in tables}
    are_alike = len(forms) == 1
    if are_alike and plan.stated("sheet") == ALL_SHEETS:
        return _joined_tables(tables)

    choices = {ALL_SHEETS: "all of them"} if are_alike else {}
    choices |= {table.sheet: "" for table in tables}
    names = ", ".join(shown(table.sheet) for table in tables[:_MOST_LISTED])
    raise AmbiguousError(f"the sheets {names} each hold a table.", "sheet", choices)


def _joined_tables(tables: list[Table]) -> Table:
    return replace(
        tables[0],
        rows=[row for table in tables for row in table.rows],
        lines=[line for table in tables for line in table.lines],
        title=" ".join(dict.fromkeys(table.title for table in tables)),
    )


def _refuse_dates_without_year(sheet: Sheet) -> None:
    """Refuse a sheet that has several dates such as "14-jan" near its top left corner."""
    corner = [cell for row in sheet.rows[:MAX_TITLE_ROWS] for cell in row[:MOST_LABELS]]
    dates = [cell for cell in corner if isinstance(cell, str) and _DATE_WITHOUT_YEAR.fullmatch(cell)]
    if len(dates) > 1:
        which = f"the dates in the sheet {shown(sheet.name)}" if sheet.name else "its dates"
        problem = f"{which}, such as {shown(dates[0])}, have no year."
        raise InputError(problem, "Write them like 2025-01-31.", code="no_year")


def _typical_row(sheet: Sheet) -> int:
    """Find the position of a row that is most likely below any title."""
    return min(len(sheet.rows) // 2, MAX_TITLE_ROWS)


def _ask_for_time_format(sheet: Sheet) -> AmbiguousError | None:
    """Look for a time in an unknown form, and build the question with the formats that may read it."""
    typical = _typical_row(sheet)
    rows_without_numbers = [row for row in sheet.rows[:typical] if not re.search(r"\d\d", str(row))]
    headings = rows_without_numbers[-1] if rows_without_numbers else []

    # Times stand in any row of data, or in the headings of a grid.
    wide_rows = [position for position in range(typical) if count_filled(sheet.rows[position]) > 2]
    for position in (typical, *wide_rows):
        for column, cell in enumerate(sheet.rows[position][:MOST_LABELS]):
            formats = [] if parse_stamp(cell) else suggest_time_formats(cell)
            if formats:
                heading = cell_at(headings, column) or place_name(column)
                problem = f"the time {shown(cell)} in the column {shown(heading)} has an unknown form."
                places = at_line(sheet.lines[position])
                return AmbiguousError(problem, "time_format", formats, "To read it as it is", ONE_ROW_EACH, places)
    return None


def _no_table(sheet: Sheet) -> InputError:
    position = _typical_row(sheet)
    row = sheet.rows[position]
    return InputError(
        f"no table of times and prices is found: in line {sheet.lines[position]}, which starts with "
        f"{shown(row[first_filled(row)])}, no cell is a date in a known form.",
        f"{ONE_ROW_EACH} If it holds no prices, move it out of the folder.",
        code="no_table",
    )


def check_widths(table: Table, separator: str) -> None:
    """Refuse a row with more cells than headings. An unquoted 12,5 would otherwise be read as 12."""
    rows = overfull_rows(table, separator)
    if rows:
        raise InputError(too_many_cells(table, rows[0], separator))


def overfull_rows(table: Table, separator: str) -> list[int]:
    """Find the positions of the rows that have more cells than there are headings."""
    width = _headed_width(table)

    def is_overfull(row: list[Cell]) -> bool:
        has_cell_beyond_headings = any(row[len(table.headings) :])
        may_hold_split_number = separator == "," and row[width].isdigit()
        return has_cell_beyond_headings or may_hold_split_number

    return [position for position, row in enumerate(table.rows) if len(row) > width and is_overfull(row)]


def too_many_cells(table: Table, position: int, separator: str) -> Notice:
    """Say that a row has more cells than there are headings, and how to mend it."""
    return Notice(
        "too_many_cells",
        f"there are {len(table.rows[position])} cells under {_headed_width(table)} headings.",
        f"Put a value that holds {separator!r} in quotes, give each column a heading, or set heading_row.",
        places=at_line(table.lines[position]),
    )


def _headed_width(table: Table) -> int:
    return max((column + 1 for column, heading in enumerate(table.headings) if heading), default=0)
