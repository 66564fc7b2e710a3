"""A store's SQLite file: its tables, its migrations, and the checks with which it is opened."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.results.layout import RELEASED_ZONE, newer_format

# Version 3 marks withdrawn prices, counts bids, and keeps a run's notices as data.
# Version 2 names the zone, lets an entry withdraw a value, and stamps each run's details.
FORMAT_VERSION = 3
_PATIENCE_S = 30  # for another program's lock
_APPLICATION_ID = int.from_bytes(b"RvIx")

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
}
_VIEW = """CREATE VIEW history AS
    SELECT entries.id, day, battery, series, eur_per_mw, method_version, settings, input_hash, recorded_at, reason
    FROM entries JOIN definitions ON definitions.id = definition_id JOIN runs ON runs.id = entries.run_id"""


def read_number(database: sqlite3.Connection, query: str) -> int:
    return int(database.execute(query).fetchone()[0])


def next_id(database: sqlite3.Connection, table: str) -> int:
    return read_number(database, f"SELECT coalesce(max(id), 0) + 1 FROM {table}")


def insert(database: sqlite3.Connection, table: str, rows: Sequence[tuple[object, ...]]) -> None:
    if rows:
        placeholders = ", ".join("?" for _ in rows[0])
        database.executemany(f"INSERT INTO {table} VALUES ({placeholders})", rows)


@contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    """Commit all that is done within, or nothing if it fails."""
    database.execute("BEGIN IMMEDIATE")
    with database:
        yield


@contextmanager
def connected(path: Path) -> Iterator[sqlite3.Connection]:
    """Connect to the file, and turn SQLite's errors into messages."""
    try:
        with closing(sqlite3.connect(path, timeout=_PATIENCE_S, isolation_level=None)) as database:
            database.execute("PRAGMA foreign_keys = ON")
            yield database
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            problem = "another program has it locked, and it is unchanged."
            remedy = "Close the SQL reader or browser that has it open, and run this again."
            raise RevenueIndexError(problem, remedy, code="store_locked", file=str(path)) from None
        problem = f"cannot be used ({error}), and is unchanged."
        remedy = "Check the free space and permissions."
        raise RevenueIndexError(problem, remedy, code="store_unusable", file=str(path)) from None
    except sqlite3.DatabaseError as error:
        problem = f"it is damaged ({error})."
        raise InputError(problem, "Restore it from a backup.", code="store_damaged", file=str(path)) from None


def is_blank(database: sqlite3.Connection) -> bool:
    return not read_number(database, "SELECT count(*) FROM sqlite_master")


def check_intact(database: sqlite3.Connection) -> None:
    """Have SQLite look for damage, and raise the first that it finds."""
    (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise sqlite3.DatabaseError(" ".join(verdict.split()))


def check_format(database: sqlite3.Connection, path: Path, zone: str) -> None:
    """Refuse another program's database, a newer format, and another zone's store."""
    if read_number(database, "PRAGMA application_id") != _APPLICATION_ID:
        problem = "this is another program's database."
        raise InputError(problem, "Choose another folder.", code="not_a_store", file=str(path))

    version = read_number(database, "PRAGMA user_version")
    if version > FORMAT_VERSION:
        raise newer_format(path, version)

    stored_zone = RELEASED_ZONE  # format 1 names no zone
    if version >= 2:
        (stored_zone,) = database.execute("SELECT min(name) FROM zone").fetchone()
    if stored_zone != zone:
        problem = f"this is the store of {stored_zone}, not of {zone}."
        raise InputError(problem, "Put each zone's own store back.", code="store_of_other_zone", file=str(path))


def create_tables(database: sqlite3.Connection, zone: str) -> None:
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
