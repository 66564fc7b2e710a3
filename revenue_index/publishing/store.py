"""The index store: an SQLite file to which values are only ever appended."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.names import SITE_FOLDER, STORE_FILE
from revenue_index.versions import PACKAGE_VERSION

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"RvIx")

_TABLES = {
    # One for each run that changed anything. `details` holds its settings and a hash of each input file.
    "runs": "id INTEGER PRIMARY KEY, recorded_at TEXT NOT NULL, package_version TEXT NOT NULL, details TEXT NOT NULL",
    # The settings and method under which one battery is valued in one market, from that run on.
    "definitions": (
        "id INTEGER PRIMARY KEY, run_id INTEGER NOT NULL REFERENCES runs, battery TEXT NOT NULL, "
        "market TEXT NOT NULL, method_version INTEGER NOT NULL, settings TEXT NOT NULL"
    ),
    # `reason` is empty for a day's first value. `input_hash` covers that day's prices.
    "entries": (
        "id INTEGER PRIMARY KEY, run_id INTEGER NOT NULL REFERENCES runs, "
        "definition_id INTEGER NOT NULL REFERENCES definitions, day TEXT NOT NULL, series TEXT NOT NULL, "
        "eur_per_mw REAL NOT NULL, input_hash TEXT NOT NULL, reason TEXT NOT NULL"
    ),
}
_VIEW = """CREATE VIEW history AS
    SELECT entries.id, day, battery, series, eur_per_mw, method_version, settings, input_hash, recorded_at, reason
    FROM entries JOIN definitions ON definitions.id = definition_id JOIN runs ON runs.id = entries.run_id"""


@dataclass(frozen=True)
class Definition:
    battery: str
    market: str
    settings: dict[str, Any]
    method_version: int


class Entry(NamedTuple):
    battery: str
    market: str
    day: str
    series: str
    eur_per_mw: float
    input_hash: str
    reason: str


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def definitions(self) -> dict[int, Definition]:
        rows = self._database.execute(
            "SELECT id, battery, market, settings, method_version FROM definitions ORDER BY id"
        )
        return {
            key: Definition(battery, market, json.loads(text), version) for key, battery, market, text, version in rows
        }

    def current_definitions(self) -> dict[tuple[str, str], tuple[int, Definition]]:
        """The newest for each battery and market, with its id."""
        return {(each.battery, each.market): (key, each) for key, each in self.definitions().items()}

    def runs(self) -> list[dict[str, Any]]:
        rows = self._database.execute("SELECT package_version, details FROM runs ORDER BY id")
        return [{"package_version": version, **json.loads(details)} for version, details in rows]

    def entries(self) -> pd.DataFrame:
        """Every value ever stored, oldest first."""
        columns = ["run_id", "definition_id", "day", "series", "eur_per_mw", "input_hash", "reason"]
        rows = self._database.execute(f"SELECT {', '.join(columns)} FROM entries ORDER BY id").fetchall()
        table = pd.DataFrame(rows, columns=columns).astype({"run_id": int, "definition_id": int, "eur_per_mw": float})
        table["day"] = np.array(table["day"].tolist(), dtype="datetime64[s]")
        table["battery"] = table["definition_id"].map({key: each.battery for key, each in self.definitions().items()})
        times = dict(self._database.execute("SELECT id, recorded_at FROM runs"))
        table["recorded_at"] = pd.to_datetime(table["run_id"].map(times), utc=True)
        return table

    def append(
        self, moment: datetime, details: dict[str, Any], definitions: Iterable[Definition], entries: Iterable[Entry]
    ) -> None:
        """One run, in one transaction. Each entry belongs to the newest definition of its battery and market."""
        with _transaction(self._database) as database:
            # A clock that was set back must not let a later run slip into an earlier vintage.
            (newest,) = database.execute("SELECT coalesce(max(recorded_at), '') FROM runs").fetchone()
            recorded_at = max(newest, moment.isoformat(timespec="microseconds"))
            run = database.execute(
                "INSERT INTO runs VALUES (NULL, ?, ?, ?)", (recorded_at, PACKAGE_VERSION, json.dumps(details))
            ).lastrowid
            database.executemany(
                "INSERT INTO definitions VALUES (NULL, ?, ?, ?, ?, ?)",
                (
                    (run, each.battery, each.market, each.method_version, json.dumps(each.settings))
                    for each in definitions
                ),
            )
            current = self.current_definitions()
            database.executemany(
                "INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
                ((run, current[entry.battery, entry.market][0], *entry[2:]) for entry in entries),
            )


@contextmanager
def _transaction(database: sqlite3.Connection) -> Iterator[sqlite3.Connection]:
    database.execute("BEGIN IMMEDIATE")
    with database:
        yield database


def has_store(folder: Path) -> bool:
    return (folder / STORE_FILE).is_file()


@contextmanager
def open_store(folder: Path, *, create: bool = False) -> Iterator[Store]:
    path = folder / STORE_FILE
    if not create and not has_store(folder):
        raise InputError(f"{folder}: this is no publication, as it has no {STORE_FILE}. Name one that `publish` wrote.")
    try:
        with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as database:
            database.execute("PRAGMA foreign_keys = ON")
            _check_format(database, path, create)
            if not create:
                database.execute("BEGIN")  # one view of the store, even if a run appends meanwhile
            yield Store(database)
    except sqlite3.OperationalError as error:
        raise RevenueIndexError(
            f"{path}: cannot be used ({error}), and is unchanged. Check the free space and permissions."
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: it is damaged ({error}). Restore it from a backup.") from None


def _check_format(database: sqlite3.Connection, path: Path, create: bool) -> None:
    def number(query: str) -> int:
        return int(database.execute(query).fetchone()[0])

    if not number("SELECT count(*) FROM sqlite_master"):
        if not create:
            raise InputError(f"{path}: nothing has been published yet. Run `revenue-index publish`.")
        if (path.parent / SITE_FOLDER / "daily.csv").exists():
            raise InputError(
                f"{path}: the store is missing or empty, but a site was published from it. Restore it from a "
                "backup, or move the folder site away to start a new history."
            )
        _create(database)
    if number("PRAGMA application_id") != _APPLICATION_ID:
        raise InputError(f"{path}: this is another program's database. Choose another folder.")
    if (version := number("PRAGMA user_version")) > FORMAT_VERSION:
        raise InputError(f"{path}: its format, version {version}, is newer than this release. Upgrade revenue-index.")
    if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(" ".join(verdict.split()))


def _create(database: sqlite3.Connection) -> None:
    with _transaction(database):
        for table, columns in _TABLES.items():
            database.execute(f"CREATE TABLE {table} ({columns})")
            for change in ("UPDATE", "DELETE"):
                database.execute(
                    f"CREATE TRIGGER no_{change.lower()}_in_{table} BEFORE {change} ON {table} "
                    "BEGIN SELECT RAISE(ABORT, 'the store is append-only'); END"
                )
        database.execute(_VIEW)
        database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
