"""Stores and result folders of earlier formats and defaults."""

import json
import shutil
import sqlite3
from contextlib import closing

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.results import store
from tests.helpers import ROOT, noise, plain_text, write, write_market_data
from tests.publishing.helpers import codes_of, figures_of, format_of, history, to_format_1

ODD = {"odd": ri.Battery(energy_mwh=2.6, power_mw=1.3, soc_max=0.99)}
FULL_LOTS = ri.Settings(batteries=ODD, markets={"da": {"partial_trades": False}})
UNSTATED = ri.Settings(batteries=ODD)


def thawed(version, tmp_path):
    stored = shutil.copytree(ROOT / f"tests/formats/{version}", tmp_path / "frozen")
    (stored / "publication").mkdir()
    with closing(sqlite3.connect(stored / "publication/index.sqlite")) as database:
        database.executescript((stored / "index.sql").read_text())
    return stored


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize(("version", "withdrawals"), [(1, 0), (2, 1), (3, 1), (4, 1)])
def test_every_format_still_opens(tmp_path, cli, version, withdrawals):
    """Files as each format was first written, for a made-up day of FCR at 100 EUR/MW. Never write them anew."""
    stored = thawed(version, tmp_path)
    before = (stored / "publication/index.sqlite").read_bytes()
    assert ri.read_published(stored / "publication")["fcr_eur_per_mw"].tolist() == approx([480])
    assert len(ri.read_restatements(stored / "publication")) == withdrawals
    for folder in ("result", "publication"):
        assert ri.rerun(stored / folder, stored / "data").identical
        assert cli("report", stored / folder).code == 0
    assert (stored / "publication/index.sqlite").read_bytes() == before

    rows, settings = history(stored / "publication"), ri.load_settings(stored / "settings.toml")
    status = ri.publish(stored / "data", stored / "publication", settings=settings, last_day="2025-01-16", fetch=False)
    assert status.errors == []
    assert status.new_values == 0
    assert status.replaced_values == 0
    assert status.late == ({} if withdrawals else {"fcr": ["2025-01-16"]})
    assert history(stored / "publication") == rows
    assert format_of(stored / "publication") == 4


def test_a_migration_is_whole_or_not_at_all(night, tmp_path, monkeypatch):
    def schema():
        with closing(sqlite3.connect(tmp_path / "out/index.sqlite")) as database:
            return set(database.execute("SELECT name, sql FROM sqlite_master"))

    def fail(database):
        migrate(database)
        raise KeyboardInterrupt

    night(markets="fcr")
    fresh, migrate = schema(), store.migrate
    to_format_1(tmp_path / "out")
    old = schema()
    with monkeypatch.context() as patch:
        patch.setattr(store, "migrate", fail)
        with pytest.raises(KeyboardInterrupt):
            night(markets="fcr")
    assert schema() == old
    assert format_of(tmp_path / "out") == 1
    night(markets="fcr")
    assert schema() == fresh != old


@pytest.mark.usefixtures("real_workbook")
def test_a_publication_keeps_its_full_lots_until_it_is_restated(night, tmp_path):
    def expected(settings):
        return list(ri.compute(ri.load_prices(tmp_path / "data"), None, "da", settings=settings).daily["da_eur_per_mw"])

    out = tmp_path / "out"
    first = night(settings=FULL_LOTS, markets="da", last_day="2025-10-25")
    assert "set markets.da.partial_trades = true and publish once with --restate" in first.warnings[0]
    to_format_1(out)
    status = night(settings=UNSTATED, markets="da", day_sheet="2025-10-26")
    assert status.exit_code == 0
    assert status.new_values == 1
    assert status.replaced_values == 0
    assert codes_of(status, "warning") == ["full_lots"]
    assert status.warnings[0].endswith("For partial trades, publish once with --restate.")
    assert list(ri.read_published(out)["da_eur_per_mw"]) == expected(FULL_LOTS) != expected(UNSTATED)
    assert "Day" in openpyxl.load_workbook(out / "site/revenue-index.xlsx").sheetnames
    with pytest.raises(ri.InputError, match="partial_trades was False and is True"):
        night(settings=ri.Settings(batteries=ODD, markets={"da": {"partial_trades": True}}), markets="da")

    with_twin = ri.Settings(batteries=ODD | {"twin": ODD["odd"]})
    night(settings=with_twin, markets="da")
    assert list(ri.read_published(out).query("battery == 'twin'")["da_eur_per_mw"]) == expected(UNSTATED)
    assert figures_of(out)["notes"] == ["Other settings than those listed apply to odd in da."]
    assert ri.rerun(out).identical

    assert night(settings=with_twin, markets="da", restate=True).warnings == []
    assert list(ri.read_published(out).query("battery == 'odd'")["da_eur_per_mw"]) == expected(UNSTATED)
    assert figures_of(out)["notes"] == []


def test_each_stage_of_the_stack_keeps_its_own_lots(night, generated, tmp_path):
    write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26", ["id1"])
    recorded = ri.Settings(batteries=ODD, cross={"da": {"partial_trades": False}})
    night(settings=recorded, markets="cross", last_day="2025-10-25")
    assert night(settings=UNSTATED, markets="cross").new_values == 5
    stages = figures_of(tmp_path / "out")["settings"]["cross"]
    assert not stages["da"]["partial_trades"]
    assert stages["id1"]["partial_trades"]


def test_the_mix_is_gained_unless_markets_are_named(night, tmp_path):
    named = ["da", "fcr", "afrr"]
    night(markets=named)
    to_format_1(tmp_path / "out")
    assert "add --market mix" in night(markets=named).warnings[0]
    assert night(markets=named).warnings == []
    assert figures_of(tmp_path / "out")["headline"] == "da"
    to_format_1(tmp_path / "out")
    status = night()
    assert status.exit_code == 0
    assert status.warnings == []
    assert status.new_values == 12
    assert status.replaced_values == 0
    assert figures_of(tmp_path / "out")["headline"] == "mix"


@pytest.fixture
def zeros(tmp_path):
    """Settings under which a day of zeros has a value, as it had in format 1."""
    for market, step in (("da", "h"), ("ida1", "15min")):
        series = noise("2025-03-29", "2025-03-31", step)
        series.loc["2025-03-30"] = 0
        write(tmp_path / f"zeros/{market}/a.csv", plain_text(series))
    return ri.Settings(batteries=ODD, files={"*": {"zeros_are_real": True}})


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize("version", [1, 2])
def test_only_a_result_of_format_1_counts_days_of_zeros(zeros, cli, tmp_path, version):
    out = tmp_path / "out"
    ri.write_result(
        ri.compute(ri.load_prices(tmp_path / "zeros", settings=zeros), None, ["da", "ida1"], settings=zeros), out
    )
    manifest = json.loads((out / "manifest.json").read_text())
    assert manifest["format_version"] == 4
    manifest["format_version"], manifest["settings"]["files"] = version, {}
    manifest["inputs"]["fcr/unused.csv"] = "0" * 64
    write(out / "manifest.json", json.dumps(manifest))
    again = ri.rerun(out)
    assert again.identical == (version == 1)
    assert again.differences == []
    assert cli("report", out, "--day", "2025-03-30").code == (0 if version == 1 else 2)


@pytest.mark.usefixtures("no_charts")
def test_values_from_days_of_zeros_stand_until_they_are_withdrawn(zeros, cli, tmp_path):
    def night(settings, **options):
        usual = {"markets": ["da", "ida1"], "last_day": "2025-03-31", "fetch": False}
        return ri.publish(tmp_path / "zeros", out, settings=settings, **usual, **options)

    out = tmp_path / "out"
    night(zeros)
    to_format_1(out)
    status = night(UNSTATED)
    assert status.exit_code == 0
    assert status.replaced_values == 0
    assert codes_of(status, "warning").count("from_zeros") == 2
    assert "ida1, 2025-03-30: values published from those zeros still stand." in figures_of(out)["notes"]
    assert ri.rerun(out).identical
    assert cli("report", out, "--day", "2025-03-30").code == 0

    write(tmp_path / "zeros/ida1/true.csv", plain_text(noise("2025-03-30")))
    assert night(UNSTATED).replaced_values == 1
    assert ri.rerun(out).identical
    night(UNSTATED, withdraw="2025-03-30", reason="only zeros")
    assert "still stand" not in str(figures_of(out)["notes"])
    assert pd.isna(ri.read_published(out)["da_eur_per_mw"][1])


def test_only_the_night_that_migrates_says_so(night, tmp_path):
    first, second, third = [], [], []
    night(markets="fcr", log=first.append)
    to_format_1(tmp_path / "out")
    night(markets="fcr", log=second.append)
    night(markets="fcr", log=third.append)
    assert [sum(line.startswith("upgrade: ") for line in log) for log in (first, second, third)] == [0, 1, 0]


def test_the_ranking_says_that_an_upgraded_zone_keeps_its_full_lots(night, tmp_path):
    night(settings=FULL_LOTS, markets="da")
    to_format_1(tmp_path / "out")
    write_market_data(tmp_path / "data/NL", ri.generate_prices(zone="NL"), "2025-10-24", "2025-10-26", ["da"])
    # The later battery has partial trades in both zones, and those are the settings that the site lists.
    night(settings=ri.Settings(batteries=ODD | {"twin": ODD["odd"]}), markets="da", zone="all")
    site = json.loads((tmp_path / "out/site/assets/zones.js").read_text().partition("=")[2].removesuffix(";\n"))
    odd, twin = (battery["periods"]["365"]["da"]["notes"] for battery in site["batteries"])
    assert "markets.da.partial_trades is false in DE-LU, but true in NL" in odd[0]
    assert twin == []
