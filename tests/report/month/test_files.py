"""`report --month`: its files, its page and its messages."""

import json
import struct

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.report.month import write
from revenue_index.results.layout import MONTH_FILES
from tests.helpers import snapshot, write_market_data
from tests.report.test_workbook import assert_valid_tables

HOSTILE = "=<b>$x$"


@pytest.fixture(scope="module")
def folder(generated, tmp_path_factory):
    """A result folder with the report of February, which is compared with five days of January."""
    folder = tmp_path_factory.mktemp("result")
    batteries = {HOSTILE: ri.Battery(), "small": ri.Battery(energy_mwh=1)}
    span = {"first_day": "2025-01-27", "last_day": "2025-02-28"}
    ri.write_result(ri.compute(generated, batteries, ["da", "mix", "backtest"], **span), folder)
    assert ri.write_month_report(folder, "2025-02") == folder / "months/2025-02"
    return folder


@pytest.fixture
def no_slides(monkeypatch):
    monkeypatch.setattr(write, "slide_files", lambda report: {})


def test_the_bridge_leads_from_one_row_of_monthly_csv_to_the_next(folder):
    bridge = pd.read_csv(folder / "months/2025-02/bridge.csv")
    assert list(bridge) == ["month", "battery", "market", "against", "stream", "effect", "eur_per_mw_year", "prices"]

    monthly = pd.read_csv(folder / "monthly.csv").set_index(["month", "battery", "market"])["eur_per_mw_year"]
    sums = bridge.groupby(["battery", "market"])["eur_per_mw_year"].sum()
    assert len(sums) == 6
    for key, total in sums.items():
        assert total == approx(monthly["2025-02", *key] - monthly["2025-01", *key], abs=0.001)


def test_the_slides_are_16_to_9(folder):
    files = snapshot(folder / "months/2025-02")
    assert set(files) <= set(MONTH_FILES)
    slides = {name: content for name, content in files.items() if name.startswith("charts/")}
    assert len(slides) == 5
    assert {struct.unpack(">II", content[16:24]) for content in slides.values()} == {(1920, 1080)}


def test_the_workbook_has_tables_and_charts_and_keeps_a_name_as_text(folder):
    path = folder / "months/2025-02/month.xlsx"
    tables = ["Bridge", "Days", "Market", "Activity", "Batteries", "Waterfalls"]
    assert assert_valid_tables(path.read_bytes()) == tables

    book = openpyxl.load_workbook(path)
    assert len(book["Summary"]._charts) == 3
    assert (book["Bridge"]["A2"].value, book["Bridge"]["A2"].data_type) == (HOSTILE, "s")
    daily = pd.read_csv(folder / "daily.csv").query("day >= '2025-02' and battery != 'small'")
    assert pd.read_excel(path, "Days", engine="openpyxl")["Mix\n(EUR/MW)"].tolist() == approx(
        daily["mix_eur_per_mw"].tolist()
    )


def test_the_page_keeps_a_name_as_text_and_says_that_prices_are_generated(folder):
    page = (folder / "months/2025-02/index.html").read_text(encoding="utf-8")
    assert HOSTILE not in page
    assert "=&lt;b&gt;$x$" in page
    assert "Generated prices, not market data." in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--month", "July"], "Write it like 2026-07."),
        (["--month", "2025-13"], "Write it like 2026-07."),
        (["--month", "2025-03"], "It has values from 2025-01 to 2025-02."),
        (["--month", "2025-02", "--battery", "smal"], "Did you mean 'small'?"),
        (["--month", "2025-02", "--market", "fcr"], "unknown market 'fcr'"),
        (["--month", "2025-02", "--day", "2025-02-01"], "Leave them out."),
    ],
)
def test_a_wrong_choice_is_refused_and_writes_nothing(cli, folder, arguments, words):
    before = snapshot(folder)
    code, _, err = cli("report", folder, *arguments)
    assert (code, words in err) == (2, True)
    assert snapshot(folder) == before


def test_a_folder_of_an_earlier_release_is_told_to_run_again(generated, tmp_path):
    ri.write_result(ri.compute(generated, "2h2c", "fcr", last_day="2025-01-31"), tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    del manifest["month_tables_sha256"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))

    with pytest.raises(ri.InputError) as refusal:
        ri.write_month_report(tmp_path, "2025-01")
    assert refusal.value.notice.code == "no_volumes"


def test_another_result_removes_the_months_report(generated, tmp_path, no_slides):
    ri.write_result(ri.compute(generated, "2h2c", "fcr", last_day="2025-01-31"), tmp_path)
    ri.write_month_report(tmp_path, "2025-01")
    ri.write_result(ri.compute(generated, "2h2c", "fcr", last_day="2025-01-30"), tmp_path)
    assert snapshot(tmp_path / "months") == {}


def test_each_zone_with_only_day_ahead_gets_a_report_without_its_prices(cli, generated, tmp_path, no_slides):
    data = tmp_path / "data"
    for zone in ("PL", "HU"):
        write_market_data(data / zone, ri.generate_prices(zone=zone), "2025-01-01", "2025-01-31", ["da"])
    ri.run(data, tmp_path / "out", "2h2c", zone="all")
    data.rename(tmp_path / "gone")

    assert cli("report", tmp_path / "out", "--month", "2025-01").code == 0
    pages = {path.relative_to(tmp_path / "out").parts[0] for path in tmp_path.rglob("2025-01/index.html")}
    assert pages == {"months", "PL", "HU"}
    zones = pd.read_excel(tmp_path / "out/PL/months/2025-01/month.xlsx", "Zones", engine="openpyxl")
    assert set(zones["Zone"]) == {"PL", "HU"}
