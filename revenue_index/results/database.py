"""A store's SQLite file: its tables, its migrations, and the checks with which it is opened."""

import json
import sqlite3
import textwrap
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.results.layout import RELEASED_ZONE, newer_format
from revenue_index.results.soundness import check_rows
from revenue_index.zones import ZONES

# Version 4 has checksums, and keeps the reasons for gaps, the shares of the optimum, the late days, the
# streams' volumes and the statistics of the prices.
# Version 3 marks withdrawn prices, counts bids, and keeps a run's notices as data.
# Version 2 names the zone, lets an entry withdraw a value, and stamps each run's details.
FORMAT_VERSION = 4
_FIRST_WITH_CHECKSUMS = 4
_ROWS_AT_ONCE = 10_000
_LONGEST_DETAIL = 100  # letters of SQLite's own message, which may quote a damaged row
_PATIENCE_S = 30  # for another program's lock
_APPLICATION_ID = int.from_bytes(b"RvIx")

# New rows must come last in the order of the rowid, since each table's checksum runs on from its last row.
TABLES = {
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
        "CHECK (eur_per_mw IS NOT NULL OR reason LIKE 'withdrawn: %')"
    ),
    # Withdrawn prices, with their values where those were at hand. A later row without a reason reinstates them.
    "marks": (
        "id INTEGER PRIMARY KEY, run_id INTEGER NOT NULL REFERENCES runs, market TEXT NOT NULL, day TEXT NOT NULL, "
        "fingerprint TEXT NOT NULL, reason TEXT NOT NULL, prices TEXT NOT NULL"
    ),
    # The aFRR bids behind a value.
    "bids": "entry_id INTEGER PRIMARY KEY REFERENCES entries, bids INTEGER NOT NULL, accepted INTEGER NOT NULL",
    # In the tables from here on, a later row about the same thing replaces an earlier one.
    # Why the prices give a market no value on a day, and how many of its inputs had any prices then.
    "gaps": (
        "id INTEGER PRIMARY KEY, market TEXT NOT NULL, day TEXT NOT NULL, reason TEXT NOT NULL, "
        "inputs_seen INTEGER NOT NULL"
    ),
    # A value against its optimum. `figures` holds its rows of verification.csv.
    "optima": (
        "id INTEGER PRIMARY KEY, entry_id INTEGER NOT NULL REFERENCES entries, passed INTEGER NOT NULL, "
        "figures TEXT NOT NULL"
    ),
    # A stream's revenue and volume behind some entries, as three JSON lists. A row for each would slow every night.
    "streams": (
        "id INTEGER PRIMARY KEY, stream TEXT NOT NULL, entry_ids TEXT NOT NULL, eur_per_mw TEXT NOT NULL, "
        "volume_per_mw TEXT NOT NULL"
    ),
    # The statistics of one day's prices. `prices` is their part of an entry's `input_hash`.
    "price_statistics": (
        "id INTEGER PRIMARY KEY, prices TEXT NOT NULL, day TEXT NOT NULL, market TEXT NOT NULL, hours REAL, "
        "product_hours REAL, mean REAL, mean_down REAL, negative_hours REAL, tb1 REAL, tb2 REAL, tb4 REAL"
    ),
    "lateness": "id INTEGER PRIMARY KEY, days_by_market TEXT NOT NULL",
    # For each of the other tables, a CRC-32 of its definition and of its rows up to `last_row`.
    "checksums": "id INTEGER PRIMARY KEY, name TEXT NOT NULL, last_row INTEGER NOT NULL, crc INTEGER NOT NULL",
}
_NEW_IN_FORMAT = {"zone": 2, "marks": 3, "checksums": 4}  # one table that each format brought
_GUARDED_TABLES = [table for table in TABLES if table != "checksums"]
_VIEW = """CREATE VIEW history AS
    SELECT entries.id, day, battery, series, eur_per_mw, method_version, settings, input_hash, recorded_at, reason
    FROM entries JOIN definitions ON definitions.id = definition_id JOIN runs ON runs.id = entries.run_id"""


def read_number(database: sqlite3.Connection, query: str) -> int:
    """Run a query that gives one whole number."""
    return int(database.execute(query).fetchone()[0])


def next_id(database: sqlite3.Connection, table: str) -> int:
    """Find the id that the table's next row gets."""
    return read_number(database, f"SELECT coalesce(max(id), 0) + 1 FROM {table}")


def insert(database: sqlite3.Connection, table: str, rows: Sequence[tuple[object, ...]]) -> None:
    """Add rows that have a value for each column. Call it only within `transaction`."""
    if rows:
        placeholders = ", ".join("?" for _ in rows[0])
        database.executemany(f"INSERT INTO {table} VALUES ({placeholders})", rows)


@contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    """Commit all that is done within, with its checksums, or nothing if it fails."""
    database.execute("BEGIN IMMEDIATE")
    with database:
        yield
        _extend_checksums(database)


class _Checksum(NamedTuple):
    """A CRC-32 of a table's definition and of its rows up to one of them."""

    last_row: int
    crc: int


def _stored_checksums(database: sqlite3.Connection) -> dict[str, _Checksum]:
    """Read the newest checksum of each table."""
    rows = database.execute("SELECT name, last_row, crc FROM checksums ORDER BY id")
    return {table: _Checksum(last_row, crc) for table, last_row, crc in rows}


def _checksum(database: sqlite3.Connection, table: str, so_far: _Checksum | None = None) -> _Checksum:
    """Compute the table's checksum, reading only the rows after those of `so_far`."""
    if so_far is None:
        definition = database.execute("SELECT sql FROM sqlite_master WHERE name = ?", [table]).fetchall()
        cursor = database.execute(f"SELECT rowid, * FROM {table} ORDER BY rowid")
        so_far = _Checksum(last_row=0, crc=zlib.crc32(_as_bytes(definition)))
    else:
        cursor = database.execute(f"SELECT rowid, * FROM {table} WHERE rowid > ? ORDER BY rowid", [so_far.last_row])

    while rows := cursor.fetchmany(_ROWS_AT_ONCE):
        so_far = _Checksum(last_row=rows[-1][0], crc=zlib.crc32(_as_bytes(rows), so_far.crc))
    return so_far


def _as_bytes(rows: list[tuple[object, ...]]) -> bytes:
    """Write rows in a form that is the same on every machine, and however they are split into batches."""
    # Only damage yields a cell that JSON cannot hold.
    text = json.dumps(rows, separators=(",", ":"), default=repr, check_circular=False)
    return f"{text.removeprefix('[').removesuffix(']')},".encode()


def _extend_checksums(database: sqlite3.Connection) -> None:
    """Store a checksum for each table that has grown. Older rows are not read again, so their damage still shows."""
    stored = _stored_checksums(database)
    for table in _GUARDED_TABLES:
        checksum = _checksum(database, table, stored.get(table))
        if checksum != stored.get(table):
            insert(database, "checksums", [(next_id(database, "checksums"), table, *checksum)])


@contextmanager
def connected(path: Path) -> Iterator[sqlite3.Connection]:
    """Connect to the file, and turn SQLite's errors into messages."""
    try:
        with closing(sqlite3.connect(path, timeout=_PATIENCE_S, isolation_level=None)) as database:
            _read_schema(database)
            database.execute("PRAGMA foreign_keys = ON")
            yield database
    except sqlite3.DatabaseError as error:
        raise _explained(error, path) from None


def _read_schema(database: sqlite3.Connection) -> None:
    """Have SQLite read the tables' definitions. Its complaint quotes them, so after damage it may not be text."""
    try:
        is_blank(database)
    except UnicodeDecodeError:
        raise sqlite3.DatabaseError("its tables' definitions cannot be read") from None


def _explained(error: sqlite3.DatabaseError, path: Path) -> RevenueIndexError:
    """Tell a lock and a fault of the disk from damage."""
    name = getattr(error, "sqlite_errorname", None)  # Python's own errors have none, such as for text that is no UTF-8
    if name and name.startswith("SQLITE_BUSY"):
        problem = "another program has it locked, and it is unchanged."
        remedy = "Close the SQL reader or browser that has it open, and run this again."
        return RevenueIndexError(problem, remedy, code="store_locked", file=str(path))

    # A plain SQLITE_ERROR means that a table or a column is not there.
    if isinstance(error, sqlite3.OperationalError) and name not in (None, "SQLITE_ERROR"):
        problem = f"cannot be used ({error}), and is unchanged."
        remedy = "Check the free space and permissions. If they are fine, it is damaged: restore it from a backup."
        return RevenueIndexError(problem, remedy, code="store_unusable", file=str(path))

    detail = textwrap.shorten("".join(filter(str.isprintable, str(error))), _LONGEST_DETAIL)
    return InputError(f"it is damaged ({detail}).", "Restore it from a backup.", code="store_damaged", file=str(path))


def is_blank(database: sqlite3.Connection) -> bool:
    """Tell whether the file has no tables yet."""
    has_tables = read_number(database, "SELECT count(*) FROM sqlite_master")
    return not has_tables and read_number(database, "PRAGMA application_id") != _APPLICATION_ID


def _table_names(database: sqlite3.Connection) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def check_intact(database: sqlite3.Connection) -> None:
    """Read the whole store, and raise a `DatabaseError` for the first damage that is found."""
    (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise sqlite3.DatabaseError(" ".join(verdict.split()))

    version = read_number(database, "PRAGMA user_version")
    if version < _FIRST_WITH_CHECKSUMS:
        check_rows(database, version)
        return

    stored = _stored_checksums(database)
    for table in _GUARDED_TABLES:
        if _checksum(database, table) != stored.get(table):
            raise sqlite3.DatabaseError(f"its table {table} is not as it was written")


def check_format(database: sqlite3.Connection, path: Path, zone: str) -> None:
    """Refuse another program's database, a newer format, and another zone's store."""
    tables = _table_names(database)
    if read_number(database, "PRAGMA application_id") != _APPLICATION_ID:
        if tables >= {"runs", "definitions", "entries"}:
            raise sqlite3.DatabaseError("its header has changed")
        problem = "this is another program's database."
        raise InputError(problem, "Choose another folder.", code="not_a_store", file=str(path))

    version = read_number(database, "PRAGMA user_version")
    if version > FORMAT_VERSION:
        notice = newer_format(path, version).notice
        raise InputError(notice.followed_by("If there is no later release, it is damaged: restore it from a backup."))
    if version != max((since for table, since in _NEW_IN_FORMAT.items() if table in tables), default=1):
        raise sqlite3.DatabaseError(f"its tables are not those of format {version}")

    stored_zone = RELEASED_ZONE  # format 1 names no zone
    if version >= 2:
        (stored_zone,) = database.execute("SELECT min(name) FROM zone").fetchone()
    if stored_zone not in ZONES:
        raise sqlite3.DatabaseError("it names no zone")
    if stored_zone != zone:
        check_intact(database)
        problem = f"this is the store of {stored_zone}, not of {zone}."
        raise InputError(problem, "Put each zone's own store back.", code="store_of_other_zone", file=str(path))


def create_tables(database: sqlite3.Connection, zone: str) -> None:
    """Make a blank file the zone's store."""
    with transaction(database):
        for table in TABLES:
            _create_table(database, table)
        database.execute("INSERT INTO zone VALUES (?)", (zone,))
        database.execute(_VIEW)
        database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _create_table(database: sqlite3.Connection, table: str) -> None:
    """Create the table, with triggers that refuse any change to its rows."""
    database.execute(f"CREATE TABLE {table} ({TABLES[table]})")
    for change in ("UPDATE", "DELETE"):
        database.execute(
            f"CREATE TRIGGER no_{change.lower()}_in_{table} BEFORE {change} ON {table} "
            "BEGIN SELECT RAISE(ABORT, 'the store is append-only'); END"
        )


def migrate(database: sqlite3.Connection) -> None:
    """Bring the tables to today's format, within the caller's transaction."""
    if read_number(database, "PRAGMA user_version") < 2:
        _migrate_from_1(database)

    existing = _table_names(database)
    for table in TABLES:
        if table not in existing:
            _create_table(database, table)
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
