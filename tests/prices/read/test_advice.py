"""A message advises only what works, and what is past a limit is refused before it is parsed."""

import gzip
import io
import json
import zipfile

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index import text as text_limits
from revenue_index.prices.read import cells, containers
from tests.helpers import assert_same, noise, plain_text, read_back, write
from tests.prices.read.tables import HOURS, SHAPES, columns, local, refusal
from tests.stand_in import a44, a44_series, workbook


def test_a_filler_in_the_missing_hour_gets_both_readings_and_is_dropped_when_told(tmp_path):
    clock = pd.Series(range(72), pd.date_range("2025-03-29", periods=72, freq="h"), dtype=float)
    message = refusal(tmp_path, local(clock))
    assert '"Europe/Berlin" (drops the filler), "Etc/GMT-1" (UTC+1 all year)' in message
    found, warnings = read_back(tmp_path / "x", timezone="Europe/Berlin")
    assert_same(found, clock.drop(pd.Timestamp("2025-03-30 02:00")).tz_localize("Europe/Berlin"))
    assert "2025-03-30 02:00 does not exist" in warnings[0]


def test_a_zone_that_gives_no_whole_day_is_not_advised(tmp_path):
    assert 'set timezone = "UTC" under' in refusal(tmp_path, local(HOURS[:24].tz_convert("UTC")))


def test_a_column_that_cannot_be_the_price_is_not_advised(tmp_path):
    content = columns(["price a", "price b", "price c"], lambda price: ["", 5e6, price])
    assert 'set column = "price c" under' in refusal(tmp_path, content)


def test_a_unit_that_gives_absurd_prices_is_not_advised(tmp_path):
    assert 'set unit = "ct/kWh" under' in refusal(tmp_path, plain_text(HOURS / 10, "price per kWh"))


def test_if_no_choice_works_the_real_fault_is_told(tmp_path):
    message = refusal(tmp_path, columns(["a", "b"], lambda price: [price, price], noise("2025-02-13")[::2]))
    assert "30-minute prices" in message
    assert "set column" not in message


def test_stated_stamps_overrule_a_heading(tmp_path):
    content = local(HOURS.shift(freq="h"), head="valid from,EUR/MWh")
    assert_same(read_back(write(tmp_path / "x", content), stamps="end")[0], HOURS)


def test_a_dataframe_is_not_sent_to_the_settings():
    with pytest.raises(ri.InputError, match=r"look like EUR/kWh\. Give the plain table's columns"):
        ri.make_prices(da=(HOURS / 1000).to_frame("price"))


def archive(*members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as file:
        for number, member in enumerate(members):
            file.writestr(f"{number}.csv", member)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("limit", "content", "words"),
    [
        ("MAX_ROWS", plain_text(HOURS), "40 rows"),
        ("MAX_ROWS", SHAPES["clock times"], "40 rows"),
        ("MAX_ROWS", archive(plain_text(HOURS[:24]), plain_text(HOURS[24:])), "40 rows"),
        ("MAX_ROWS", a44(a44_series("2026-01-15", {1: 5})), "40 rows"),
        ("MAX_CELLS", local(HOURS[:24]), "40 cells"),
        ("MAX_WORKBOOK_CELLS", workbook([[1] * 41]), "40 cells in a workbook"),
        ("MAX_JSON_VALUES", json.dumps([[1] * 50]), "40 values"),
        ("MAX_XML_ELEMENTS", a44(a44_series("2026-01-15", [5] * 96)), "40 elements"),
        ("MAX_ARCHIVED_FILES", archive(*[""] * 41), "40 files"),
        ("MAX_UNPACKED_MB", gzip.compress(b"0" * 41_000_000, 1), "40 MB"),
    ],
    ids=lambda each: each if len(each) < 25 else "",
)
def test_every_form_keeps_the_limits(tmp_path, monkeypatch, limit, content, words):
    monkeypatch.setenv("REVENUE_INDEX_CACHE", str(tmp_path / "cache"))
    for module in (text_limits, cells, containers):
        monkeypatch.setattr(module, limit, 40, raising=False)
    assert f"limit of {words}" in refusal(tmp_path, content)
