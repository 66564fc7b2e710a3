"""The nightly job and its store."""

import io
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index import calendar
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import DEFAULT_MARKETS, with_stages
from revenue_index.markets import valuation
from revenue_index.output import locked
from revenue_index.results import provenance
from tests.helpers import noise, plain_text, run_process, snapshot, write
from tests.publishing.helpers import history, published, status_of


@pytest.mark.usefixtures("no_charts")
def test_a_run_of_nights(cli, server, generated, tmp_path, monkeypatch):
    """An outage, a late day, a missing newest day, a clock change and a correction."""
    monkeypatch.setenv("ENTSOE_API_KEY", "SECRET")
    out, logs = tmp_path / "out", []
    config = server.config(tmp_path / "s.toml", intraday=True, first_day="2025-10-20")

    def night(day):
        monkeypatch.setattr(calendar, "now", lambda: datetime.fromisoformat(f"{day}T02:00Z"))
        server.last_day = str(calendar.to_day(day) - ONE_DAY)
        code, _, log = cli("publish", "--data", tmp_path / "data", "--out", out, "--config", config)
        logs.append(log)
        assert status_of(out)["exit_code"] == code
        return code

    server.withheld = {(source, "2025-10-22") for source in ("energinet", "smard", "energy_charts", "entsoe")}
    assert night("2025-10-23") == 3
    assert status_of(out)["late"] == {market: ["2025-10-22"] for market in ("da", "cross", "mix", "backtest")}
    assert status_of(out)["latest_day"]["fcr"] == "2025-10-22"
    assert "Missing:</span> 2025-10-22" in (out / "site/index.html").read_text(encoding="utf-8")

    server.withheld = set()
    assert night("2025-10-24") == 0
    assert [line.split()[1] for line in logs[-1].splitlines()] == [
        "fetch:",
        "read:",
        "compute:",
        "audit:",
        "store:",
        "site:",
        "done:",
    ]
    before = published(out)
    assert night("2025-10-24") == 0
    assert published(out) == before

    down = (503, "<html>Maintenance</html>")
    server.script = dict.fromkeys(["energinet", "smard", "energy_charts", "energy_charts_files", "regelleistung"], down)
    server.script["entsoe"] = [down, (404, "page not found")]
    values = history(out)
    assert night("2025-10-25") == 3
    assert "outage at ENTSO-E" in logs[-1]
    assert history(out) == values

    server.script = {"regelleistung": lambda path: (404, "") if "2025-10-27" in path and "FCR" in path else None}
    assert night("2025-10-28") == 3  # after two missed nights
    assert status_of(out)["late"] == {market: ["2025-10-27"] for market in ("fcr", "mix", "backtest")}
    assert "2025-10-27,fcr,no prices" in (out / "site/gaps.csv").read_text()

    server.script = {}
    server.prices["fcr"].loc["2025-10-26 08:00"] += 125
    assert night("2025-10-29") == 0
    assert night("2025-10-29") == 0
    restated = pd.read_csv(io.StringIO(cli("history", out, "--restatements").out))
    source = "(source: regelleistung.net)"
    restated = restated[restated["reason"] != f"the day before's FCR prices were corrected {source}"]
    assert set(restated["day"]) == {"2025-10-26"}
    assert set(restated["reason"]) == {f"FCR prices were corrected {source}"}
    assert list(restated.query("market == 'fcr'").eval("new_eur_per_mw - old_eur_per_mw")) == approx([100] * 4)
    assert {"fcr", "mix"} <= set(restated["market"]) <= set(with_stages(["fcr", "mix", "backtest"]))

    expected = ri.compute(generated, first_day="2025-10-20", last_day="2025-10-28").daily
    expected.loc[:3, expected.columns.str.startswith("backtest")] = np.nan  # its day before was not downloaded
    pd.testing.assert_frame_equal(ri.read_published(out, "2025-10-28")[:28], expected[:28], check_dtype=False)
    assert ri.read_published(out, "2025-10-23T12:00")["da_eur_per_mw"].count() == 8
    assert cli("history", out, "--as-of", "2025-10-22").code == 2
    corrected = ri.compute(ri.load_prices(tmp_path / "data"), markets=["mix", "backtest"], last_day="2025-10-28").daily
    expected[corrected.columns] = corrected
    expected.loc[expected["day"] == "2025-10-26", "fcr_eur_per_mw"] += 100
    pd.testing.assert_frame_equal(
        pd.read_csv(out / "site/daily.csv", parse_dates=["day"]), expected, check_dtype=False, atol=1e-6, rtol=0
    )
    assert "SECRET" not in str(logs) + str(snapshot(tmp_path))
    assert cli("rerun", out).code == 0


@pytest.mark.usefixtures("real_workbook")
def test_the_site_holds_no_raw_prices_or_paths_unless_asked(publish, tmp_path):
    write(tmp_path / "data/id1/more.csv", plain_text(noise("2025-10-23"), "price"))
    assert publish().code == 0
    site = tmp_path / "out/site"
    assert "Day" not in openpyxl.load_workbook(site / "revenue-index.xlsx").sheetnames
    assert "no unit is named" in (site / "index.json").read_text()
    assert str(tmp_path) not in str(snapshot(site))
    assert publish("--day", "2025-10-26").code == 0
    assert "Day" in openpyxl.load_workbook(site / "revenue-index.xlsx").sheetnames
    publish()
    assert not (site / "charts/day.png").exists()


def test_changed_settings_restate_only_on_request(publish, tmp_path):
    publish()
    before = published(tmp_path / "out")
    config = write(tmp_path / "s.toml", "[markets.fcr]\ncapture_rate = 0.5")
    code, _, err = publish("--config", config)
    assert code == 2
    assert published(tmp_path / "out") == before
    assert status_of(tmp_path / "out")["state"] == "bad input"
    assert "markets.fcr.capture_rate was 1.0 and is 0.5" in err
    assert publish("--config", config, "--restate", "--from", "2025-10-26").code == 0
    restated = ri.read_restatements(tmp_path / "out")
    assert list(restated["new_eur_per_mw"] / restated["old_eur_per_mw"]) == approx([0.5] * 4)
    assert publish("--config", config).code == 0
    assert len(ri.read_restatements(tmp_path / "out")) == 4
    assert (
        "8 values on 2025-10-24 to 2025-10-25 stand under earlier settings"
        in (tmp_path / "out/site/index.json").read_text()
    )
    assert ri.rerun(tmp_path / "out").identical


def test_a_new_method_version_restates_only_on_request(publish, tmp_path, monkeypatch):
    publish()
    before = history(tmp_path / "out")
    monkeypatch.setattr(provenance, "METHOD_VERSION", 2)
    assert "the method version was 1 and is 2" in publish().err
    assert history(tmp_path / "out") == before
    assert publish("--restate").code == 0
    after = history(tmp_path / "out")
    assert after[: len(before)] == before
    assert {row[5] for row in after[len(before) :]} == {2}


def test_batteries_and_markets_can_be_added_and_left_out(publish, tmp_path):
    shutil.rmtree(tmp_path / "data/ida1")
    assert publish("--battery", "1h1c", "--market", "da").code == 0
    assert publish().code == 0
    code, _, err = publish("--market", "da", "--market", "ida1")
    assert code == 3
    assert list(status_of(tmp_path / "out")["late"]) == ["ida1"]
    assert "leave it out" in err
    assert publish("--config", write(tmp_path / "s.toml", '[publish]\nmarkets = ["fcr"]')).code == 0
    assert ri.read_published(tmp_path / "out")["cross_eur_per_mw"].count() == 12


def test_a_lost_or_broken_input_removes_no_value_and_holds_back_no_other(publish, tmp_path):
    publish()
    before = history(tmp_path / "out")
    shutil.rmtree(tmp_path / "data/fcr")
    code, _, err = publish()
    assert code == 0
    assert "the published values stay" in err
    write(tmp_path / "data/da/prices.csv", "start,price_eur_per_mwh\nbroken,1\n")
    write(tmp_path / "data/id1/more.csv", plain_text(noise("2025-10-23")))
    assert publish().code == 2
    after = history(tmp_path / "out")
    assert after[:-4] == before
    assert {row[1] for row in after[-4:]} == {"2025-10-23"}
    shutil.rmtree(tmp_path / "data")
    assert publish().code == 0
    assert history(tmp_path / "out") == after


def test_a_value_that_fails_the_audit_is_withheld(publish, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        rate = valuation.capture_rate
        patch.setattr(
            valuation, "capture_rate", lambda settings, series: rate(settings, series) + (series == "cross_afrr")
        )
        assert publish().code == 1
    assert {row[3] for row in history(tmp_path / "out")} == set(with_stages(set(DEFAULT_MARKETS) - {"cross"}))
    assert publish().code == 0
    assert ri.read_restatements(tmp_path / "out").empty


def test_the_store_is_append_only_and_guards_its_format(publish, tmp_path):
    publish()
    store = tmp_path / "out/index.sqlite"
    with closing(sqlite3.connect(store)) as database:
        for statement in ("DELETE FROM entries", "UPDATE entries SET eur_per_mw = 0", "DELETE FROM runs"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                database.execute(statement)
        database.rollback()
        database.execute("PRAGMA user_version = 5")
    assert "newer than this release" in publish().err
    write(store, b"damaged" * 1000)
    assert "Restore it from a backup" in publish().err
    store.unlink()
    assert "a site was published from it" in publish().err


def test_a_damaged_site_is_rebuilt(publish, tmp_path):
    publish()
    page = (tmp_path / "out/site/index.html").read_bytes()
    (tmp_path / "out/site/index.html").unlink()
    publish()
    assert (tmp_path / "out/site/index.html").read_bytes() == page


def test_a_second_run_at_once_stands_back(tmp_path):
    with locked(tmp_path / "out", "publish"):
        code, _, err = run_process("publish", "--data", tmp_path, "--out", tmp_path / "out", "--no-fetch")
    assert code == 1
    assert "another publish is running" in err
    assert not (tmp_path / "out/index.sqlite").exists()


def test_hourly_means_never_replace_a_value_from_quarter_hours(publish, tmp_path, generated):
    quarters = generated.table("da").set_index("start").iloc[:, 0].loc["2025-10-24":"2025-10-26"]
    write(tmp_path / "data/da/means.csv", plain_text(quarters.resample("h").mean().round(2)))
    publish()
    before = history(tmp_path / "out")
    (tmp_path / "data/da/prices.csv").unlink()
    assert "only hourly prices are left" in publish().err
    assert history(tmp_path / "out") == before


def test_publishing_one_market_keeps_the_others_notes_and_inputs(publish, cli, tmp_path):
    write(tmp_path / "data/da/zeros.csv", plain_text(0 * noise("2025-10-23")))
    publish("--market", "da")
    publish("--market", "fcr")
    assert "all prices are zero" in (tmp_path / "out/site/index.json").read_text()
    assert ri.rerun(tmp_path / "out").differences == []
    assert cli("run", "--data", tmp_path / "data", "--out", tmp_path / "out/site").code == 2
