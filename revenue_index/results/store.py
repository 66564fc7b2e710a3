"""One zone's store: an SQLite file to which values are only ever appended."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from revenue_index.catalogue import QUOTES, SERIES
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.results.layout import RELEASED_ZONE, Layout, newer_format
from revenue_index.versions import PACKAGE_VERSION
from revenue_index.zones import ZONES, Zone

# Version 3 marks withdrawn prices, counts bids, and keeps a run's notices as data.
# Version 2 names the zone, lets an entry withdraw a value, and stamps each run's details.
FORMAT_VERSION = 3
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
    # `reason` is empty for a day's first value. `input_hash` covers the prices that it rests on.
    "entries": (
        "id INTEGER PRIMARY KEY, run_id INTEGER NOT NULL REFERENCES runs, "
        "definition_id INTEGER NOT NULL REFERENCES definitions, day TEXT NOT NULL, series TEXT NOT NULL, "
        "eur_per_mw REAL, input_hash TEXT NOT NULL, reason TEXT NOT NULL, "
        f"CHECK (eur_per_mw IS NOT NULL OR reason LIKE '{WITHDRAWN}%')"
    ),
    # Withdrawn prices, with their values where those were at hand. A later row without a reason reinstates them.
    "marks": (
        "id INTEGER PRIMARY KEY, run_id INTEGER NOT NULL REFERENCES runs, market TEXT NOT NULL, day TEXT NOT NULL, "
        "fingerprint TEXT NOT NULL, reason TEXT NOT NULL, prices TEXT NOT NULL"
    ),
    # The aFRR bids behind a value.
    "bids": "entry_id INTEGER PRIMARY KEY REFERENCES entries, bids INTEGER NOT NULL, accepted INTEGER NOT NULL",
}
_VIEW = """CREATE VIEW history AS
    SELECT entries.id, day, battery, series, eur_per_mw, method_version, settings, input_hash, recorded_at, reason
    FROM entries JOIN definitions ON definitions.id = definition_id JOIN runs ON runs.id = entries.run_id"""

PriceRows = list[list[float | None]]  # a day's prices, with a row for each product


@dataclass(frozen=True)
class Definition:
    """The settings and the method version under which one battery is valued in one market."""

    battery: str
    market: str
    settings: dict[str, Any]
    method_version: int


class StoreEntry(NamedTuple):
    """One value of one day, or its withdrawal."""

    battery: str
    market: str
    day: str
    series: str
    eur_per_mw: float | None  # None withdraws the value
    input_hash: str
    reason: str
    bids: tuple[int, int] | None = None  # placed and accepted


class DayPrices(NamedTuple):
    """One market's prices for one day, as they were at some time."""

    market: str
    day: date
    fingerprint: str  # the number of products and a hash of their prices, such as "96:e814b0015c44a9dc"

    @property
    def products(self) -> int:
        """Return the number of products."""
        return int(self.fingerprint.partition(":")[0])


class Mark(NamedTuple):
    """Why prices were withdrawn, and what they were."""

    reason: str  # empty to reinstate them
    values: PriceRows | None = None  # None if the prices had left the folder by then


def prices_behind(day: date, input_hash: str) -> list[DayPrices]:
    """Return the prices that a day's value rests on.

    The hash has a part for each, such as "fcr:6:e814b0015c44a9dc". For the day before, it starts with "fcr-1".
    """
    found = []
    for part in input_hash.split():
        name, _, fingerprint = part.partition(":")
        market, _, days_before = name.partition("-")
        found.append(DayPrices(market, day - timedelta(int(days_before)) if days_before else day, fingerprint))
    return found


class Store:
    """An open store. Get it from `open_store`."""

    def __init__(self, database: sqlite3.Connection, zone: Zone) -> None:
        self._database, self.zone = database, zone
        # Rows never change, so each is read once.
        self._definitions: dict[int, Definition] = {}
        self._rows: pd.DataFrame | None = None
        self._entries: pd.DataFrame | None = None
        self._standing: pd.DataFrame | None = None

    @property
    def format_version(self) -> int:
        """Return the version of its format."""
        return _number(self._database, "PRAGMA user_version")

    @property
    def is_outdated(self) -> bool:
        """Return whether it has an earlier format, which the next `append` migrates."""
        return self.format_version < FORMAT_VERSION

    def definitions(self) -> dict[int, Definition]:
        """Return every definition by its id, the oldest first."""
        query = "SELECT id, battery, market, settings, method_version FROM definitions WHERE id > ? ORDER BY id"
        for key, battery, market, text, version in self._database.execute(query, [max(self._definitions, default=0)]):
            self._definitions[key] = Definition(battery, market, json.loads(text), version)
        return self._definitions

    def current_definitions(self) -> dict[tuple[str, str], tuple[int, Definition]]:
        """Return the newest definition for each battery and market, with its id."""
        return {(each.battery, each.market): (key, each) for key, each in self.definitions().items()}

    def runs(self, *, newest_first: bool = False) -> Iterator[dict[str, Any]]:
        """Yield each run's details, which are read only when they are reached."""
        keys = self._database.execute("SELECT id FROM runs ORDER BY id").fetchall()
        for key in reversed(keys) if newest_first else keys:
            query = "SELECT package_version, details FROM runs WHERE id = ?"
            version, details = self._database.execute(query, key).fetchone()
            yield {"format_version": 1, "package_version": version, **json.loads(details)}

    def entries(self) -> pd.DataFrame:
        """Return every value and withdrawal, the oldest first. Entries that replace each other share a `key`."""
        if self._entries is None:
            last_read = int(self._rows["id"].max()) if self._rows is not None and len(self._rows) else 0
            new = _rows_after(self._database, last_read)
            self._rows = pd.concat([self._rows, new], ignore_index=True) if last_read else new
            self._entries = self._described(self._rows)
        return self._entries

    def standing(self) -> pd.DataFrame:
        """Return the newest entry for each battery, series and day."""
        if self._standing is None:
            self._standing = standing(self.entries())
        return self._standing

    def marks(self) -> dict[DayPrices, Mark]:
        """Return the prices that were withdrawn, and not reinstated since."""
        if self.is_outdated:
            return _marks_of_format_2(self._database)
        rows = self._database.execute("SELECT market, day, fingerprint, reason, prices FROM marks ORDER BY id")
        newest = {
            DayPrices(market, date.fromisoformat(day), fingerprint): Mark(reason, json.loads(values))
            for market, day, fingerprint, reason, values in rows
        }
        return {prices: mark for prices, mark in newest.items() if mark.reason}

    def bids(self) -> pd.DataFrame:
        """Return the bids placed and accepted, with the `id` of their entry."""
        rows = () if self.is_outdated else self._database.execute("SELECT entry_id, bids, accepted FROM bids")
        return pd.DataFrame(np.fromiter(rows, [("id", "i8"), ("bids", "i8"), ("accepted", "i8")]))

    def _described(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of entries with their battery, their time and their key."""
        names = pd.Series({key: each.battery for key, each in self.definitions().items()}, dtype=object)
        battery = pd.Categorical(names, names.unique()).take(names.index.get_indexer(rows["definition_id"]))
        times = pd.Series(dict(self._database.execute("SELECT id, recorded_at FROM runs")), dtype=object)
        recorded_at = pd.to_datetime(times, utc=True).array.take(times.index.get_indexer(rows["run_id"]))
        pair = battery.codes.astype(np.int64) * len(SERIES) + rows["series"].cat.codes.to_numpy()
        day_number = rows["day"].to_numpy().astype("datetime64[D]").astype(np.int64)
        return rows.assign(battery=battery, recorded_at=recorded_at, key=pair << 32 | day_number)

    def append(
        self,
        moment: datetime,
        details: dict[str, Any],
        definitions: Iterable[Definition],
        entries: Iterable[StoreEntry],
        marks: Mapping[DayPrices, Mark],
    ) -> None:
        """Store one run in one transaction. Each entry belongs to the newest definition of its battery and market."""
        self._entries = self._standing = None
        with _transaction(self._database) as database:
            if self.is_outdated:
                marks = {**self.marks(), **marks}
                _migrate(database)
            # A clock that was set back must not let a later run slip into an earlier vintage.
            (newest,) = database.execute("SELECT coalesce(max(recorded_at), '') FROM runs").fetchone()
            recorded_at = max(newest, moment.isoformat(timespec="microseconds"))
            stamped = json.dumps({"format_version": FORMAT_VERSION, **details})
            run = _next_id(database, "runs")
            _insert(database, "runs", [(run, recorded_at, PACKAGE_VERSION, stamped)])
            for each in definitions:
                row = (None, run, each.battery, each.market, each.method_version, json.dumps(each.settings))
                _insert(database, "definitions", [row])
            current, numbered = self.current_definitions(), list(enumerate(entries, _next_id(database, "entries")))
            rows = [(key, run, current[entry.battery, entry.market][0], *entry[2:-1]) for key, entry in numbered]
            _insert(database, "entries", rows)
            _insert(database, "bids", [(key, *entry.bids) for key, entry in numbered if entry.bids])
            for (market, day, fingerprint), (reason, values) in marks.items():
                _insert(database, "marks", [(None, run, market, str(day), fingerprint, reason, json.dumps(values))])


def standing(entries: pd.DataFrame) -> pd.DataFrame:
    """Return the newest entry for each battery, series and day. That of a withdrawn day has no value."""
    return entries[~entries["key"].duplicated(keep="last")]


def with_values(entries: pd.DataFrame) -> pd.DataFrame:
    """Return the entries without the withdrawals."""
    return entries[entries["eur_per_mw"].notna()]


def _rows_after(database: sqlite3.Connection, last_read: int) -> pd.DataFrame:
    numbers = [("id", "i8"), ("run_id", "i8"), ("definition_id", "i8"), ("eur_per_mw", "f8")]
    columns = np.dtype([*numbers, ("day", "M8[s]"), ("series", "O"), ("input_hash", "O"), ("reason", "O")])
    query = f"SELECT {', '.join(columns.names or ())} FROM entries WHERE id > ? ORDER BY id"
    rows = np.fromiter(database.execute(query, (last_read,)), columns)
    cells = {name: pd.Series(rows[name].copy(), dtype=columns[name], copy=False) for name in columns.names or ()}
    codes, names = pd.factorize(rows["series"])
    cells["series"] = pd.Categorical.from_codes(codes, names).set_categories(list(SERIES))
    return pd.DataFrame(cells, copy=False)


def _number(database: sqlite3.Connection, query: str) -> int:
    return int(database.execute(query).fetchone()[0])


def _next_id(database: sqlite3.Connection, table: str) -> int:
    return _number(database, f"SELECT coalesce(max(id), 0) + 1 FROM {table}")


def _insert(database: sqlite3.Connection, table: str, rows: Sequence[tuple[object, ...]]) -> None:
    if rows:
        database.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


@contextmanager
def _transaction(database: sqlite3.Connection) -> Iterator[sqlite3.Connection]:
    database.execute("BEGIN IMMEDIATE")
    with database:
        yield database


def has_values(layout: Layout, zone: str) -> bool:
    """Return whether the zone was ever published. A night that had nothing to publish leaves an empty store."""
    path = layout.store(zone)
    if not path.is_file():
        return False
    with _connected(path) as database:
        if _is_blank(database):
            return False
        _check_format(database, path, zone)
        return bool(_number(database, "SELECT count(*) FROM definitions"))


def lost_store(layout: Layout, zone: str) -> InputError:
    """Return the error for a zone that has pages but no store."""
    pages = layout.folder(zone).relative_to(layout.root)
    return InputError(
        f"{layout.store(zone)}: the store is missing or empty, but a site was published from it.",
        f"Restore it from a backup, or move the folder {pages} away to start a new history. To drop the zone, "
        + (f"move {pages} away and leave the zone out." if layout.link(zone) else "leave it out."),
    )


@contextmanager
def open_store(layout: Layout, zone: str, *, create: bool = False, check_integrity: bool = True) -> Iterator[Store]:
    """Open the zone's store. Without `create` it is only read, and must have values.

    `check_integrity` has SQLite read the whole file for damage. Turn it off if the store is opened again later.
    """
    path = layout.store(zone)
    if create and layout.is_on_site(zone) and not has_values(layout, zone):
        raise lost_store(layout, zone)
    with _connected(path) as database:
        if create and _is_blank(database):
            _create(database, zone)
        _check_format(database, path, zone)
        if check_integrity and (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(" ".join(verdict.split()))
        if not create:
            database.execute("BEGIN")  # one view of the store, even if a run appends meanwhile
        yield Store(database, ZONES[zone])


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    """Connect to the file, and turn SQLite's errors into messages."""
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
        remedy = "Check the free space and permissions."
        raise RevenueIndexError(f"{path}: cannot be used ({error}), and is unchanged.", remedy) from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: it is damaged ({error}).", "Restore it from a backup.") from None


def _is_blank(database: sqlite3.Connection) -> bool:
    return not _number(database, "SELECT count(*) FROM sqlite_master")


def _check_format(database: sqlite3.Connection, path: Path, zone: str) -> None:
    """Refuse another program's database, a newer format, and another zone's store."""
    if _number(database, "PRAGMA application_id") != _APPLICATION_ID:
        raise InputError(f"{path}: this is another program's database.", "Choose another folder.")
    if (version := _number(database, "PRAGMA user_version")) > FORMAT_VERSION:
        raise newer_format(path, version)
    (name,) = (RELEASED_ZONE,) if version < 2 else database.execute("SELECT min(name) FROM zone").fetchone()
    if name != zone:
        raise InputError(f"{path}: this is the store of {name}, not of {zone}.", "Put each zone's own store back.")


def _create(database: sqlite3.Connection, zone: str) -> None:
    with _transaction(database):
        for table in _TABLES:
            _create_table(database, table)
        database.execute("INSERT INTO zone VALUES (?)", (zone,))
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
    """Bring the tables to today's format, within the caller's transaction."""
    if _number(database, "PRAGMA user_version") < 2:
        _migrate_from_1(database)
    _create_table(database, "marks")
    _create_table(database, "bids")
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _migrate_from_1(database: sqlite3.Connection) -> None:
    """Allow entries without a value, and name the zone. SQLite can only drop a NOT NULL by making the table anew."""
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
    database.execute("INSERT INTO zone VALUES (?)", (RELEASED_ZONE,))


def _marks_of_format_2(database: sqlite3.Connection) -> dict[DayPrices, Mark]:
    """Return the marks that the entries of format 2 imply. A withdrawal's hash named the prices that had to change."""
    marks: dict[DayPrices, Mark] = {}
    query = "SELECT day, series, input_hash, reason FROM entries WHERE eur_per_mw IS NULL OR reason = ? ORDER BY id"
    for day, series, input_hash, reason in database.execute(query, ("published again: on request",)):
        market = SERIES[series].name
        for prices in prices_behind(date.fromisoformat(day), input_hash):
            if not reason.startswith(WITHDRAWN):
                marks.pop(prices, None)
            elif market not in QUOTES or prices.market == market:
                marks.setdefault(prices, Mark(reason))
    return marks
