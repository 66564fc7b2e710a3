"""The settings, one to a row."""

from calendar import day_abbr, month_abbr
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from revenue_index.config.base import flatten
from revenue_index.report import sheets
from revenue_index.report.sheets import Column
from revenue_index.report.xlsx import Book
from revenue_index.results.summary import ZoneSummary


def add_settings(book: Book, contents: ZoneSummary) -> None:
    used = {key: value for key, value in contents.settings.items() if key != "files"}
    versions = {"method_version": contents.method_version, "package_version": contents.package_version}
    rows = readable(versions | used | {"zone": contents.zone})
    columns = [Column("Setting", list(rows)), Column("Value", pd.Series(list(rows.values()), dtype=object))]
    sheets.data_sheet(book, "Settings", columns, contents.generated)


def readable(settings: Mapping[str, Any]) -> dict[str, object]:
    """Under dotted keys, with lists and a connection's windows in words."""
    return dict(row for name, value in flatten(settings).items() for row in _rows(name, value))


def _rows(name: str, setting: Any) -> Iterator[tuple[str, object]]:
    if not isinstance(setting, list):
        yield name, "as in the data" if setting is None else setting
    elif setting and name.endswith("connection.windows"):
        yield from ((f"{name}.{number}", _window(each)) for number, each in enumerate(setting, start=1))
    else:
        yield name, ", ".join(map(str, setting)) or "none"


def _window(window: Mapping[str, Any]) -> str:
    """Such as "export at most 0 MW from 10:00 to 16:00; on Sat, Sun; in Apr, May"."""
    limits = {side: window.get(f"max_{side}_mw") for side in ("import", "export")}
    text = " and ".join(f"{side} at most {mw:g} MW" for side, mw in limits.items() if mw is not None)
    text += f" from {window['start']} to {window['end']}"
    if len(window["weekdays"]) < len(day_abbr):
        text += "; on " + ", ".join(day_abbr[day - 1] for day in window["weekdays"])
    if len(window["months"]) < len(month_abbr[1:]):
        text += "; in " + ", ".join(month_abbr[month] for month in window["months"])
    return text
