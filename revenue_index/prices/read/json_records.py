"""JSON of any publisher becomes a sheet: its longest list of records, or its lists side by side."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

from revenue_index.prices.read import limits
from revenue_index.prices.read.cells import Cell, Sheet
from revenue_index.prices.read.stamps import stamp_of

_DEEPEST = 8
_MOST_LABELS = 20
Record = dict[str, Cell]


def json_sheet(content: Any) -> Sheet | None:
    """A row for each record, numbered from 1. Text around the records, such as a currency, stands in every row."""
    # Series of one form belong together, as one for each day or each zone.
    by_form: dict[frozenset[str], list[Record]] = defaultdict(list)
    for records, labels in _tables(content, {}, 0):
        if _is_dated(records):
            by_form[frozenset(records[0])] += [labels | record for record in records]
    if not by_form:
        return None
    most = max(map(len, by_form.values()))
    chosen = [record for records in by_form.values() if len(records) == most for record in records]
    headings = list(dict.fromkeys(key for record in chosen for key in record))
    limits.check_size(len(chosen), len(chosen) * len(headings))
    rows = [[record.get(key, "") for key in headings] for record in chosen]
    return Sheet([headings, *rows], list(range(len(rows) + 1)), usual_decimal=".")


def _is_dated(records: list[Record]) -> bool:
    return bool(records) and len(records[0]) > 1 and any(map(stamp_of, records[0].values()))


def _tables(content: Any, labels: Record, depth: int) -> Iterator[tuple[list[Record], Record]]:
    """Every way to see records in the content, with the text that stands around them."""
    if depth > _DEEPEST:
        return
    if isinstance(content, list):
        yield [_flat(each) for each in content if _is_series(each)], labels
        for each in content:
            if isinstance(each, dict) and _holds_list(each, depth):
                yield from _tables(each, labels, depth + 1)
    elif isinstance(content, dict):
        # A part without lists, such as "meta", speaks of the series beside it.
        about = {key: part for key, part in content.items() if not _is_long(part) and not _holds_list(part, depth)}
        texts = ((key, text) for key, text in _flat(about).items() if isinstance(text, str) and not _is_time(key, text))
        labels = labels | dict(islice(texts, _MOST_LABELS))
        records = _side_by_side(content)
        yield records, labels
        for key, part in () if records else content.items():
            if _is_series(part):  # its key may be all that names the zone or the market
                yield from _tables(part, labels | {f"key {depth + 1}": key}, depth + 1)


def _is_series(part: Any) -> bool:
    return isinstance(part, list | dict)


def _holds_list(part: Any, depth: int) -> bool:
    if isinstance(part, dict) and depth <= _DEEPEST:
        return any(_holds_list(each, depth + 1) for each in part.values())
    return isinstance(part, list)


def _is_long(part: Any) -> bool:
    return isinstance(part, dict) and len(part) > _MOST_LABELS


def _is_time(*texts: str) -> bool:
    return any(map(stamp_of, texts))


def _side_by_side(content: dict[str, Any]) -> list[Record]:
    """Records from values under their times, from rows under "columns", or from lists of one length."""
    if content and all(map(stamp_of, content)) and list not in map(type, content.values()):
        return [{"time": time} | _flat(each if _is_series(each) else {"value": each}) for time, each in content.items()]
    names, data, index = content.get("columns"), content.get("data"), content.get("index")
    if isinstance(names, list) and isinstance(data, list) and all(isinstance(row, list) for row in data):
        if isinstance(index, list) and len(index) == len(data) and all(map(stamp_of, index)):
            names, data = ["time", *names], [[time, *row] for time, row in zip(index, data, strict=True)]
        return [_flat(dict(zip(map(str, names), row, strict=False))) for row in data]
    lists = {key: dict(enumerate(part)) for key, part in content.items() if isinstance(part, list)}
    parts = lists or {key: part for key, part in content.items() if isinstance(part, dict)}
    columns = {key: part for key, part in parts.items() if part and not any(map(_is_series, part.values()))}
    keys = max(columns.values(), key=len, default={}).keys()
    columns = {name: column for name, column in columns.items() if column.keys() == keys}
    by_time = bool(keys) and not lists and all(map(stamp_of, keys))
    records = [
        _flat(({"time": key} if by_time else {}) | {name: column[key] for name, column in columns.items()})
        for key in keys
    ]
    return records if _is_dated(records) else []


def _flat(record: dict[str, Any] | list[Any], prefix: str = "", depth: int = 0) -> Record:
    """Nested keys are joined, as in `entryPerArea GER`."""
    items = record.items() if isinstance(record, dict) else ((f"column {i + 1}", each) for i, each in enumerate(record))
    flat: Record = {}
    for key, value in items:
        if isinstance(value, dict) and depth < _DEEPEST:
            flat |= _flat(value, f"{prefix}{key} ", depth + 1)
        elif not _is_series(value):
            flat[prefix + key] = "" if value is None else value.strip() if isinstance(value, str) else value
    return flat
