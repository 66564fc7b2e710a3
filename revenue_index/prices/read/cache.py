"""A cache of the files that were parsed before.

An entry is found by a hash of the file's content, its settings and the readers' own code, so it cannot go stale. The
cache may be deleted at any time, and any fault in it only costs time.
"""

import hashlib
import json
import os
import sqlite3
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index.calendar import DAY_S
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.plan import Decision, FilePlan, Origin

FOLDER_VARIABLE = "REVENUE_INDEX_CACHE"
_KEEP_S = 180 * DAY_S
_BUSY_TIMEOUT_S = 2
_PACKAGE = Path(__file__).parents[2]
_READERS_CODE = ("*.py", "config/*.py", "prices/**/*.py")
_LOADED_S = time.time()


class ParsedFiles:
    """The cache of parsed files. It opens on first use, and saves what is new on `close`."""

    def __init__(self) -> None:
        self._database: sqlite3.Connection | None = None
        self._has_tried_to_open = False
        self._new_entries: dict[str, bytes] = {}

    def get(self, identity: str, parse: Callable[[], FileRows]) -> FileRows:
        """Look up the rows that are stored under this identity, or else parse them and remember them."""
        code_hash = _code_hash()
        if code_hash is None:
            return parse()

        key = hashlib.sha256(code_hash + identity.encode(errors="replace")).hexdigest()
        rows = self._look_up(key)
        if rows is None:
            rows = parse()
            self._new_entries[key] = _pack(rows)
        return rows

    def close(self) -> None:
        """Save the new entries, drop the old ones and close the database."""
        if self._database is None:
            return
        if self._new_entries:
            now_s = time.time()
            entries = [(key, now_s, packed) for key, packed in self._new_entries.items()]
            with suppress(sqlite3.Error), self._database:
                self._database.execute("DELETE FROM readings WHERE saved_s < ?", (now_s - _KEEP_S,))
                self._database.executemany("INSERT OR REPLACE INTO readings VALUES (?, ?, ?)", entries)
        self._database.close()
        self._database = None

    def _look_up(self, key: str) -> FileRows | None:
        if not self._has_tried_to_open:
            self._has_tried_to_open = True
            with suppress(OSError, RuntimeError, sqlite3.Error):
                self._database = _open_database()
        if self._database is None:
            return None

        with suppress(sqlite3.Error, zlib.error):
            entry = self._database.execute("SELECT rows FROM readings WHERE key = ?", (key,)).fetchone()
            if entry:
                return _unpack(entry[0])
        return None


def _open_database() -> sqlite3.Connection | None:
    """Open the cache's database if it can be used. A damaged one is deleted, so that the next run starts afresh."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get(FOLDER_VARIABLE) or user_cache_path("revenue-index"))
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "readings-1.sqlite"
    database = sqlite3.connect(path, timeout=_BUSY_TIMEOUT_S)
    try:
        database.execute("CREATE TABLE IF NOT EXISTS readings (key TEXT PRIMARY KEY, saved_s REAL, rows BLOB)")
    except sqlite3.DatabaseError as error:
        database.close()
        is_busy_or_read_only = isinstance(error, sqlite3.OperationalError)
        if not is_busy_or_read_only:
            path.unlink()
        return None
    return database


@cache
def _code_hash() -> bytes | None:
    """Hash the readers' code. Give None if the files on disk may not be the code that is running."""
    from importlib.metadata import version

    sources = sorted({path for pattern in _READERS_CODE for path in _PACKAGE.glob(pattern)})
    if not sources or any(path.stat().st_mtime > _LOADED_S for path in sources):
        return None
    libraries = f"{pd.__version__} {version('python-calamine')}"
    code = b"".join(path.read_bytes() for path in sources)
    return hashlib.sha256(libraries.encode() + code).digest()


def _pack(rows: FileRows) -> bytes:
    """Turn rows into a cache entry: a line of JSON, and then the two arrays."""
    header = {
        "shape": rows.values.shape,
        "publisher": rows.publisher,
        "notices": [notice.to_json() for notice in rows.notices],
        "stopgap_days": rows.stopgap_days,
        "sources_by_day": rows.sources_by_day,
        "decisions": rows.plan.decisions,
        "unused_columns": rows.plan.unused_columns,
    }
    entry = json.dumps(header).encode() + b"\n" + rows.start_s.tobytes() + rows.values.tobytes()
    # zlib is there for its checksum, which makes a damaged entry a miss instead of wrong prices.
    return zlib.compress(entry, level=zlib.Z_NO_COMPRESSION)


def _unpack(packed: bytes) -> FileRows:
    """Turn a cache entry back into rows."""
    first_line, _, arrays = zlib.decompress(packed).partition(b"\n")
    header = json.loads(first_line)
    start_s = np.frombuffer(arrays, np.int64, count=header["shape"][0])
    values = np.frombuffer(arrays, np.float64, offset=start_s.nbytes).reshape(header["shape"])
    decisions = {key: Decision(value, Origin(origin)) for key, (value, origin) in header["decisions"].items()}
    return FileRows(
        start_s,
        values,
        header["publisher"],
        tuple(Notice.from_json(notice) for notice in header["notices"]),
        stopgap_days=tuple(header["stopgap_days"]),
        sources_by_day=header["sources_by_day"],
        plan=FilePlan(decisions, header["unused_columns"]),
    )
