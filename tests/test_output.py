"""The bytes of a CSV file are the same on every system, and a spreadsheet runs none of its text."""

import csv
import io
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from revenue_index.errors import RevenueIndexError
from revenue_index.output import csv_bytes, unguard_text, write_files

BERLIN_TIMES = pd.to_datetime(["2025-10-26T00:00Z", "2025-10-26T01:00Z"]).tz_convert("Europe/Berlin")


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([1.5, -2.0000004, 1e15], ["1.500000", "-2.000000", "1000000000000000.000000"]),
        ([-0.0, -1e-9, np.nan, np.inf], ["0.000000", "0.000000", "", "inf"]),
        ([3, -4], ["3", "-4"]),
        (pd.array([3, None], dtype="Int64"), ["3", ""]),
        ([True, False], ["True", "False"]),
        (pd.to_datetime(["2025-01-31", None]), ["2025-01-31", ""]),
        (BERLIN_TIMES, ["2025-10-26 02:00:00+02:00", "2025-10-26 02:00:00+01:00"]),
        (np.array([-2025, "all", None, 0.5], dtype=object), ["-2025", "all", "", "0.5"]),
        (pd.Categorical(["=a", None, "b"]), ["'=a", "", "b"]),
        (["=1+1", "+1", "-1", "@a", "\ta", "'a", "a=b"], ["'=1+1", "'+1", "'-1", "'@a", "'\ta", "''a", "a=b"]),
        (["a,b", 'a"b', "a\nb", "a\r=b", "a\r\nb", ""], ['"a,b"', '"a""b"', '"a\nb"', '"a\r=b"', '"a\r\nb"', ""]),
    ],
)
def test_each_kind_of_column(values, cells):
    table = pd.DataFrame({"key": "k", "value": values})
    expected = "key,value\n" + "".join(f"k,{cell}\n" for cell in cells)
    assert csv_bytes(table) == expected.encode()


def test_headings_are_guarded_and_the_labels_come_last():
    table = pd.DataFrame({"=a": [1], "prices": [2.0]}, index=[7])
    before = table.copy()
    assert csv_bytes(table, generated=True, exact=True) == b"'=a,prices,prices,values\n1,2.000000,generated,exact\n"
    pd.testing.assert_frame_equal(table, before)


def test_an_empty_table_keeps_its_headings():
    table = pd.DataFrame({"day": pd.to_datetime([]), "market": pd.Series(dtype=object)})
    assert csv_bytes(table, generated=True) == b"day,market,prices\n"


def test_only_text_beyond_ascii_gets_a_byte_order_mark():
    assert csv_bytes(pd.DataFrame({"battery": ["Sued"]})) == b"battery\nSued\n"
    assert csv_bytes(pd.DataFrame({"battery": ["Süd"]})) == b"\xef\xbb\xbfbattery\nS\xc3\xbcd\n"


def test_a_long_column_of_times_has_one_format():
    times = [pd.Timestamp("2025-01-01")] * 3000 + [pd.Timestamp("2025-01-01 00:15")]
    wide = pd.DataFrame({"start": times} | dict.fromkeys(range(40), 0))  # pandas writes it in two chunks
    assert csv_bytes(wide).splitlines()[1].startswith(b"2025-01-01 00:00:00,")


@given(st.lists(st.text("=+-@'\",\t\r\n aü", max_size=6), min_size=1, max_size=5))
def test_any_text_comes_back_and_none_starts_a_formula(texts):
    content = csv_bytes(pd.DataFrame({"text": texts, "number": 1})).decode("utf-8-sig")
    cells = [row["text"] for row in csv.DictReader(io.StringIO(content, newline=""))]
    assert [unguard_text(cell) for cell in cells] == texts
    assert not any(cell.startswith(("=", "+", "-", "@", "\t", "\r")) for cell in cells)


@pytest.mark.parametrize(("refusals", "content"), [(3, b"new"), (6, b"old")], ids=["for a moment", "for long"])
def test_a_file_that_a_scanner_holds_is_waited_for(tmp_path, monkeypatch, refusals, content):
    def replace_unless_held(source, target):
        if target.name == "held.csv" and len(refused) < refusals:
            refused.append(target)
            raise PermissionError(13, "The process cannot access the file")
        return replace(source, target)

    names, refused, replace = ["first.csv", "held.csv"], [], Path.replace
    write_files(tmp_path, dict.fromkeys(names, b"old"))
    monkeypatch.setattr(Path, "replace", replace_unless_held)
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(RevenueIndexError) if content == b"old" else nullcontext():
        write_files(tmp_path, dict.fromkeys(names, b"new"))
    assert [(tmp_path / name).read_bytes() for name in names] == [content, content]
