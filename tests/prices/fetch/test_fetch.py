"""Downloads, over real HTTP against the loopback stand-in."""

import logging
import time
from datetime import UTC, datetime

import numpy as np
import pytest

import revenue_index as ri
from revenue_index import calendar
from tests.helpers import plain_text, snapshot, write, write_market_data
from tests.stand_in import DOWN, NO_DATA, a44, a44_series


def test_one_command_gives_three_markets_and_no_exchange_data(cli, server, tmp_path, has, monkeypatch):
    monkeypatch.setattr(calendar, "now", lambda: datetime(2025, 12, 20, 3, tzinfo=UTC))
    server.last_day = "2025-12-20"
    code, _, err = cli("fetch", "--data", tmp_path / "data", "--config", server.config(tmp_path / "s.toml"))
    assert code == 0
    assert "da: 354 new and 0 corrected days; missing: 2024-12-20 to 2024-12-31" in err
    assert all(has(market, 354) for market in ("da", "fcr", "afrr"))
    assert not server.asked("energy_charts_files")
    assert len(server.asked("regelleistung")) < 100  # whole months where there are files for them


def test_intraday_prices_only_when_turned_on(cli, server, tmp_path, has):
    arguments = [
        "fetch",
        "--data",
        tmp_path / "data",
        "--config",
        server.config(tmp_path / "s.toml"),
        "--from",
        "2025-10-24",
        "--to",
        "2025-10-27",
    ]
    assert cli(*arguments, "--market", "id1").code == 2
    server.last_day, server.withheld = "2025-10-27", {("id1", "2025-10-27")}  # a Monday's file lacks the series
    code, _, err = cli(*arguments, "--intraday")
    assert (code, has("ida1", 4), has("id1", 3)) == (0, True, True)
    assert "warning" not in err


@pytest.mark.usefixtures("token")
@pytest.mark.parametrize("source", ["smard", "energy_charts", "entsoe"])
def test_fault_5_and_6_a_long_backfill_has_each_product_once(fetch, server, has, source):
    server.longest_days = 10
    report = fetch("2025-07-05", "2025-11-01", da_sources=[source])
    assert (report.failed, report.problems) == (False, [])
    assert has("da", 120)


@pytest.mark.usefixtures("token")
@pytest.mark.parametrize(
    "reply",
    [(200, a44(a44_series("2025-07-05", {1: 50}))), (400, NO_DATA.format("larger than maximum allowed period"))],
    ids=["repeats", "refuses"],
)
def test_fault_5_a_stubborn_server_is_no_endless_loop(fetch, server, reply):
    server.script["entsoe"] = reply
    report = fetch("2025-07-05", "2025-11-01", da_sources=["entsoe"])
    assert len(report.missing) >= 119
    assert report.failed
    assert len(server.requests) < 10


@pytest.mark.usefixtures("token")
def test_fault_2_sequence_2_alone_is_a_missing_day_or_comes_from_elsewhere(fetch, server, has):
    server.withheld = {("entsoe", "2025-11-04")}
    assert list(map(str, fetch("2025-11-03", "2025-11-05", da_sources=["entsoe"]).missing)) == ["2025-11-04"]
    assert has("da", 2)
    fetch("2025-11-03", "2025-11-05", da_sources=["entsoe", "smard"])
    assert has("da", 3)


@pytest.mark.usefixtures("token")
def test_fallbacks_in_order_and_one_failure_stops_no_other(fetch, server, has):
    server.script = {"smard": DOWN, "regelleistung": lambda path: DOWN if "FCR" in path else None}
    server.withheld = {("energy_charts", "2025-11-04")}
    da, fcr, afrr, _ = fetch("2025-11-03", "2025-11-05", None)
    assert (da.failed, fcr.failed, afrr.failed) == (False, True, False)
    assert has("da", 3)
    assert has("afrr", 3)
    assert (len(server.asked("smard")), len(server.asked("entsoe"))) == (2, 1)


@pytest.mark.usefixtures("token")
@pytest.mark.parametrize(
    "script",
    [
        [DOWN, (404, "page not found")],
        lambda path: (401, f"bad {path}"),
        lambda path: (200, NO_DATA.format(path[:40])),
        lambda path: (200, path),
    ],
)
def test_fault_8_an_outage_is_reported_and_the_token_is_in_no_output(cli, server, tmp_path, has, caplog, script):
    caplog.set_level(logging.DEBUG)
    arguments = ["fetch", "--data", tmp_path / "data", "--market", "da", "--from", "2025-11-03"]
    arguments += ["--config", server.config(tmp_path / "s.toml", da_sources=["entsoe"])]
    assert cli(*arguments, "--to", "2025-11-04").code == 0
    server.script["entsoe"] = script
    code, out, err = cli(*arguments, "--to", "2025-11-05")
    assert (code, has("da", 2)) == (1, True)
    assert "ENTSO-E" in err
    assert "SECRET" not in out + err + caplog.text + str(snapshot(tmp_path))


def test_fault_9_a_day_of_nulls_is_added_when_it_is_filled(fetch, server, has):
    server.withheld = {("smard", "2025-11-05"), ("energy_charts", "2025-11-05")}
    report = fetch("2025-11-03", "2025-11-09")
    assert (list(map(str, report.missing)), report.failed) == (["2025-11-05"], False)
    server.withheld = set()
    assert list(map(str, fetch("2025-11-03", "2025-11-09").new)) == ["2025-11-05"]
    assert has("da", 7)


def test_fault_10_retry_after_is_waited_for(fetch, server, has):
    server.script["smard"] = [(429, "slow down", {"Retry-After": 2})]
    assert not fetch("2025-11-03", "2025-11-09").problems
    assert server.requests[1][2] - server.requests[0][2] >= 2
    assert has("da", 7)


def test_a_ban_is_not_waited_for(fetch, server):
    server.script["smard"] = (429, "banned", {"Retry-After": 600})
    assert "a wait of 600 s" in fetch("2025-11-03", "2025-11-03").problems[0]
    assert len(server.asked("smard")) == 1


def test_the_pace_of_a_source_is_kept(fetch, server):
    fetch("2025-11-03", "2025-11-05", "fcr", pause_factor=0.2)
    assert np.diff([moment for *_, moment in server.requests]).min() >= 0.1


def test_fault_11_a_404_for_the_newest_day_only(fetch, server, has):
    server.script["regelleistung"] = lambda path: (404, "") if "2025-11-05" in path else None
    report = fetch("2025-11-03", "2025-11-05", "fcr")
    assert (str(report), report.failed) == ("fcr: 2 new and 0 corrected days; missing: 2025-11-05", False)
    assert has("fcr", 2)


def test_a_correction_replaces_the_earlier_download(fetch, server, tmp_path):
    fetch("2025-10-01", "2025-10-28")
    before = snapshot(tmp_path)
    server.requests.clear()
    assert not len(fetch("2025-10-01", "2025-10-28").corrected)
    assert (snapshot(tmp_path), len(server.requests)) == (before, 3)  # the index and two recent weeks
    server.prices["da"].loc["2025-10-26"] += 1
    assert list(map(str, fetch("2025-10-01", "2025-10-28").corrected)) == ["2025-10-26"]
    assert list(ri.load_prices(tmp_path / "data").table("da").iloc[:, 1]) == list(
        server.prices["da"].loc["2025-10-01":"2025-10-28"]
    )


@pytest.mark.parametrize(
    "reply",
    [
        (200, "<html>Login</html>"),
        (200, ""),
        (200, '{"series": [[1'),
        (200, '{"series": []}', {"Content-Length": 999}),
        "zeros",
    ],
    ids=str,
)
def test_a_bad_reply_replaces_nothing(fetch, server, tmp_path, reply):
    fetch("2025-11-03", "2025-11-04", da_sources=["smard"])
    before = snapshot(tmp_path)
    if reply == "zeros":
        server.prices["da"] *= 0
    else:
        server.script["smard"] = lambda path: None if "index" in path else reply
    assert fetch("2025-11-03", "2025-11-04", da_sources=["smard"]).problems
    assert snapshot(tmp_path) == before


def test_a_silent_server_times_out(fetch, server):
    server.script["smard"] = lambda path: time.sleep(0.5)
    assert (
        "does not answer in time" in fetch("2025-11-03", "2025-11-03", timeout_s=0.1, da_sources=["smard"]).problems[0]
    )


def test_an_interrupted_run_resumes(fetch, server, has):
    server.script["smard"] = [None, None, None, DOWN, DOWN]
    assert fetch("2025-06-02", "2025-06-29", da_sources=["smard"]).failed
    assert has("da", 21)
    server.requests.clear()
    fetch("2025-06-02", "2025-06-29", da_sources=["smard"])
    assert (has("da", 28), len(server.requests)) == (True, 3)  # the index, the recent week and the lost one


def test_the_users_own_days_are_not_downloaded_and_a_damaged_download_is(fetch, server, tmp_path, generated, has):
    write_market_data(tmp_path / "data", generated, "2025-11-03", "2025-11-04", ["fcr"])
    write(tmp_path / "data/fcr/fetched-2025-11.csv", "start,price_eur_per_mw,source\nbroken,1,x\n")
    fetch("2025-11-03", "2025-11-05", "fcr")
    assert (has("fcr", 3), len(server.requests)) == (True, 1)


def test_downloads_ignore_file_settings_and_replace_a_users_fragment(fetch, server, tmp_path, has):
    own = server.prices["da"].loc["2025-11-03":"2025-11-04 00:00"].copy()
    own.iloc[-1] += 0.01
    write(tmp_path / "data/da/own.csv", plain_text(own))
    fetch("2025-11-03", "2025-11-05")
    assert has("da", 3)
    (tmp_path / "data/da/own.csv").unlink()
    shifting = ri.Settings(files={"da/*.csv": {"stamps": "end"}})
    assert len(ri.load_prices(tmp_path / "data", settings=shifting)["da"].days) == 2


def test_no_backfill_while_a_users_file_is_unreadable(fetch, tmp_path):
    write(tmp_path / "data/da/own.csv", "start,price_eur_per_mwh\nbroken,1\n")
    report = fetch("2025-10-01", "2025-11-05")
    assert (len(report.new), len(report.bad_files)) == (1, 1)


def test_a_404_for_everything_is_a_failure(fetch, server):
    server.script["regelleistung"] = (404, "page not found")
    assert fetch("2025-01-01", "2025-11-05", "fcr").failed
    assert len(server.requests) < 30


def test_a_true_day_of_equal_quarters_is_kept_as_quarters(fetch, server, tmp_path):
    server.prices["da"].loc["2025-11-03"] = 50.0
    fetch("2025-11-03", "2025-11-03", true_days={"da": ["2025-11-03"]})
    assert (tmp_path / "data/da/fetched-2025-11.csv").read_text().count(",50,") == 96
    assert not ri.load_prices(tmp_path / "data").warnings


def test_a_month_that_a_spreadsheet_saved_again_keeps_each_days_source(fetch, has, tmp_path):
    fetch("2025-11-03", "2025-11-03", da_sources=["smard"])
    month = tmp_path / "data/da/fetched-2025-11.csv"
    month.write_bytes(month.read_bytes().replace(b",", b";").replace(b"\n", b"\r\n"))

    fetch("2025-11-04", "2025-11-04", da_sources=["energy_charts"])
    rows = [line.split(",") for line in month.read_text().splitlines()[1:]]
    assert has("da", 2)
    assert {(start[:10], source) for start, _, source in rows} == {
        ("2025-11-03", "Bundesnetzagentur | SMARD.de"),
        ("2025-11-04", "Bundesnetzagentur | SMARD.de via Energy-Charts"),
    }
