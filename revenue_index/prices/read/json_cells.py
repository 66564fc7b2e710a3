"""Finding the series in anyone's JSON, and turning it into a sheet of cells."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from revenue_index.errors import InputError, shown, unknown_name
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.plan import FilePlan, RecordNumber
from revenue_index.prices.read.stamps import Cell, parse_stamp
from revenue_index.text import check_size

_DEEPEST = 8  # levels of nesting that are searched
_MOST_LABELS = 20
_BLOCKS_A_DAY = 6
_SAMPLE_RECORDS = 200
_JSON_LINES = re.compile(r"\s*\{.*\}\s*\n\{")

Record = dict[str, Cell]


def parse_json(text: str) -> Any:
    """Parse JSON or JSON Lines."""
    try:
        if _JSON_LINES.match(text):
            return [json.loads(line, parse_int=float) for line in text.split("\n") if line.strip()]
        return json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        problem = f"this JSON is damaged or cut off ({error})."
        raise InputError(problem, "Download it again.", code="damaged_file") from None


def find_series(content: Any) -> dict[str, list[Record]]:
    """Find the series of dated records, named by their fields. Text around one, like a currency, joins each record."""
    # Series with the same fields belong together, as when there is one for each day or each zone.
    series: dict[str, list[Record]] = defaultdict(list)
    for records, labels in _candidates(content, {}, 0):
        if _is_dated(records):
            name = ", ".join(sorted(records[0]))
            series[name] += [labels | record for record in records]
    return dict(series)


def infer_series(series: dict[str, list[Record]], plan: FilePlan) -> None:
    """Choose the longest of several series, or all that are as long. Remark on it if another may hold products too."""
    if len(series) < 2:
        return
    longest = max(map(len, series.values()))
    names = [name for name, records in series.items() if len(records) == longest]
    choice = names[0] if len(names) == 1 else tuple(names)

    rivals = [name for name, records in series.items() if name not in names and _may_be_products(records)]
    if rivals:
        problem = f"it holds several series, and the longest is read, with the fields {shown(names[0])}."
        plan.assume("series", [choice, *rivals], problem)
    plan.decide("series", choice)


def _may_be_products(records: list[Record]) -> bool:
    """Tell whether records have several times within a day, unlike the means of days."""
    stamps = (parse_stamp(cell) for record in records[:_SAMPLE_RECORDS] for cell in record.values())
    times_of_day_s = {stamp.time_of_day_s for stamp in stamps if stamp}
    return len(times_of_day_s) >= _BLOCKS_A_DAY


def json_sheet(series: dict[str, list[Record]], wanted: str | Sequence[str] | None) -> Sheet:
    """Turn the wanted series into one sheet, or all of them if none is named."""
    names = [wanted] if isinstance(wanted, str) else wanted
    chosen = []
    for name in names or series:
        if name not in series:
            raise InputError(unknown_name("series", name, series), code="unknown_series")
        chosen += series[name]

    headings = list(dict.fromkeys(key for record in chosen for key in record))
    check_size(len(chosen), len(chosen) * len(headings))
    rows = [[record.get(key, "") for key in headings] for record in chosen]
    numbers: list[int] = [RecordNumber(number) for number in range(len(rows) + 1)]
    return Sheet([headings, *rows], numbers, usual_decimal=".")


def _is_dated(records: list[Record]) -> bool:
    """Tell whether the first record holds a time and something else."""
    if not records or len(records[0]) < 2:
        return False
    return any(parse_stamp(cell) for cell in records[0].values())


def _candidates(content: Any, labels: Record, depth: int) -> Iterator[tuple[list[Record], Record]]:
    """Yield every way to see records in the content, each with the text that stands around those records."""
    if depth > _DEEPEST:
        return

    if isinstance(content, list):
        yield [_flatten(item) for item in content if _is_nested(item)], labels
        for item in content:
            if isinstance(item, dict) and _holds_list(item, depth):
                yield from _candidates(item, labels, depth + 1)

    elif isinstance(content, dict):
        labels = labels | _labels_in(content, depth)
        records = _records_in(content)
        if records:
            yield records, labels
            return
        for key, part in content.items():
            if _is_nested(part):  # its key may be all that names the zone or the market
                yield from _candidates(part, labels | {f"key {depth + 1}": key}, depth + 1)


def _labels_in(content: dict[str, Any], depth: int) -> Record:
    """Collect the texts of the short parts without lists, such as "meta", which speak of the series beside them."""
    short_parts = {}
    for key, part in content.items():
        is_long = isinstance(part, dict) and len(part) > _MOST_LABELS
        if not is_long and not _holds_list(part, depth):
            short_parts[key] = part

    labels = ((key, cell) for key, cell in _flatten(short_parts).items() if _is_label(key, cell))
    return dict(islice(labels, _MOST_LABELS))


def _is_label(key: str, cell: Cell) -> bool:
    return isinstance(cell, str) and not parse_stamp(key) and not parse_stamp(cell)


def _is_nested(part: Any) -> bool:
    return isinstance(part, list | dict)


def _holds_list(part: Any, depth: int) -> bool:
    if isinstance(part, dict) and depth <= _DEEPEST:
        return any(_holds_list(inner, depth + 1) for inner in part.values())
    return isinstance(part, list)


def _are_times(cells: Iterable[Cell]) -> bool:
    return all(parse_stamp(cell) for cell in cells)


def _records_in(content: dict[str, Any]) -> list[Record]:
    """Turn an object into records, by the first of its possible forms that fits."""
    for read_form in (_values_under_times, _rows_under_columns, _columns_side_by_side):
        records = read_form(content)
        if records is not None:
            return records
    return []


def _values_under_times(content: dict[str, Any]) -> list[Record] | None:
    """Read `{"2025-01-31T00:00": 80.5, ...}`, also with an object in place of each number."""
    if not content or not _are_times(content) or any(isinstance(part, list) for part in content.values()):
        return None
    records = []
    for time, part in content.items():
        values = part if isinstance(part, dict) else {"value": part}
        records.append({"time": time} | _flatten(values))
    return records


def _rows_under_columns(content: dict[str, Any]) -> list[Record] | None:
    """Read `{"columns": [...], "index": [...], "data": [[...], ...]}`, as pandas writes it."""
    headings = content.get("columns")
    rows = content.get("data")
    if not (isinstance(headings, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        return None

    index = content.get("index")
    if isinstance(index, list) and len(index) == len(rows) and _are_times(index):
        headings = ["time", *headings]
        rows = [[time, *row] for time, row in zip(index, rows, strict=True)]
    keys = [str(heading) for heading in headings]
    return [_flatten(dict(zip(keys, row, strict=False))) for row in rows]


def _columns_side_by_side(content: dict[str, Any]) -> list[Record] | None:
    """Read lists of one length, or else objects with the same keys. Those keys may be the times."""
    lists = {name: dict(enumerate(part)) for name, part in content.items() if isinstance(part, list)}
    parts = lists or {name: part for name, part in content.items() if isinstance(part, dict)}
    flat_parts = {name: part for name, part in parts.items() if part and not any(map(_is_nested, part.values()))}
    if not flat_parts:
        return None

    row_keys = max(flat_parts.values(), key=len).keys()
    columns = {name: part for name, part in flat_parts.items() if part.keys() == row_keys}
    keys_are_times = not lists and _are_times(row_keys)
    records = []
    for row_key in row_keys:
        record = {"time": row_key} if keys_are_times else {}
        record |= {name: column[row_key] for name, column in columns.items()}
        records.append(_flatten(record))
    return records if _is_dated(records) else None


def _flatten(record: dict[str, Any] | list[Any], prefix: str = "", depth: int = 0) -> Record:
    """Remove a record's nesting. Nested keys are joined, as in `entryPerArea GER`."""
    if isinstance(record, list):
        record = {f"column {number}": value for number, value in enumerate(record, start=1)}

    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            flat |= _flatten(value, f"{prefix}{key} ", depth + 1)
        elif isinstance(value, str):
            flat[prefix + key] = value.strip()
        elif not _is_nested(value):
            flat[prefix + key] = "" if value is None else value
    return flat
