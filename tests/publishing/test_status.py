"""The notices in the status, and the lines of the log."""

import errno
import json

import pytest

import revenue_index as ri
from tests.helpers import write
from tests.publishing.helpers import DAYS, codes_of, status_of, write_days

ZONES = ["DE-LU", "NL"]


@pytest.fixture
def two_zones(plain_night, tmp_path):
    """Return a function that publishes day-ahead, after a first night in two zones."""
    write_days(tmp_path / "data/NL", ["da"])
    plain_night(zone=ZONES, markets="da")
    return lambda **options: plain_night(markets="da", **options)


def test_the_status_gives_each_notice_as_data_beside_its_text(two_zones, tmp_path):
    bad_file = write(tmp_path / f"data/NL/da/{DAYS[1]}.csv", "start,price_eur_per_mwh\nbroken,1\n")
    status = two_zones(zone=ZONES)

    saved = status_of(tmp_path / "out")
    error, warning = saved["notices"]
    assert (error["level"], error["zone"], error["file"]) == ("error", "NL", str(bad_file))
    assert warning == {
        "level": "warning",
        "code": "prices_gone",
        "zone": "NL",
        "market": "da",
        "days": [DAYS[1]],
        "file": "",
        "message": f"da, {DAYS[1]}: the prices are gone; the published values stay.",
    }
    assert saved["zones"]["NL"]["notices"] == saved["notices"]
    assert saved["zones"]["DE-LU"]["notices"] == []
    assert status.zones["NL"].warnings == [warning["message"]]
    assert status.warnings == [f"NL: {warning['message']}"]
    assert codes_of(status, "warning") == ["prices_gone"]


def test_a_warning_that_begins_with_its_zone_is_logged_whole(two_zones):
    lines = []
    halved = ri.Settings(markets={"da": {"capture_rate": 0.5}})
    status = two_zones(zone="NL", settings=halved, batteries="2h2c", restate=True, log=lines.append)

    sentence = "NL and DE-LU are not alike: they are published with other values for markets.da.capture_rate."
    assert [line for line in lines if " warning: " in line] == [f"{zone} warning: {sentence}" for zone in ZONES]
    assert [(notice.code, notice.zone) for notice in status.notices] == [("unlike_settings", zone) for zone in ZONES]


@pytest.mark.parametrize("zones", [["NL"], ZONES], ids=["alone", "among several"])
def test_what_stops_a_zone_is_logged_once_and_saved(two_zones, cli, tmp_path, zones):
    out = tmp_path / "out"
    store = write(out / "index-NL.sqlite", b"damaged" * 1000)
    options = ["--data", tmp_path / "data", "--out", out, "--battery", "2h2c", "--market", "da", "--to", DAYS[-1]]
    code, _, log = cli("publish", "--no-fetch", *options, *(f"--zone={zone}" for zone in zones))

    assert code == 2
    assert log.count("error:") == 1
    assert f"NL error: {store}: it is damaged" in log
    (notice,) = status_of(out)["notices"]
    assert (notice["code"], notice["zone"], notice["file"]) == ("store_damaged", "NL", str(store))


def test_a_refused_option_is_logged_once_and_saved(publish, tmp_path):
    publish("--market", "fcr", "--battery", "2h2c")
    assert publish("--withdraw", "2025-10-25").err.count("error:") == 1
    assert [notice["code"] for notice in status_of(tmp_path / "out")["notices"]] == ["reason_missing"]


def test_a_failed_first_page_is_raised_when_one_zone_is_chosen(two_zones, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError("no space left")

    (tmp_path / "out/site/index.html").unlink()
    monkeypatch.setattr("revenue_index.report.site.write_folder", fail)
    with pytest.raises(OSError, match="no space left"):
        two_zones(zone="NL")
    assert codes_of(two_zones(zone=ZONES), "error") == ["system_error"]


def test_a_run_records_that_it_has_begun(plain_night, tmp_path):
    out, seen = tmp_path / "out", []
    plain_night(markets="da")
    plain_night(markets="da", log=lambda _: seen.append(status_of(out)))
    assert {(saved["state"], saved["exit_code"], saved["finished_at"]) for saved in seen} == {("running", 1, "")}
    assert seen[0].keys() == status_of(out).keys()
    assert status_of(out)["state"] == "ok"

    write(out / "status.json", json.dumps(seen[0]))  # as a killed run leaves it
    assert codes_of(plain_night(markets="da"), "note") == ["unfinished_run"]
    assert plain_night(markets="da").notices == []


def test_a_run_that_cannot_write_its_status_leaves_no_old_one(plain_night, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    plain_night(markets="da")
    monkeypatch.setattr("revenue_index.output._write_synced", fail)
    with pytest.raises(ri.RevenueIndexError, match="free space"):
        plain_night(markets="da")
    assert not (tmp_path / "out/status.json").exists()


def fail_to_load_numba(*_, **__):
    """Fail as llvmlite does, whose own error hides the loader's."""
    try:
        raise OSError("libllvmlite.so: failed to map segment from shared object")
    except OSError:
        raise OSError("Could not find/load shared object file 'libllvmlite.so'") from None


@pytest.mark.parametrize("step", ["_choose_zones", "update_zone"])
def test_too_little_memory_is_named(publish, tmp_path, monkeypatch, step):
    chosen = ["--market", "fcr", "--battery", "2h2c"]
    publish(*chosen)
    monkeypatch.setattr(f"revenue_index.publishing.publish.{step}", fail_to_load_numba)
    code, _, log = publish(*chosen)

    assert code == 1
    assert "out of memory" in log
    assert "permissions" not in log
    assert [notice["code"] for notice in status_of(tmp_path / "out")["notices"]] == ["out_of_memory"]
