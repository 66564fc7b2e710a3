"""The site's own status.json."""

import errno
import json
import shutil

import pytest

import revenue_index as ri
from revenue_index.publishing import public_status
from tests.helpers import write
from tests.publishing.helpers import DAYS, SPIKE, codes_of, published, status_of, write_day, write_days


@pytest.fixture
def site(plain_night, tmp_path):
    plain_night(markets="da")
    return tmp_path / "out/site"


def test_it_has_the_states_the_times_and_the_latest_days_and_nothing_else(plain_night, tmp_path):
    write_days(tmp_path / "data/NL", ["da"], DAYS[:3])
    plain_night(markets="da")
    write_day(tmp_path / "other", "da", DAYS[0], SPIKE).rename(tmp_path / "data/da/conflict.csv")
    status = plain_night(markets="da", zone=["DE-LU", "NL"])
    assert "conflict.csv" in status.errors[0]
    assert status_of(tmp_path / "out/site") == {
        "format_version": 1,
        "state": "bad input",
        "started_at": status.started_at,
        "finished_at": status.finished_at,
        "latest_day": {"da": DAYS[-1]},
        "zones": {
            "DE-LU": {"state": "bad input", "latest_day": {"da": DAYS[-1]}},
            "NL": {"state": "late", "latest_day": {"da": DAYS[2]}},
        },
    }


def test_it_says_running_from_the_start_so_a_killed_night_is_not_ok(plain_night, site):
    seen = []
    plain_night(markets="da", log=lambda _: seen.append(status_of(site)))
    assert {(status["state"], status["finished_at"]) for status in seen} == {("running", "")}
    assert seen[0]["zones"] == {"DE-LU": {"state": "running", "latest_day": {"da": DAYS[-1]}}}
    assert status_of(site)["state"] == "ok"


def test_a_stopped_zone_keeps_the_days_that_the_site_shows(plain_night, site):
    with pytest.raises(ri.InputError):
        plain_night(markets="da", batteries="2h2c", settings=ri.Settings(ageing=False))
    assert status_of(site)["state"] == "bad input"
    assert status_of(site)["latest_day"] == {"da": DAYS[-1]}


def test_unreadable_settings_show_even_without_a_private_status(cli, site, tmp_path):
    (site.parent / "status.json").unlink()
    assert cli("publish", "--out", site.parent, "--config", write(tmp_path / "secret.toml", "[site")).code == 2
    assert status_of(site)["state"] == "bad input"
    assert "secret" not in (site / "status.json").read_text()


def test_a_full_disk_leaves_no_old_status(plain_night, site, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("revenue_index.output._write_synced", fail)
    with pytest.raises(ri.RevenueIndexError):
        plain_night(markets="da")
    assert not (site / "status.json").exists()


def test_a_status_that_cannot_be_written_is_removed_and_stops_no_night(plain_night, site, monkeypatch):
    def fail(*_, **__):
        raise ri.RevenueIndexError("cannot be written.")

    monkeypatch.setattr(public_status, "write_files", fail)
    assert codes_of(plain_night(markets="da"), "warning") == ["public_status_unwritten"]
    assert not (site / "status.json").exists()


def test_a_night_without_values_makes_no_site(plain_night, tmp_path):
    shutil.rmtree(tmp_path / "data/da")
    with pytest.raises(ri.InputError):
        plain_night(markets="da")
    assert not (tmp_path / "out/site").exists()


def test_the_site_given_as_the_folder_gets_no_private_status(site, tmp_path):
    files = published(site)
    status = json.loads((site / "status.json").read_text())
    with pytest.raises(ri.InputError) as refusal:
        ri.publish(tmp_path / "data", site, fetch=False)
    assert refusal.value.notice.code == "folder_is_site"
    assert published(site) == files
    assert status_of(site) == status
