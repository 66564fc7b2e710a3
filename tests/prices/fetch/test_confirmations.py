"""Which downloaded days are asked for again."""

import json
from datetime import UTC, datetime

import pytest

import revenue_index as ri
from revenue_index import calendar
from revenue_index.prices.fetch.confirmations import CONFIRMATIONS_FILE
from tests.helpers import write
from tests.stand_in import DOWN


@pytest.fixture
def night(fetch, server, monkeypatch):
    def run(today, market="fcr", first="2025-10-01", clock=None, **changes):
        now = datetime.fromisoformat(clock or today).replace(hour=2, tzinfo=UTC)
        monkeypatch.setattr(calendar, "now", lambda: now)
        server.last_day = today
        server.requests.clear()
        return fetch(first, None, market, **changes)

    return run


def oldest_day_asked(server):
    return min(path.partition("deliveryDate=")[2][:10] for path in server.asked("regelleistung"))


def test_the_record_is_stamped_and_dates_each_day(night, tmp_path):
    night("2025-10-02")
    record = json.loads((tmp_path / "data/fcr" / CONFIRMATIONS_FILE).read_text())
    assert record == {"format_version": 1, "confirmed_on": {"2025-10-01": "2025-10-02", "2025-10-02": "2025-10-02"}}


def test_a_day_is_last_asked_for_recent_days_after_it(night, server):
    night("2025-10-09", recent_days=3)
    night("2025-10-10", recent_days=3)
    assert oldest_day_asked(server) == "2025-10-07"


@pytest.mark.parametrize(
    "content", [None, "", "[]", '{"format_version": 2}', '{"format_version": 1, "confirmed_on": 3}']
)
def test_without_a_record_only_the_days_around_the_last_download_are_asked_for(night, server, tmp_path, content):
    night("2025-10-10", recent_days=3)
    record = tmp_path / "data/fcr" / CONFIRMATIONS_FILE
    record.unlink()
    if content is not None:
        write(record, content)

    server.prices["fcr"].loc["2025-10-08"] += 1
    report = night("2025-10-20", recent_days=3)
    assert oldest_day_asked(server) == "2025-10-07"
    assert report.corrected.astype(str).tolist() == ["2025-10-08"]


def test_a_fallbacks_old_days_are_given_up_with_a_warning_while_the_first_source_stays_down(night, server):
    server.script["smard"] = DOWN
    reports = [night("2025-12-11", "da", da_sources=["smard", "energy_charts"], retries=0) for _ in range(4)]
    given_up = [[notice.days[-1] for notice in report.notices if notice.code == "given_up"] for report in reports]
    assert given_up == [[], [], ["2025-11-10"], []]

    (request,) = server.asked("energy_charts")
    assert "start=2025-11-11" in request


def test_a_day_that_its_source_never_confirms_is_given_up_with_a_warning(night, server):
    sources = {"da_sources": ["smard", "energy_charts"], "retries": 0}
    night("2025-10-01", "da", **sources)
    server.script["smard"] = DOWN
    reports = [night("2025-11-01", "da", **sources) for _ in range(3)]
    given_up = [[notice.days for notice in report.notices if notice.code == "given_up"] for report in reports]
    assert given_up == [[], [], [("2025-10-01",)]]


def test_a_wrong_clock_gives_up_no_day_for_good(night):
    smard = {"da_sources": ["smard"]}
    for _ in range(3):
        night("2025-10-02", "da", clock="2026-10-02", **smard)
    night("2025-10-03", "da", **smard)
    assert len(night("2025-12-01", "da", **smard).missing) == 0


def test_again_asks_for_confirmed_days(night, server, tmp_path):
    night("2025-10-20", "da")
    server.prices["da"].loc["2025-10-02"] += 1
    assert len(night("2025-10-20", "da").corrected) == 0

    settings = ri.Settings(fetch=server.fetch_settings())
    (report,) = ri.fetch(tmp_path / "data", "da", settings=settings, first_day="2025-10-01", again=True)
    assert report.corrected.astype(str).tolist() == ["2025-10-02"]
