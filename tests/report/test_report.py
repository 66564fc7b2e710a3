"""The charts and the page."""

import json
import re

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from tests.helpers import snapshot, write, write_market_data

NAMES = ["=1+1", "<script>alert(1)</script> $\\x$ {{7}}"]
SETTINGS = f"""
[batteries.'{NAMES[0]}']
energy_mwh = 3.7
power_mw = 1.3
[batteries.'{NAMES[1]}']
[markets.id1]
capture_rate = 0.8
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory, generated):
    home = tmp_path_factory.mktemp("report")
    data = write_market_data(home / "data", generated, "2025-10-20", "2025-11-03")
    write_market_data(data, generated, "2025-10-20", "2025-11-01", ["ida1"])
    result = ri.compute(ri.load_prices(data), settings=ri.load_settings(write(home / "s.toml", SETTINGS)))
    ri.write_report(result, home / "out", day="2025-10-26")
    return home / "out"


def test_a_name_stays_text_everywhere(folder):
    assert "\n2025-10-20,'=1+1," in (folder / "daily.csv").read_text()
    for name, content in snapshot(folder).items():
        assert not name.endswith((".html", ".svg", ".js")) or b"<script>alert" not in content


def test_the_page_is_self_contained_and_its_figures_are_right(folder):
    page = (folder / "index.html").read_text(encoding="utf-8")
    for target in re.findall(r'(?:href|src|srcset)="([^"?]+)', page):
        assert target == "data:," or (folder / target).is_file()
    assert "http" not in page
    ida1 = pd.read_csv(folder / "daily.csv")["ida1_eur_per_mw"][::2].dropna()
    figures = json.loads((folder / "index.json").read_text())["batteries"]["=1+1"]["ida1"]
    assert figures["latest"] == {"day": "2025-11-01", "eur_per_mw": ida1.iloc[-1]}
    assert figures["last_30_days"] == {"days": 13, "eur_per_mw_year": approx(ida1.mean() * 365)}
    assert f"<b>{ida1.mean() * 0.365:.1f}*</b><small>13 days</small>" in page


def test_report_from_a_result_folder(cli, generated, tmp_path):
    data, out = write_market_data(tmp_path / "data", generated, "2025-03-30", "2025-03-30", ["da"]), tmp_path / "out"
    cli("verify", "--data", data, "--out", out, "--battery", "1h1c")
    assert cli("report", out).code == 0
    names = openpyxl.load_workbook(out / "revenue-index.xlsx").sheetnames
    assert "Verification" in names
    assert "Day" not in names
    assert cli("report", out, "--day", "2025-03-30").code == 0
    assert (out / "charts/day.svg").exists()

    # Saved again by a German Excel, it is the same result; with a value changed, it is not.
    table = pd.read_csv(out / "daily.csv", parse_dates=["day"])
    table.to_csv(out / "daily.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y", encoding="utf-8-sig")
    assert cli("report", out).code == 0
    write_market_data(data, ri.generate_prices(2), "2025-03-30", "2025-03-30", ["da"])
    assert "do not give the result's value" in cli("report", out, "--day", "2025-03-30").err
    table.assign(da_eur_per_mw=1).to_csv(out / "daily.csv", index=False)
    assert "not those that manifest.json vouches for" in cli("report", out).err
    write(out / "manifest.json", '{"format_version": 99}')
    assert "newer than this release" in cli("report", out).err
    assert cli("report", data).code == 2


@pytest.fixture
def two_zones(cli, tmp_path):
    """The folder of a run of two zones, and the command for it."""
    for zone, home in (("DE-LU", "data"), ("NL", "data/NL")):
        write_market_data(tmp_path / home, ri.generate_prices(zone=zone), "2025-03-29", "2025-03-31", ["da"])
    run = ("run", "--data", tmp_path / "data", "--out", tmp_path / "out", "--battery", "1h1c", "--market", "da")
    assert cli(*run, "--zone", "all").code == 0
    return tmp_path / "out", run


def test_a_run_of_several_zones_gets_a_report_for_each_and_an_overview(cli, two_zones):
    out, run = two_zones
    before = snapshot(out)
    write(out / "FR/manifest.json", "left from an earlier run")
    assert cli("report", out).code == 0
    files = snapshot(out)
    assert {"index.html", "revenue-index.xlsx", "charts/zones.png", "NL/index.html", "DE-LU/index.html"} < set(files)
    assert {"daily.csv", "FR/index.html"}.isdisjoint(files)
    assert {name: files[name] for name in before if "/" in name} == {n: c for n, c in before.items() if "/" in n}
    assert json.loads(files["index.json"])["zones"]["NL"] == {
        "folder": "NL/",
        "last_day": "2025-03-31",
        "headline": "da",
    }
    assert "Choose that zone with --zone" in cli("report", out, "--day", "2025-03-30").err

    assert cli("report", out, "--day", "2025-03-30", "--zone", "NL").code == 0
    assert (out / "NL/charts/day.png").exists()
    assert "holds another result" in cli("report", out / "NL", "--out", out).err

    write(out / "assets/mine.js", "")
    assert cli(*run).code == 0
    at_the_root = {name for name in snapshot(out) if not name.startswith(("DE-LU/", "NL/", "FR/"))}
    tables = {"daily.csv", "monthly.csv", "yearly.csv", "gaps.csv", "streams.csv", "price_statistics.csv"}
    assert at_the_root == {*tables, "manifest.json", "assets/mine.js"}


def test_a_publications_report_has_all_its_zones_or_the_chosen_one(cli, two_zones, tmp_path):
    home, options = tmp_path / "publication", ("--battery", "1h1c", "--market", "da", "--zone", "all")
    cli("publish", "--data", tmp_path / "data", "--out", home, "--no-fetch", "--to", "2025-03-31", *options)
    assert cli("report", home).code == 0
    assert {"daily.csv", "zones.csv", "NL/daily.csv", "assets/zones.js"} < set(snapshot(home / "report"))
    assert cli("report", home, "--zone", "NL").code == 0
    assert (home / "report/daily.csv").read_bytes() == (home / "site/NL/daily.csv").read_bytes()
    assert {"zones.csv", "assets/zones.js", "charts/zones.png"}.isdisjoint(snapshot(home / "report"))


def test_zones_under_different_settings_are_not_ranked(cli, two_zones):
    out, run = two_zones
    assert cli(*run, "--zone", "NL", "--no-ageing", "--out", out / "NL").code == 0
    assert "cannot be ranked" in cli("report", out).err
    assert cli(*run, "--out", out / "NL").code == 0
    assert "is the result of DE-LU" in cli("report", out).err
    assert not (out / "index.html").exists()


def test_a_users_own_zone_table_stays(generated, tmp_path):
    write(tmp_path / "zones.csv", "zone,owner\nNL,me\n")
    for day in ("2025-01-01", "2025-01-02"):
        ri.write_result(ri.compute(generated, "1h1c", "da", last_day=day), tmp_path)
    assert (tmp_path / "zones.csv").read_text() == "zone,owner\nNL,me\n"
