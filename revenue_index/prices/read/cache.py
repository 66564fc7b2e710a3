"""Remembering what each file said, so that years of workbooks are parsed once.

An entry is found by a hash of the file's content, its settings and the readers' own code, so it cannot go
stale. The cache may be deleted at any time, and any fault in it only costs time.
"""

import hashlib
import json
import os
import sqlite3
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from revenue_index.calendar import DAY_S
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import FileRows

FOLDER_VARIABLE = "REVENUE_INDEX_CACHE"
_KEEP_S = 180 * DAY_S
_PACKAGE = Path(__file__).parents[1]
_READERS_CODE = ("*.py", "config/*.py", "prices/**/*.py")
_LOADED_S = time.time()


@cache
def _code_hash() -> bytes | None:
    """None if the files may not be the code that is running: there are none, or an upgrade has come since."""
    from importlib.metadata import version

    sources = sorted({path for pattern in _READERS_CODE for path in _PACKAGE.glob(pattern)})
    if not sources or any(path.stat().st_mtime > _LOADED_S for path in sources):
        return None
    libraries = " ".join(map(version, ("pandas", "python-calamine")))
    return hashlib.sha256(libraries.encode() + b"".join(path.read_bytes() for path in sources)).digest()


class ParsedFiles:
    """Opens on first use, and saves what is new on `close`."""

    def __init__(self) -> None:
        self._new: list[tuple[str, float, bytes]] = []

    @cached_property
    def _database(self) -> sqlite3.Connection | None:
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
        if database := self.__dict__.pop("_database", None):
            with suppress(sqlite3.Error), database:
                if self._new:
                    database.execute("DELETE FROM readings WHERE saved_s < ?", (time.time() - _KEEP_S,))
                    database.executemany("INSERT OR REPLACE INTO readings VALUES (?, ?, ?)", self._new)
            database.close()


def _pack(rows: FileRows) -> bytes:
    notices = [notice.to_json() for notice in rows.notices]
    head = json.dumps([rows.values.shape, rows.publisher, notices, rows.stopgap_days]).encode()
    # zlib's checksum is what makes a damaged entry a miss instead of wrong prices.
    return zlib.compress(head + b"\n" + rows.start_s.tobytes() + rows.values.tobytes(), level=1)


def _unpack(packed: bytes) -> FileRows:
    head, _, body = zlib.decompress(packed).partition(b"\n")
    shape, publisher, notices, stopgap_days = json.loads(head)
    start_s = np.frombuffer(body, np.int64, shape[0])
    values = np.frombuffer(body, np.float64, offset=start_s.nbytes).reshape(shape)
    return FileRows(start_s, values, publisher, tuple(map(Notice.from_json, notices)), stopgap_days=tuple(stopgap_days))
