"""The two sources with open terms of their own, and the order of all sources."""

import json
from datetime import UTC, datetime

import pytest
import requests

import revenue_index as ri
from revenue_index import calendar
from tests.prices.fetch.test_zones import own_days, publishers
from tests.stand_in import DOWN

DAY = "2025-11-03"
SMARD = "Bundesnetzagentur | SMARD.de"
AT_ENERGINET = ["DE-LU", "DK1", "DK2", "SE4", "NO2", "SE3"]


@pytest.fixture
def fetch(server, tmp_path):
    def run(zone, first=DAY, last=DAY, markets="da", **changes):
        server.requests.clear()
        settings = ri.Settings(fetch=server.fetch_settings(**changes))
        return ri.fetch(tmp_path, markets, settings=settings, first_day=first, last_day=last, zone=zone)

    return run


def test_the_stand_in_has_energinets_danish_times_hundred_rows_and_rate_limit(server):
    query = {"start": "2025-11-03T00:00", "end": "2025-11-05T00:00", "filter": '{"PriceArea":["DE"]}'}
    replies = [requests.get(f"{server.url}/dataset/DayAheadPrices", query, timeout=30) for _ in range(6)]
    records = replies[0].json()["records"]
    assert (len(records), records[0]["TimeUTC"]) == (100, "2025-11-04T22:45:00")
    assert [reply.status_code for reply in replies] == [200] * 5 + [429]


def test_one_call_gives_six_zones_over_the_clock_change_to_the_cent(fetch, server, tmp_path):
    reports = fetch(AT_ENERGINET, "2025-10-25", "2025-10-27")
    assert [report.problems for report in reports] == [[]] * 6
    assert server.counts() == {"energinet": 1}
    assert [own_days(tmp_path, zone) for zone in AT_ENERGINET] == [3] * 6
    assert publishers(tmp_path, "SE3") == {"Energinet"}


def test_zones_that_want_different_days_share_the_call_too(fetch, server, tmp_path):
    fetch("DK1", "2025-10-01", "2025-10-20")
    fetch(["DK1", "DK2"], "2025-10-01", "2025-10-21")
    (request,) = server.asked("energinet")
    assert "SE4" not in request
    assert [own_days(tmp_path, zone) for zone in ("DK1", "DK2")] == [21, 21]


def test_earlier_days_come_from_smard_or_are_not_expected(fetch, tmp_path):
    german, swedish = fetch(["DE-LU", "SE3"], "2025-09-29", "2025-10-02")
    assert (len(german.new), len(swedish.new), len(swedish.missing)) == (4, 2, 0)
    assert publishers(tmp_path, "DE-LU") == {SMARD, "Energinet"}


def test_a_day_that_is_not_due_and_before_energinets_first_still_comes_from_smard(fetch, monkeypatch):
    monkeypatch.setattr(calendar, "now", lambda: datetime(2025, 9, 10, 14, tzinfo=UTC))
    (report,) = fetch("DE-LU", "2025-09-09", None)
    assert len(report.new) == 3


def test_a_day_of_nulls_goes_to_the_next_source(fetch, server, tmp_path):
    server.withheld = {("energinet", DAY)}
    (report,) = fetch("DK1")
    assert (report.problems, publishers(tmp_path, "DK1")) == ([], {SMARD})


def test_a_429_is_waited_for_once_for_all_zones(fetch, server):
    server.energinet_calls = [calendar.now()] * 5
    assert [report.problems for report in fetch(["DK1", "DK2"])] == [[], []]
    assert server.counts() == {"energinet": 2}


@pytest.mark.parametrize(
    "reply",
    [
        DOWN,
        (429, ""),
        (404, ""),
        (200, "<html>Login</html>"),
        (200, "[]"),
        (200, '{"records": [{"PriceArea": "DK1"}, {"PriceArea": "DK2"}]}'),
        (200, json.dumps({"total": 192, "records": []})),
    ],
    ids=str,
)
def test_energinets_failure_costs_one_call_and_a_warning(fetch, server, tmp_path, reply):
    server.script["energinet"] = reply
    reports = fetch(["DK1", "DK2"], retries=0)
    assert [(report.failed, len(report.notices), len(report.new)) for report in reports] == [(False, 1, 1)] * 2
    assert server.counts()["energinet"] == 1


def test_equal_prices_from_an_earlier_source_correct_nothing_and_pass_the_credit_on(fetch, server, tmp_path):
    fetch("DE-LU", da_sources=["smard"])
    assert server.counts() == {"smard": 2}
    (report,) = fetch("DE-LU")
    assert (len(report.corrected), report.problems, publishers(tmp_path, "DE-LU")) == (0, [], {"Energinet"})


def test_a_users_own_order_is_obeyed_in_every_zone(fetch, server):
    reports = fetch("all", da_sources=["smard", "energinet"])
    assert [report.zone for report in reports[15:]] == ["SE3"]
    assert server.counts() == {"smard": 15 * 2, "energinet": 1}


def test_a_zone_that_the_users_sources_lack_names_the_one_to_add(fetch):
    with pytest.raises(ri.InputError, match='Add "omie" to da_sources'):
        fetch("ES", da_sources=["smard"])


@pytest.mark.parametrize(("first", "last"), [("2025-03-29", "2025-03-30"), ("2025-10-25", "2025-10-26")])
def test_one_file_a_day_gives_spain_and_portugal(fetch, server, tmp_path, first, last):
    assert [report.problems for report in fetch(["ES", "PT"], first, last)] == [[], []]
    assert (own_days(tmp_path, "ES"), own_days(tmp_path, "PT"), publishers(tmp_path, "PT")) == (2, 2, {"OMIE"})
    assert server.counts() == {"omie": 4}  # each day's file, and the look for a reissue


@pytest.mark.parametrize("first_is_removed", [False, True])
def test_a_reissued_file_corrects_its_day(fetch, server, tmp_path, first_is_removed):
    fetch("ES")
    server.omie_files["marginalpdbc_20251103.1"] = None if first_is_removed else server.omie_file(DAY)
    server.zones["ES"]["da"].loc[DAY] += 1
    server.omie_files["marginalpdbc_20251103.2"] = server.omie_file(DAY)
    (report,) = fetch("ES")
    assert len(report.corrected) == 1
    assert list(ri.load_prices(tmp_path, zone="ES")["da"].price) == pytest.approx(server.zones["ES"]["da"].loc[DAY])


def test_omies_404_is_a_missing_day_but_a_failure_for_all_days(fetch, server):
    server.withheld = {("omie", DAY)}
    (report,) = fetch("ES", "2025-11-02")
    assert (report.failed, len(report.missing)) == (False, 1)

    server.script["omie"] = (404, "")
    (report,) = fetch("PT", "2025-01-01")
    assert report.failed
    assert len(server.requests) < 30


def test_an_extra_zone_fails_only_if_it_is_named_or_was_downloaded_before(fetch, server):
    fetch("PT")
    server.script["omie"] = DOWN
    spanish, portuguese = fetch("all", da_sources=["omie"])
    assert (spanish.failed, portuguese.failed) == (False, True)
    assert spanish.notices[0].code == "source_failed"
    assert fetch("ES")[0].failed


def test_a_night_for_all_open_zones_pauses_for_under_a_minute(fetch, server, monkeypatch):
    for today in (12, 13):
        monkeypatch.setattr(calendar, "now", lambda today=today: datetime(2025, 11, today, 2, tzinfo=UTC))
        server.last_day = f"2025-11-{today}"
        reports = fetch("all", "2025-11-05", None, None)
    assert {len(report.new) for report in reports} == {1}
    assert server.pauses_s() < 60
