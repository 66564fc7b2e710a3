"""`publish --existing` carries a publication on, and never begins one."""

import shutil

import pytest

import revenue_index as ri
from tests.helpers import snapshot
from tests.publishing.helpers import DAYS, codes_of, notice_in, published, status_of, write_days


def refusal(night, **options):
    with pytest.raises(ri.InputError) as raised:
        night(existing=True, **options)
    return raised.value.notice.code


def test_an_empty_machine_is_refused_before_any_download_or_file(cli, server, tmp_path):
    config = server.config(tmp_path / "s.toml")
    code, _, log = cli("publish", "--existing", "--config", config, "--data", tmp_path / "d", "--out", tmp_path / "o")
    assert code == 2
    assert "leave out --existing" in log
    assert server.requests == []
    assert list(tmp_path.iterdir()) == [config]


def test_the_empty_store_of_a_failed_first_night_is_no_publication(plain_night, tmp_path):
    with pytest.raises(ri.InputError):
        plain_night(last_day="2025-01-01")
    assert (tmp_path / "out/index.sqlite").exists()
    assert refusal(plain_night) == "no_publication"


def test_the_store_alone_is_carried_on(plain_night, tmp_path):
    plain_night(markets="fcr", last_day=DAYS[-2])
    shutil.rmtree(tmp_path / "out/site")
    assert plain_night(markets="fcr", existing=True).new_values == 1


def test_a_lost_store_changes_only_the_statuses(plain_night, tmp_path):
    out = tmp_path / "out"
    plain_night(markets="fcr")
    (out / "index.sqlite").unlink()
    before = published(out)

    assert refusal(plain_night, markets="fcr") == "no_publication"
    assert published(out) == before
    assert status_of(out)["state"] == status_of(out / "site")["state"] == "bad input"


@pytest.mark.usefixtures("no_site")
def test_a_bad_store_neither_counts_as_a_publication_nor_stops_one(plain_night, tmp_path):
    out = tmp_path / "out"
    write_days(tmp_path / "data/NL", markets=["da"])
    out.mkdir()
    (out / "index.sqlite").write_text("This is not a database.")
    before = snapshot(out)
    both = {"markets": "da", "zone": ["DE-LU", "NL"]}
    code = refusal(plain_night, **both)
    assert snapshot(out) == before

    plain_night(markets="da", zone="NL", last_day=DAYS[-2])
    status = plain_night(existing=True, **both)
    assert codes_of(status, "error") == [code]
    assert status.zones["NL"].new_values == 1


@pytest.mark.usefixtures("no_site")
def test_a_zone_can_be_added_with_one_warning_as_its_store_may_be_lost(plain_night, tmp_path):
    write_days(tmp_path / "data/NL", markets=["da"])
    assert "history_begun" not in codes_of(plain_night(markets="da"), "warning")

    both = {"markets": "da", "zone": ["DE-LU", "NL"], "existing": True}
    status = plain_night(**both)
    assert status.state == "ok"
    assert status.zones["NL"].new_values == len(DAYS)
    assert notice_in(status, "history_begun").zone == "NL"
    assert "history_begun" not in codes_of(plain_night(**both), "warning")
