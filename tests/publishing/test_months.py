"""A publication's monthly reports, and the volumes behind them."""

import json
import shutil
import sqlite3
from contextlib import closing

import frictionless
import openpyxl
import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.report.month import write as month_writing
from tests.helpers import plain_text, snapshot, starts, write
from tests.publishing.helpers import correct, history

LEVELS = {1: 90, 2: 70, 3: 50, 4: 30, 5: 10}  # so far apart that a small correction changes no rank


@pytest.fixture(autouse=True)
def rebuilt(monkeypatch):
    """Collect the months whose files are made. Drawing slides is slow, so a placeholder stands in for them."""
    months = []
    month_files = month_writing.month_files

    def recording(report, links, **options):
        months.append(str(report.figures.month))
        return month_files(report, links, **options)

    monkeypatch.setattr(month_writing, "month_files", recording)
    monkeypatch.setattr(month_writing, "slide_files", lambda report: {"charts/days.png": b""})
    monkeypatch.setattr("revenue_index.report.site.zone_charts", lambda *_, **__: {})
    return months


@pytest.fixture
def data(tmp_path):
    for number, level in LEVELS.items():
        first = pd.Timestamp(2025, number, 1)
        index = starts(first.date(), (first + pd.offsets.MonthEnd()).date(), "4h")
        prices = pd.Series(level + index.day / 7, index).round(2)
        write(tmp_path / f"data/fcr/{number}.csv", plain_text(prices, "price_eur_per_mw"))
    return tmp_path / "data"


@pytest.fixture
def night(data, tmp_path, rebuilt):
    """Publish up to a day, and return the months that were rebuilt."""

    def publish(last_day="2025-04-30", **options):
        rebuilt.clear()
        ri.publish(data, tmp_path / "out", "2h2c", "fcr", last_day=last_day, fetch=False, **options)
        return list(rebuilt)

    return publish


def assert_tables_are_those_of_a_run(data, site, tmp_path):
    ri.run(data, tmp_path / "run", "2h2c", "fcr", last_day="2025-04-30")
    for name in ("streams.csv", "price_statistics.csv"):
        assert (site / name).read_bytes() == (tmp_path / "run" / name).read_bytes()


def test_a_night_rebuilds_only_the_months_that_changed(night, data, tmp_path):
    site = tmp_path / "out/site"
    assert night("2025-04-28") == ["2025-01", "2025-02", "2025-03"]
    assert night("2025-04-29") == []
    assert night() == ["2025-03", "2025-04"]  # March hands the workbook on, and links to April
    assert [path.parent.name for path in site.glob("months/*/month.xlsx")] == ["2025-04"]

    before = (site / "months/2025-02/bridge.csv").read_bytes()
    correct(data / "fcr/1.csv", "2025-01-10")
    assert night() == ["2025-01", "2025-02"]
    assert (site / "months/2025-02/bridge.csv").read_bytes() != before
    assert_tables_are_those_of_a_run(data, site, tmp_path)

    (site / "months/2025-03/index.html").write_text("damaged")
    assert night() == ["2025-03"]


def test_the_page_links_to_each_month(night, tmp_path):
    night("2025-01-31")
    page = (tmp_path / "out/site/index.html").read_text(encoding="utf-8")
    assert page.count('href="months/2025-01/index.html"') == 1  # a single month needs no list

    night("2025-02-28")
    page = (tmp_path / "out/site/index.html").read_text(encoding="utf-8")
    for address in ("months/2025-01/index.html", "months/2025-02/index.html", "months/2025-02/month.xlsx"):
        assert f'href="{address}"' in page
        assert (tmp_path / "out/site" / address).is_file()


def test_the_data_package_describes_each_month_s_bridge(night, tmp_path):
    night("2025-02-28")
    package = tmp_path / "out/site/datapackage.json"
    assert frictionless.validate(str(package)).flatten(["type"]) == []

    resources = {resource["name"]: resource for resource in json.loads(package.read_text())["resources"]}
    assert resources["bridge-2025-01"]["path"] == "months/2025-01/bridge.csv"
    fields = {field["name"]: field for field in resources["bridge-2025-02"]["schema"]["fields"]}
    assert all(field["description"] for field in fields.values())
    assert fields["eur_per_mw_year"]["unit"] == "EUR/MW/year"


def test_the_reports_follow_the_title_and_the_publisher_which_stay_text(night, tmp_path):
    night("2025-02-28")
    settings = ri.Settings(site={"title": "=Open <b>Index", "publisher": "Smith & Sons"})
    assert night("2025-02-28", settings=settings) == ["2025-01", "2025-02"]

    folder = tmp_path / "out/site/months/2025-02"
    page = (folder / "index.html").read_text(encoding="utf-8")
    assert page.count("=Open &lt;b&gt;Index, Germany") == 2  # in the title, and above the heading
    assert "Published by Smith &amp; Sons" in page
    heading = openpyxl.load_workbook(folder / "month.xlsx")["Summary"]["A1"]
    assert heading.value.startswith("=Open <b>Index, Germany")
    assert heading.data_type == "s"


def test_a_withdrawal_reaches_the_reports_and_they_are_rebuilt_the_same_without_prices(night, data, tmp_path):
    site = tmp_path / "out/site"
    night()
    assert night(withdraw="2025-01-01", reason="a placeholder") == ["2025-01", "2025-02"]
    assert "2025-01-01 have been withdrawn" in (site / "months/2025-01/index.html").read_text(encoding="utf-8")
    assert pd.read_csv(site / "streams.csv")["days"][0] == 30
    assert pd.read_csv(site / "price_statistics.csv")["fcr_days"][0] == 30

    def months():
        return {name: content for name, content in snapshot(site / "months").items() if not name.endswith(".xlsx")}

    before = months()
    shutil.rmtree(site)
    shutil.rmtree(data / "fcr")
    night()
    assert months() == before


def test_an_upgrade_adds_volumes_without_a_restatement_and_waits_for_prices_that_are_gone(night, data, tmp_path):
    out = tmp_path / "out"
    night()
    with closing(sqlite3.connect(out / "index.sqlite")) as database:
        for table in ("streams", "price_statistics", "gaps", "optima", "lateness", "checksums"):
            database.execute(f"DROP TABLE {table}")
        database.execute("PRAGMA user_version = 3")
    entries = history(out)
    with pytest.raises(ri.InputError) as refusal:
        ri.write_month_report(out, "2025-02")
    assert refusal.value.notice.code == "no_volumes"

    (data / "fcr/1.csv").rename(tmp_path / "1.csv")
    night()
    effects = {month: set(pd.read_csv(out / f"site/months/2025-0{month}/bridge.csv")["effect"]) for month in (2, 3)}
    assert effects == {2: {"total"}, 3: {"price", "volume"}}

    (tmp_path / "1.csv").rename(data / "fcr/1.csv")
    assert night() == ["2025-01", "2025-02"]
    assert history(out) == entries
    assert_tables_are_those_of_a_run(data, out / "site", tmp_path)

    written = ri.write_month_report(out, "2025-02")
    assert (written / "bridge.csv").read_bytes() == (out / "site/months/2025-02/bridge.csv").read_bytes()
