"""A market that changes costs one note, and no day is downloaded again for ever."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest

import revenue_index as ri
from revenue_index import calendar
from revenue_index.prices.fetch import attempts
from revenue_index.zones import ZONES
from tests.helpers import noise, write
from tests.stand_in import DOWN

OLD_DAY = "2025-11-05"
SOURCES = ["energy_charts", "smard"]


@pytest.fixture
def fetch(server, tmp_path):
    def run(first, last, zone="DE-LU", market="da", **changes):
        server.requests.clear()
        settings = ri.Settings(fetch=server.fetch_settings(recent_days=0, da_sources=SOURCES, **changes))
        (report,) = ri.fetch(tmp_path, market, settings=settings, first_day=first, last_day=last, zone=zone)
        return report

    return run


def serve(server, prices):
    reply = {"unix_seconds": prices.index.as_unit("s").asi8.tolist(), "price": prices.tolist()}
    reply["license_info"] = "CC BY 4.0"
    server.script["energy_charts"] = (200, json.dumps(reply))


def test_swiss_quarter_hours_are_sound_from_their_first_day(fetch, server, tmp_path):
    serve(server, noise("2026-11-04", "2026-11-06"))
    assert fetch("2026-11-04", "2026-11-06", "CH").problems == []
    prices = ri.load_prices(tmp_path, zone="CH")
    assert prices.warnings == ()
    assert len(prices.table("da")) == 3 * 96

    fetch("2026-11-04", "2026-11-06", "CH")
    assert server.requests == []


def test_a_zone_that_turns_to_quarter_hours_unannounced_gets_one_note(fetch, server, tmp_path, monkeypatch):
    monkeypatch.setitem(ZONES, "PL", replace(ZONES["PL"], quarter_hours_since=None))
    monkeypatch.setattr("revenue_index.zones._ENTRIES", tuple(ZONES.values()))
    serve(server, noise("2025-10-30", "2025-11-02"))
    report = fetch("2025-10-30", "2025-11-02", "PL")
    assert len(report.new) == 4
    assert [notice.code for notice in report.notices] == ["shorter_products"]

    assert fetch("2025-10-30", "2025-11-02", "PL").problems == []
    assert server.requests == []
    prices = ri.load_prices(tmp_path, zone="PL")
    assert len(prices.table("da")) == 4 * 96
    assert [(notice.code, len(notice.days)) for notice in prices.notices] == [("shorter_products", 4)]


def lack_the_day(server):
    server.withheld = {(source, OLD_DAY) for source in ("smard", "energy_charts")}
    return "da"


def serve_a_placeholder(server):
    server.prices["da"].loc[OLD_DAY] = 55.0
    return "da"


def serve_an_unusual_day(server):
    server.prices["fcr"].loc[OLD_DAY] = 60.0
    return "fcr"


def serve_nonsense(server):
    server.script["regelleistung"] = (200, "<html>Welcome</html>")
    return "fcr"


@pytest.mark.parametrize("trouble", [lack_the_day, serve_a_placeholder, serve_an_unusual_day, serve_nonsense])
def test_an_old_day_is_asked_for_in_three_runs_and_then_no_more(fetch, server, trouble):
    market, was_asked, has_given_up = trouble(server), [], []
    for _ in range(5):
        report = fetch(OLD_DAY, OLD_DAY, market=market)
        was_asked.append(bool(server.requests))
        has_given_up.append("given_up" in [notice.code for notice in report.notices])
    assert was_asked == [True, True, True, False, False]
    assert has_given_up == [False, False, True, False, False]
    assert len(report.missing) == (trouble is not serve_an_unusual_day)


def give_up(fetch, server):
    lack_the_day(server)
    for _ in range(3):
        fetch(OLD_DAY, OLD_DAY)
    server.withheld = set()


def test_an_outage_uses_up_no_attempt(fetch, server):
    server.script = {"smard": DOWN, "energy_charts": DOWN}
    for _ in range(3):
        fetch(OLD_DAY, OLD_DAY)
    server.script = {}
    assert len(fetch(OLD_DAY, OLD_DAY).new) == 1


def test_a_day_of_the_last_month_uses_up_no_attempt(fetch, server, monkeypatch):
    monkeypatch.setattr(calendar, "now", lambda: datetime(2025, 12, 5, 12, tzinfo=UTC))
    give_up(fetch, server)
    assert len(fetch(OLD_DAY, OLD_DAY).new) == 1


@pytest.mark.parametrize("content", [None, "", "[]", '{"format_version": 1}', "{"])
def test_deleting_or_damaging_the_count_asks_once_more(fetch, server, tmp_path, content):
    give_up(fetch, server)
    assert len(fetch(OLD_DAY, OLD_DAY).new) == 0
    (tmp_path / attempts.ATTEMPTS_FILE).unlink()
    if content is not None:
        write(tmp_path / attempts.ATTEMPTS_FILE, content)
    assert len(fetch(OLD_DAY, OLD_DAY).new) == 1


def test_a_new_release_asks_once_more(fetch, server, monkeypatch):
    give_up(fetch, server)
    monkeypatch.setattr(attempts, "PACKAGE_VERSION", "99.0")
    assert len(fetch(OLD_DAY, OLD_DAY).new) == 1


def test_a_day_that_the_user_calls_true_is_asked_for_again(fetch, server):
    give_up(fetch, server)
    assert len(fetch(OLD_DAY, OLD_DAY, true_days={"da": [OLD_DAY]}).new) == 1
