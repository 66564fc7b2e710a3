"""The plain table gives the same prices and the same credit, however it was saved."""

import csv
import io

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.prices.folders import DOWNLOAD_PREFIX
from revenue_index.prices.read import plain_csv
from revenue_index.prices.read.plan import FilePlan
from tests.helpers import noise, write
from tests.stand_in import workbook

PRICES = noise("2025-02-13", "2025-02-14", "h")
SOURCES = {"2025-02-13": "Bundesnetzagentur | SMARD.de", "2025-02-14": "Energy-Charts (Fraunhofer ISE)"}
TABLE = [
    ["start", "price_eur_per_mwh", "source"],
    *([at.isoformat(timespec="minutes"), price, SOURCES[str(at.date())]] for at, price in PRICES.items()),
]


def as_csv(table, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n", **dialect).writerows(table)
    return buffer.getvalue()


def as_german_excel(table):
    rows = [[f"{pd.Timestamp(at):%d.%m.%Y %H:%M}", str(price).replace(".", ","), by] for at, price, by in table[1:]]
    return as_csv([table[0], *rows], delimiter=";").encode("cp1252")


SAVED_AGAIN = {
    "as written": as_csv,
    "byte-order mark": lambda table: "\ufeff" + as_csv(table),
    "blank lines": lambda table: as_csv([*table[:5], [], *table[5:], []]),
    "semicolons": lambda table: as_csv(table, delimiter=";"),
    "quotes": lambda table: as_csv(table, quoting=csv.QUOTE_ALL),
    "a title": lambda table: as_csv([["My copy"], *table]),
    "columns reversed": lambda table: as_csv([row[::-1] for row in table]),
    "a column more": lambda table: as_csv([[*table[0], "note"], *([*row, "checked"] for row in table[1:])]),
    "a row of units": lambda table: as_csv([table[0], ["", "net", ""], *table[1:]]),
    "no-break spaces": lambda table: as_csv(table).replace(" ", "\xa0"),
    "full-width points": lambda table: as_csv([[start, str(p).replace(".", "\uff0e"), by] for start, p, by in table]),
    "German Excel": as_german_excel,
    "workbook": workbook,
}


@pytest.mark.parametrize("form", SAVED_AGAIN)
def test_each_day_keeps_its_source(read, form):
    for _ in ("parsed", "from the cache"):
        rows = read(SAVED_AGAIN[form](TABLE))
        assert rows.start_s.tolist() == [at.timestamp() for at in PRICES.index]
        assert rows.values[:, 0].tolist() == PRICES.tolist()
        assert rows.sources_by_day == SOURCES
        assert rows.publisher == ", ".join(SOURCES.values())
        assert "source" not in rows.plan.unused_columns


@pytest.mark.parametrize("form", ["as written", "byte-order mark", "blank lines", "semicolons", "German Excel"])
def test_a_download_keeps_its_warning_about_private_use(tmp_path, form):
    write(tmp_path / "da" / f"{DOWNLOAD_PREFIX}2025-02.csv", SAVED_AGAIN[form](TABLE))
    assert "restricted" in [notice.code for notice in ri.load_prices(tmp_path).notices]


@pytest.mark.parametrize("form", ["as written", "German Excel"])
@pytest.mark.parametrize("source", ["Stadtwerke München", "EPEX FR", "Müller, Meier & Söhne"])
def test_a_source_stays_whole_and_names_no_zone(read, form, source):
    table = [TABLE[0], *([start, price, source] for start, price, _ in TABLE[1:])]
    assert read(SAVED_AGAIN[form](table)).publisher == source


def test_a_setting_overrules_the_credit(read):
    assert read(as_csv(TABLE), publisher="Our desk").publisher == "Our desk"


def test_numbers_keep_their_last_digit():
    prices = (PRICES / 7).tolist()
    text = as_csv([TABLE[0][:2], *([row[0], price] for row, price in zip(TABLE[1:], prices, strict=True))])
    assert plain_csv.read_csv(text, "da", FilePlan()).values[:, 0].tolist() == prices


def test_a_time_without_an_offset_is_not_taken_as_utc(read):
    rows = read(as_csv(TABLE).replace("T05:00+01:00", "T05:00"))
    assert rows.start_s.tolist() == [at.timestamp() for at in PRICES.index]
