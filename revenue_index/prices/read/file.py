"""Reading one file of prices, or one table from pandas, with a cache of what was parsed before.

A cache entry is found by a hash of the file's content, its settings and the readers' own code, so it cannot go
stale. The cache may be deleted at any time, and any fault in it only costs time.
"""

import hashlib
import json
import os
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index.calendar import DAY_S
from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.names import choose
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import FileRows, checked, read_exact
from revenue_index.prices.read.plan import AmbiguousError, Decision, Origin, Plan
from revenue_index.text import read_bytes
from revenue_index.zones import Zone

FOLDER_VARIABLE = "REVENUE_INDEX_CACHE"
_KEEP_S = 180 * DAY_S
_PACKAGE = Path(__file__).parents[2]
_READERS_CODE = ("*.py", "config/*.py", "prices/**/*.py")
_LOADED_S = time.time()


@cache
def _code_hash() -> bytes | None:
    """Return a hash of the readers' code, or None if the files on disk may not be the code that is running."""
    from importlib.metadata import version

    sources = sorted({path for pattern in _READERS_CODE for path in _PACKAGE.glob(pattern)})
    if not sources or any(path.stat().st_mtime > _LOADED_S for path in sources):
        return None
    libraries = " ".join(map(version, ("pandas", "python-calamine")))
    return hashlib.sha256(libraries.encode() + b"".join(path.read_bytes() for path in sources)).digest()


class ParsedFiles:
    """The cache of parsed files. It opens on first use, and saves what is new on `close`."""

    def __init__(self) -> None:
        self._new: list[tuple[str, float, bytes]] = []

    @cached_property
    def _database(self) -> sqlite3.Connection | None:
        """Return the open database, or None if it cannot be used."""
        from platformdirs import user_cache_path

        with suppress(OSError, RuntimeError, sqlite3.Error):
            path = Path(os.environ.get(FOLDER_VARIABLE) or user_cache_path("revenue-index")) / "readings-1.sqlite"
            path.parent.mkdir(parents=True, exist_ok=True)
            database = sqlite3.connect(path, timeout=2)
            try:
                database.execute("CREATE TABLE IF NOT EXISTS readings (key TEXT PRIMARY KEY, saved_s REAL, rows BLOB)")
                return database
            except sqlite3.DatabaseError as error:
                database.close()
                if not isinstance(error, sqlite3.OperationalError):  # damaged, rather than busy or read-only
                    path.unlink()
        return None

    def get(self, identity: str, read: Callable[[], FileRows]) -> FileRows:
        """Return the rows that are stored under this identity, or else those that `read` gives."""
        if (code_hash := _code_hash()) is None:
            return read()
        key = hashlib.sha256(code_hash + identity.encode(errors="replace")).hexdigest()
        if self._database:
            with suppress(sqlite3.Error, zlib.error):
                if found := self._database.execute("SELECT rows FROM readings WHERE key = ?", (key,)).fetchone():
                    return _unpack(found[0])
        rows = read()
        self._new.append((key, time.time(), _pack(rows)))
        return rows

    def close(self) -> None:
        """Save the new entries, drop the old ones and close the database."""
        if database := self.__dict__.pop("_database", None):
            with suppress(sqlite3.Error), database:
                if self._new:
                    database.execute("DELETE FROM readings WHERE saved_s < ?", (time.time() - _KEEP_S,))
                    database.executemany("INSERT OR REPLACE INTO readings VALUES (?, ?, ?)", self._new)
            database.close()


def _pack(rows: FileRows) -> bytes:
    """Return the rows as a cache entry."""
    notices = [notice.to_json() for notice in rows.notices]
    plan = rows.plan.decisions, rows.plan.unused_columns
    head = json.dumps([rows.values.shape, rows.publisher, notices, rows.stopgap_days, *plan]).encode()
    # zlib's checksum is what makes a damaged entry a miss instead of wrong prices.
    return zlib.compress(head + b"\n" + rows.start_s.tobytes() + rows.values.tobytes(), level=1)


def _unpack(packed: bytes) -> FileRows:
    """Return the rows in a cache entry."""
    head, _, body = zlib.decompress(packed).partition(b"\n")
    shape, publisher, notices, stopgap_days, decisions, unused_columns = json.loads(head)
    start_s = np.frombuffer(body, np.int64, shape[0])
    values = np.frombuffer(body, np.float64, offset=start_s.nbytes).reshape(shape)
    plan = Plan({key: Decision(value, Origin(origin)) for key, (value, origin) in decisions.items()}, unused_columns)
    said = tuple(map(Notice.from_json, notices))
    return FileRows(start_s, values, publisher, said, stopgap_days=tuple(stopgap_days), plan=plan)


@contextmanager
def about_file(path: Path | str, name: str = "") -> Iterator[None]:
    """Make any `InputError` within name the file by its path, and by its name in the settings if that differs."""
    try:
        yield
    except InputError as error:
        notice = replace(error.notice, file="") if error.notice.file == str(path) else error.notice
        raise InputError(notice.in_file(path, name or Path(path).name)) from None


def read_cached(
    path: Path, name: str, market: str, options: FileSettings, cache: ParsedFiles, zone: Zone
) -> tuple[FileRows, str]:
    """Return a file's rows and the hash of its content. `name` is what the settings call the file."""
    content = read_bytes(path)
    sha256 = hashlib.sha256(content).hexdigest()
    # Whether zeros are true is settled when files are joined, and has no bearing on how this one is parsed.
    stated = options.model_dump(exclude_none=True, exclude={"zeros_are_real"})

    def parse() -> FileRows:
        # Imported here, so that plain tables never pay for the other readers.
        from revenue_index.prices.read.recognise import read_any

        return checked(market, read_any(content, market, options, zone, path.name), zone)

    with about_file(path, name):
        if not stated and (exact := read_exact(market, content)):
            rows = checked(market, exact, zone)
        else:
            rows = cache.get(f"{sha256} {zone.name} {market} {path.name} {stated}", parse)
    notices = rows.notices if len(rows.start_s) else (Notice("no_prices", "it has headings but no prices."),)
    notices = tuple(replace(notice.in_file(path, name), zone=zone.name, market=market) for notice in notices)
    return replace(rows, notices=notices), sha256


def check_market(market: str, zone: Zone) -> None:
    """Refuse a market that is unknown, or that the zone does not have."""
    choose("market", market, QUOTES)
    if not zone.has_prices(market):
        raise InputError(f"{zone.title} has no {market} prices, only {', '.join(filter(zone.has_prices, QUOTES))}.")


def read_file(path: Path, market: str, options: FileSettings, zone: Zone) -> FileRows:
    """Return one file's rows, whether or not its days are complete."""
    check_market(market, zone)
    with closing(ParsedFiles()) as cache:
        return read_cached(path, settings_pattern(path, market, zone), market, options, cache, zone)[0]


def settings_pattern(path: Path, market: str, zone: Zone) -> str:
    """Return a pattern for the settings that matches this one file."""
    return f"{zone.folder}/{market}/{path.name}" if zone.folder else path.name


def read_frame(data: object, market: str, timezone: str | None, zone: Zone) -> FileRows:
    """Return the rows of a Series or DataFrame. The settings for files do not apply to it, so none is advised."""
    from revenue_index.prices.read.cells import frame_sheet
    from revenue_index.prices.read.recognise import read_price_sheets

    with about_file(market):
        check_market(market, zone)
        frame = _to_frame(data, market, timezone)
        try:
            read = read_price_sheets([frame_sheet(frame)], market, FileSettings(timezone=timezone), zone)
            rows = checked(market, read, zone)
        except AmbiguousError as doubt:
            raise InputError(doubt.problem, _remedy_in_pandas(doubt, market)) from None
    return replace(rows, notices=tuple(replace(each.in_file(market, market), advice=None) for each in rows.notices))


def _remedy_in_pandas(doubt: AmbiguousError, market: str) -> str:
    """Return a way out for a DataFrame, to which the settings for files do not apply."""
    if doubt.key == "timezone":
        return f"Give {' or '.join(f'timezone={zone!r}' for zone in doubt.choices)}."
    columns = ", ".join(QUOTES[market].columns)
    return doubt.remedy or f"Give the plain table's columns, in their units: start, {columns}."


def _to_frame(data: object, market: str, timezone: str | None) -> pd.DataFrame:
    """Return a DataFrame as it is, and a Series as the plain table."""
    if isinstance(data, pd.DataFrame):
        return data
    if not isinstance(data, pd.Series) or not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("give a pandas Series indexed by time, or a DataFrame.")
    if data.index.tz is None and timezone is None:
        raise InputError("the times have no zone.", 'Give one, as in timezone="Europe/Berlin".')
    return data.rename_axis("start").to_frame(QUOTES[market].columns[0])
