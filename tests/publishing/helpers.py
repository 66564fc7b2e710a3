"""Looking into a publication, and changing its prices."""

import json
import sqlite3
from contextlib import closing

import pandas as pd

from tests.helpers import ROOT, snapshot


def published(folder):
    return {name: content for name, content in snapshot(folder).items() if name != "status.json"}


def status_of(folder):
    return json.loads((folder / "status.json").read_text())


def history(folder, store="index.sqlite"):
    with closing(sqlite3.connect(folder / store)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return database.execute("SELECT * FROM history ORDER BY id").fetchall()


def figures_of(folder):
    return json.loads((folder / "site/index.json").read_text())


def format_of(folder):
    with closing(sqlite3.connect(folder / "index.sqlite")) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def correct(path, day, by=7.0):
    """Raise the day's first price."""
    table = pd.read_csv(path)
    table.iloc[table["start"].str.startswith(day).argmax(), 1] += by
    table.to_csv(path, index=False)


def to_format_1(folder):
    """Put the store's rows into the tables of format 1, with runs that have no stamp."""
    frozen = (ROOT / "tests/formats/1/index.sql").read_text().splitlines()
    with closing(sqlite3.connect(folder / "old.sqlite")) as database:
        database.executescript("\n".join(line for line in frozen if not line.startswith("INSERT")))
        database.execute("ATTACH ? AS new", [str(folder / "index.sqlite")])
        database.executescript(
            "INSERT INTO runs SELECT id, recorded_at, package_version, json_remove(details, '$.format_version') "
            "FROM new.runs; INSERT INTO definitions SELECT * FROM new.definitions; "
            "INSERT INTO entries SELECT * FROM new.entries;"
        )
    (folder / "old.sqlite").replace(folder / "index.sqlite")
