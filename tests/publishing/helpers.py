"""Looking into a publication, and changing its prices."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd

import revenue_index as ri
from revenue_index.catalogue import MARKETS
from tests.helpers import ROOT, plain_text, snapshot, starts, write


def published(folder):
    """Return the files of a publication or a site, without the statuses, which move every night."""
    return {name: content for name, content in snapshot(folder).items() if not name.endswith("status.json")}


def status_of(folder):
    return json.loads((folder / "status.json").read_text())


def codes_of(status, level):
    """Return the codes of the errors, warnings or notes of a run or a zone."""
    return [notice.code for notice in status.notices if notice.level == level]


def notice_in(status, code):
    """Return the one notice with this code."""
    (notice,) = [notice for notice in status.notices if notice.code == code]
    return notice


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


DAYS = ["2025-10-20", "2025-10-21", "2025-10-22", "2025-10-23", "2025-10-24"]
SPIKE = 2400.0
_HEADINGS = {"da": "price_eur_per_mwh", "fcr": "price_eur_per_mw"}


def made_up_prices(market, day, added=0.0):
    """Return a day's prices from a fixed formula, with `added` on top from 18:00 to 19:00, or in that block."""
    index = starts(day, step="15min" if market == "da" else "4h")
    steps = (np.arange(len(index)) + int(day[-2:])) * 37
    prices = {"da": 40 + steps % 23 * 1.01 + 60 * (index.hour >= 17), "fcr": 50 + steps % 31, "afrr": 6 + steps % 13}
    series = pd.Series(prices.get(market, 9 + steps % 7), index, dtype=float)
    return (series + added * (index.hour == (18 if market == "da" else 16))).round(2)


def write_day(data, market, day, added=0.0, step=None):
    """Write one day's made-up prices to a file of their own. With `step`, write their means."""
    series = made_up_prices(market, day, added)
    series = series.resample(step).mean().round(2) if step else series
    if market in _HEADINGS:
        return write(data / market / f"{day}.csv", plain_text(series, _HEADINGS[market]))
    both = series.map(lambda price: f"{price},{price + 1}")
    return write(data / market / f"{day}.csv", plain_text(both, "pos_eur_per_mw_h,neg_eur_per_mw_h"))


def write_days(data, markets=("da", "fcr", "afrr"), days=DAYS):
    for market in markets:
        for day in days:
            write_day(data, market, day)


def values_on(out, day, battery="2h2c"):
    """Return the day's published values by market, without the stages."""
    daily = ri.read_published(out)
    rows = daily[(daily["day"] == day) & (daily["battery"] == battery)].dropna(axis=1)
    columns = {market: f"{market}_eur_per_mw" for market in MARKETS}
    return {market: rows[column].item() for market, column in columns.items() if len(rows) and column in rows}


def markets_on(out, day, battery="2h2c"):
    return list(values_on(out, day, battery))


def thaw(dump, out):
    """Make a publication's store from a frozen SQL dump."""
    out.mkdir()
    with closing(sqlite3.connect(out / "index.sqlite")) as database:
        database.executescript(dump.read_text())
