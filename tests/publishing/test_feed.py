"""The Atom feed, as a feed reader sees it."""

import shutil
from datetime import UTC, datetime

import feedparser
import pandas as pd
import pytest

import revenue_index as ri
from revenue_index import calendar
from revenue_index.report.month import write as month_writer
from tests.publishing.helpers import SPIKE, published, write_day, write_days

NOVEMBER = [f"2025-11-{day:02}" for day in range(1, 31)]


@pytest.fixture
def night_of(tmp_path, no_charts, monkeypatch):
    """Return a function that publishes at 04:30 UTC on a day of December, and parses the feed."""
    write_days(tmp_path / "data", ["da"], NOVEMBER)
    monkeypatch.setattr(month_writer, "month_files", lambda *_, **__: {"index.html": b""})

    def run(day, year=2025, site=None, last_day=NOVEMBER[-1], **options):
        monkeypatch.setattr(calendar, "now", lambda: datetime(year, 12, day, 4, 30, tzinfo=UTC))
        settings = ri.Settings(site=site or {})
        out = tmp_path / "out"
        ri.publish(tmp_path / "data", out, "2h2c", "da", settings=settings, last_day=last_day, fetch=False, **options)
        parsed = feedparser.parse((out / "site/feed.xml").read_bytes())
        assert not parsed.bozo
        assert parsed.version == "atom10"
        assert {"id", "title", "updated", "author"} <= parsed.feed.keys()
        assert len(set(ids(parsed))) == len(parsed.entries)
        return parsed

    return run


def ids(parsed):
    return [entry.id for entry in parsed.entries]


def test_a_month_gets_its_entry_once_it_is_whole(night_of, tmp_path):
    assert night_of(1, last_day=NOVEMBER[-2]).entries == []

    (entry,) = night_of(2).entries
    assert entry.title.endswith("(DE-LU): November 2025")
    assert entry.published == entry.updated == "2025-12-02T04:30:00Z"
    assert entry.link == "months/2025-11/index.html"
    assert (tmp_path / "out/site" / entry.link).exists()
    assert f"{pd.read_csv(tmp_path / 'out/site/daily.csv')['da_eur_per_mw'].sum():,.0f} EUR/MW" in entry.summary


def test_each_night_that_changes_published_values_has_an_entry(night_of, tmp_path):
    (month,) = night_of(1).entries
    for day in NOVEMBER[2:4]:
        write_day(tmp_path / "data", "da", day, SPIKE)
    night_of(2)
    night_of(3, withdraw=NOVEMBER[2], reason="<b>a false spike</b> & more")
    night_of(4)
    parsed = night_of(5, reinstate=NOVEMBER[2])

    assert [(entry.updated[:10], entry.title.partition(": ")[2]) for entry in parsed.entries] == [
        ("2025-12-05", "1 value published again"),
        ("2025-12-05", "November 2025"),
        ("2025-12-03", "1 value withdrawn"),
        ("2025-12-02", "2 values restated"),
    ]
    _, corrected_month, withdrawal, correction = parsed.entries
    assert (corrected_month.id, corrected_month.published) == (month.id, month.published)
    assert "2025-11-03 to 2025-11-04" in correction.summary
    assert "<b>a false spike</b> & more" in withdrawal.summary
    assert withdrawal.summary_detail.type == "text/plain"
    assert parsed.feed.updated == "2025-12-05T04:30:00Z"


def test_ids_survive_new_settings_a_new_zone_and_a_rebuild(night_of, tmp_path):
    night_of(1)
    before = night_of(2, withdraw=NOVEMBER[2], reason="a false spike")
    write_days(tmp_path / "data/NL", ["da"], NOVEMBER)
    site = {"title": "<i>Ours</i> & \x0b\x00yours", "publisher": "A <b>", "url": "https://example.org/a/index.html"}
    after = night_of(3, site=site, zone=["DE-LU", "NL"])

    assert after.feed.id == before.feed.id
    assert ids(after)[1:] == ids(before)
    assert after.entries[0].link == "https://example.org/a/NL/months/2025-11/index.html"
    assert (after.feed.title, after.feed.title_detail.type) == ("<i>Ours</i> & yours", "text/plain")

    files = published(tmp_path / "out/site")
    shutil.rmtree(tmp_path / "out/site")
    night_of(4, site=site, zone=["DE-LU", "NL"])
    assert published(tmp_path / "out/site") == files


def test_an_entry_keeps_its_id_when_a_wrong_clock_is_put_right(night_of, tmp_path):
    night_of(1)
    wrong = night_of(2, year=2035, withdraw=NOVEMBER[2], reason="a false spike")
    write_day(tmp_path / "data", "da", NOVEMBER[5], SPIKE)
    right = night_of(3)
    assert set(ids(wrong)) < set(ids(right))
    assert {entry.updated for entry in right.entries} == {"2025-12-03T04:30:00Z"}


def test_another_publication_has_other_ids(night_of, tmp_path):
    first = night_of(1)
    shutil.rmtree(tmp_path / "out")
    second = night_of(2)
    assert first.feed.id != second.feed.id
    assert ids(first) != ids(second)


def test_a_restated_market_counts_once_whatever_its_stages(plain_night, tmp_path):
    plain_night(markets="mix")
    plain_night(markets="mix", withdraw="2025-10-22", reason="a false spike")
    (entry,) = feedparser.parse((tmp_path / "out/site/feed.xml").read_bytes()).entries
    assert entry.title.endswith(": 1 value withdrawn")
