"""One zone's store: an SQLite file to which values are only ever appended."""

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

from revenue_index.catalogue import SERIES
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.results.layout import is_on_site, pages_folder, store_path
from revenue_index.versions import PACKAGE_VERSION
from revenue_index.zones import GERMANY, Zone

# Version 2 names the zone, lets an entry withdraw a value, and stamps each run's details. Version 1 is of Germany.
FORMAT_VERSION = 2
WITHDRAWN = "withdrawn: "  # starts the reason of an entry without a value
_PATIENCE_S = 30  # for another program's lock
_APPLICATION_ID = int.from_bytes(b"RvIx")

_TABLES = {
    "zone": "name TEXT NOT NULL",  # one row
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
        "eur_per_mw REAL, input_hash TEXT NOT NULL, reason TEXT NOT NULL, "
        f"CHECK (eur_per_mw IS NOT NULL OR reason LIKE '{WITHDRAWN}%')"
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
    eur_per_mw: float | None  # None withdraws the value
    input_hash: str
    reason: str


class Store:
    def __init__(self, database: sqlite3.Connection, zone: Zone) -> None:
        self._database, self.zone = database, zone
        # Rows never change, so each is read once.
        self._definitions: dict[int, Definition] = {}
        self._rows: pd.DataFrame | None = None
        self._entries: pd.DataFrame | None = None
        self._standing: pd.DataFrame | None = None

    @property
    def is_outdated(self) -> bool:
        """Whether it has an earlier format, which the next `append` migrates."""
        return _number(self._database, "PRAGMA user_version") < FORMAT_VERSION

    def definitions(self) -> dict[int, Definition]:
        rows = self._database.execute(
            "SELECT id, battery, market, settings, method_version FROM definitions WHERE id > ? ORDER BY id",
            (max(self._definitions, default=0),),
        )
        for key, battery, market, text, version in rows:
            self._definitions[key] = Definition(battery, market, json.loads(text), version)
        return self._definitions

    def current_definitions(self) -> dict[tuple[str, str], tuple[int, Definition]]:
        """The newest for each battery and market, with its id."""
        return {(each.battery, each.market): (key, each) for key, each in self.definitions().items()}

    def runs(self, *, newest_first: bool = False) -> Iterator[dict[str, Any]]:
        """Each run's details, read only when it is reached."""
        keys = self._database.execute("SELECT id FROM runs ORDER BY id").fetchall()
        for key in reversed(keys) if newest_first else keys:
            query = "SELECT package_version, details FROM runs WHERE id = ?"
            version, details = self._database.execute(query, key).fetchone()
            yield {"format_version": 1, "package_version": version, **json.loads(details)}

    def entries(self) -> pd.DataFrame:
        """Every value and withdrawal ever stored, oldest first. Entries that replace each other share a `key`."""
        if self._entries is None:
            last_read = int(self._rows["id"].max()) if self._rows is not None and len(self._rows) else 0
            new = _rows_after(self._database, last_read)
            self._rows = pd.concat([self._rows, new], ignore_index=True) if last_read else new
            self._entries = self._described(self._rows)
        return self._entries

    def standing(self) -> pd.DataFrame:
        if self._standing is None:
            self._standing = standing(self.entries())
        return self._standing

    def _described(self, rows: pd.DataFrame) -> pd.DataFrame:
        names = pd.Series({key: each.battery for key, each in self.definitions().items()}, dtype=object)
        battery = pd.Categorical(names, names.unique()).take(names.index.get_indexer(rows["definition_id"]))
        times = pd.Series(dict(self._database.execute("SELECT id, recorded_at FROM runs")), dtype=object)
        recorded_at = pd.to_datetime(times, utc=True).array.take(times.index.get_indexer(rows["run_id"]))
        pair = battery.codes.astype(np.int64) * len(SERIES) + rows["series"].cat.codes.to_numpy()
        day_number = rows["day"].to_numpy().astype("datetime64[D]").astype(np.int64)
        return rows.assign(battery=battery, recorded_at=recorded_at, key=pair << 32 | day_number)

    def append(
        self, moment: datetime, details: dict[str, Any], definitions: Iterable[Definition], entries: Iterable[Entry]
    ) -> None:
        """One run, in one transaction. Each entry belongs to the newest definition of its battery and market."""
        self._entries = self._standing = None
        with _transaction(self._database) as database:
            if self.is_outdated:
                _migrate(database)
            # A clock that was set back must not let a later run slip into an earlier vintage.
            (newest,) = database.execute("SELECT coalesce(max(recorded_at), '') FROM runs").fetchone()
            recorded_at = max(newest, moment.isoformat(timespec="microseconds"))
            stamped = json.dumps({"format_version": FORMAT_VERSION, **details})
            run = database.execute(
                "INSERT INTO runs VALUES (NULL, ?, ?, ?)", (recorded_at, PACKAGE_VERSION, stamped)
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


def standing(entries: pd.DataFrame) -> pd.DataFrame:
    """The newest entry for each battery, series and day. That of a withdrawn day has no value."""
    return entries[~entries["key"].duplicated(keep="last")]


def _rows_after(database: sqlite3.Connection, last_read: int) -> pd.DataFrame:
    numbers = [("id", "i8"), ("run_id", "i8"), ("definition_id", "i8"), ("eur_per_mw", "f8")]
    columns = np.dtype([*numbers, ("day", "M8[s]"), ("series", "O"), ("input_hash", "O"), ("reason", "O")])
    query = f"SELECT {', '.join(columns.names or ())} FROM entries WHERE id > ? ORDER BY id"
    rows = np.fromiter(database.execute(query, (last_read,)), columns)
    table = pd.DataFrame({name: pd.Series(rows[name], dtype=columns[name]) for name in columns.names or ()})
    codes, names = pd.factorize(rows["series"])
    return table.assign(series=pd.Categorical.from_codes(codes, names).set_categories(list(SERIES)))


def _number(database: sqlite3.Connection, query: str) -> int:
    return int(database.execute(query).fetchone()[0])


@contextmanager
def _transaction(database: sqlite3.Connection) -> Iterator[sqlite3.Connection]:
    database.execute("BEGIN IMMEDIATE")
    with database:
        yield database


def has_values(folder: Path, zone: Zone) -> bool:
    """Whether the zone was ever published. A night that had nothing to publish leaves an empty store."""
    path = store_path(folder, zone)
    if not path.is_file():
        return False
    with _connected(path) as database:
        if _is_blank(database):
            return False
        _check_format(database, path, zone)
        return bool(_number(database, "SELECT count(*) FROM definitions"))


def lost_store(folder: Path, zone: Zone) -> InputError:
    return InputError(
        f"{store_path(folder, zone)}: the store is missing or empty, but a site was published from it.",
        f"Restore it from a backup, or move the folder {pages_folder(Path(), zone)} away to start a new history.",
    )


@contextmanager
def open_store(folder: Path, zone: Zone, *, create: bool = False) -> Iterator[Store]:
    """Without `create` it is only read, and must have values."""
    path = store_path(folder, zone)
    with _connected(path) as database:
        if create and _is_blank(database):
            if is_on_site(folder, zone):
                raise lost_store(folder, zone)
            _create(database, zone)
        _check_format(database, path, zone)
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(" ".join(verdict.split()))
        if not create:
            database.execute("BEGIN")  # one view of the store, even if a run appends meanwhile
        yield Store(database, zone)


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, timeout=_PATIENCE_S, isolation_level=None)) as database:
            database.execute("PRAGMA foreign_keys = ON")
            yield database
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise RevenueIndexError(
                f"{path}: another program has it locked, and it is unchanged.",
                "Close the SQL reader or browser that has it open, and run this again.",
            ) from None
        raise RevenueIndexError(
            f"{path}: cannot be used ({error}), and is unchanged.", "Check the free space and permissions."
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: it is damaged ({error}).", "Restore it from a backup.") from None


def _is_blank(database: sqlite3.Connection) -> bool:
    return not _number(database, "SELECT count(*) FROM sqlite_master")


def _check_format(database: sqlite3.Connection, path: Path, zone: Zone) -> None:
    if _number(database, "PRAGMA application_id") != _APPLICATION_ID:
        raise InputError(f"{path}: this is another program's database.", "Choose another folder.")
    if (version := _number(database, "PRAGMA user_version")) > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format, version {version}, is newer than this release.", "Upgrade revenue-index."
        )
    (name,) = (GERMANY.name,) if version < 2 else database.execute("SELECT min(name) FROM zone").fetchone()
    if name != zone.name:
        raise InputError(f"{path}: this is the store of {name}, not of {zone.name}.", "Put each zone's own store back.")


def _create(database: sqlite3.Connection, zone: Zone) -> None:
    with _transaction(database):
        for table in _TABLES:
            _create_table(database, table)
        database.execute("INSERT INTO zone VALUES (?)", (zone.name,))
        database.execute(_VIEW)
        database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _create_table(database: sqlite3.Connection, table: str) -> None:
    database.execute(f"CREATE TABLE {table} ({_TABLES[table]})")
    for change in ("UPDATE", "DELETE"):
        database.execute(
            f"CREATE TRIGGER no_{change.lower()}_in_{table} BEFORE {change} ON {table} "
            "BEGIN SELECT RAISE(ABORT, 'the store is append-only'); END"
        )


def _migrate(database: sqlite3.Connection) -> None:
    """From version 1, within the caller's transaction. SQLite can only drop a NOT NULL by making the table anew."""
    query = "SELECT sql FROM sqlite_master WHERE type = 'index' AND tbl_name = 'entries' AND sql IS NOT NULL"
    operators_indexes = database.execute(query).fetchall()
    # A copy, since renaming the table would take every view along.
    database.execute("CREATE TABLE entries_1 AS SELECT * FROM entries")
    database.execute("DROP TABLE entries")
    _create_table(database, "entries")
    database.execute("INSERT INTO entries SELECT * FROM entries_1")
    database.execute("DROP TABLE entries_1")
    for (statement,) in operators_indexes:
        database.execute(statement)
    _create_table(database, "zone")
    database.execute("INSERT INTO zone VALUES (?)", (GERMANY.name,))
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
