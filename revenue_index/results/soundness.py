"""Finding damage in a store of formats 1 to 3, which have no checksums.

Every row must be readable, and a market's stages must add up to its value. A changed digit in a value without stages
cannot be seen here; only `rerun` finds it.
"""

import json
import re
import sqlite3
from datetime import date, datetime

import numpy as np

from revenue_index.catalogue import MARKETS, QUOTES, with_stages
from revenue_index.config import Settings
from revenue_index.notices import Notice

_FINGERPRINT = r"\d+:[0-9a-f]+"
_INPUT = re.compile(rf"(?P<market>\w+)(-1)?:{_FINGERPRINT}")
_SAME_SUM_EUR_PER_MW = 1e-6
# What reading a row with a changed byte can raise.
_UNREADABLE = (ValueError, KeyError, TypeError, AttributeError, IndexError)
_KEYS_OF_EVERY_RUN = {"settings", "publishers", "data_folder"}


def check_rows(database: sqlite3.Connection, format_version: int) -> None:
    """Raise a `DatabaseError` unless all rows can be read and fit together."""
    if database.execute("PRAGMA foreign_key_check").fetchone():
        raise sqlite3.DatabaseError("a row refers to another that is not there")

    checks = {"runs": _check_runs, "definitions": _check_definitions, "entries": _check_entries}
    if format_version >= 3:
        checks |= {"marks": _check_marks, "bids": _check_bids}
    for table, check in checks.items():
        try:
            check(database)
        except _UNREADABLE:
            raise sqlite3.DatabaseError(f"a row of its table {table} cannot be read") from None
    _check_stages(database)


def _require(holds: object) -> None:
    if not holds:
        raise ValueError


def _check_day(text: str) -> None:
    _require(date.fromisoformat(text).isoformat() == text)


def _check_runs(database: sqlite3.Connection) -> None:
    for recorded_at, details in database.execute("SELECT recorded_at, details FROM runs"):
        _require(re.fullmatch(r"[\d-]{10}T[\d:]{8}(\.\d+)?\+00:00", recorded_at))
        datetime.fromisoformat(recorded_at)

        run = json.loads(details)
        own_keys = {"inputs_by_market"} if "notices" in run else {"notes", "read", "inputs"}
        _require(run.keys() >= _KEYS_OF_EVERY_RUN | own_keys)
        _require(run["settings"].keys() >= {"batteries", "files"})
        for notice in run.get("notices", ()):
            str(Notice.from_json(notice))


def _check_definitions(database: sqlite3.Connection) -> None:
    for battery, market, settings in database.execute("SELECT battery, market, settings FROM definitions"):
        _require(market in MARKETS)
        _require(list(Settings(**json.loads(settings)).batteries) == [battery])


def _check_entries(database: sqlite3.Connection) -> None:
    query = "SELECT DISTINCT market, series FROM entries JOIN definitions ON definitions.id = definition_id"
    for market, series in database.execute(query):
        _require(series in with_stages([market]))

    for day, input_hash, reason, value_type in database.execute(
        "SELECT DISTINCT day, input_hash, reason, typeof(eur_per_mw) FROM entries"
    ):
        _check_day(day)
        _require(isinstance(reason, str) and value_type in ("real", "null"))
        for part in input_hash.split(" "):
            named = _INPUT.fullmatch(part)
            _require(named and named["market"] in QUOTES)


def _check_marks(database: sqlite3.Connection) -> None:
    query = "SELECT market, day, fingerprint, reason, prices FROM marks"
    for market, day, fingerprint, reason, prices in database.execute(query):
        _require(market in QUOTES and re.fullmatch(_FINGERPRINT, fingerprint) and isinstance(reason, str))
        _check_day(day)
        rows = json.loads(prices)
        _require(rows is None or np.array(rows, dtype=float).ndim == 2)


def _check_bids(database: sqlite3.Connection) -> None:
    for placed, accepted in database.execute("SELECT DISTINCT bids, accepted FROM bids"):
        _require(0 <= accepted <= placed)


def _check_stages(database: sqlite3.Connection) -> None:
    """Check that each value was stored once, together with all its stages, and that those add up to it."""
    query = """
        SELECT market, day, count(*), sum(CASE WHEN series = market THEN eur_per_mw ELSE -eur_per_mw END)
        FROM entries JOIN definitions ON definitions.id = definition_id
        WHERE eur_per_mw IS NOT NULL GROUP BY entries.run_id, definition_id, day"""
    for market, day, rows, remainder_eur_per_mw in database.execute(query):
        stages = MARKETS[market].stages
        if rows != 1 + len(stages):
            raise sqlite3.DatabaseError(f"{market} has {rows} rows on {day}, and not {1 + len(stages)}")
        if stages and not abs(remainder_eur_per_mw) <= _SAME_SUM_EUR_PER_MW:
            raise sqlite3.DatabaseError(f"the stages of {market} do not add up on {day}")
