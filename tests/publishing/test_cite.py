"""The table `[site]`, and the line to cite."""

import json
import re
from datetime import UTC, datetime

import pytest

import revenue_index as ri
from revenue_index import calendar
from revenue_index.config.site import SiteSettings, is_link, top_url
from tests.publishing.helpers import DAYS, SPIKE, codes_of, history, published, write_day, write_days


@pytest.fixture
def night_with(plain_night):
    return lambda zone="DE-LU", **site: plain_night(
        batteries="2h2c", markets="da", zone=zone, settings=ri.Settings(site=site)
    )


def citation(folder):
    (line,) = re.findall(r'id="citation">(.*?)<', (folder / "index.html").read_text(encoding="utf-8"))
    assert line == json.loads((folder / "datapackage.json").read_text())["citation"]
    return line


def test_the_cited_time_gives_the_cited_values_and_a_quiet_night_keeps_it(night_with, tmp_path, monkeypatch):
    def night(day):
        monkeypatch.setattr(calendar, "now", lambda: datetime(2025, 10, day, 4, 30, 0, 250_000, tzinfo=UTC))
        night_with(title="Open Index", publisher="Example", url="https://example.org")

    out = tmp_path / "out"
    night(25)
    files = published(out)
    values = ri.read_published(out)
    assert citation(out / "site") == (
        "Example (2025). Open Index, Germany (DE-LU). "
        "Method version 1, values as of 2025-10-25T04:30:01Z. https://example.org/"
    )

    night(26)
    assert published(out) == files

    write_day(tmp_path / "data", "da", DAYS[0], SPIKE)
    night(27)
    assert "2025-10-27T04:30:01Z" in citation(out / "site")
    assert ri.read_published(out, "2025-10-25T04:30:01Z").equals(values)
    assert not ri.read_published(out).equals(values)


def test_changed_settings_reach_every_zone_and_no_store_or_table(night_with, tmp_path):
    out = tmp_path / "out"
    write_days(tmp_path / "data/NL", ["da"])
    night_with(["DE-LU", "NL"])
    assert citation(out / "site").startswith("Battery revenue index, 2 bidding zones (")
    before = published(out)
    rows = history(out)

    status = night_with(publisher="Example", url="https://example.org/a")  # the Netherlands are left out
    assert (status.exit_code, status.site_rebuilt) == (0, True)
    assert re.fullmatch(r"Example .*\(NL\).* https://example.org/a/NL/", citation(out / "site/NL"))
    assert history(out) == rows
    changed = [name for name, content in published(out).items() if content != before[name]]
    assert [name for name in changed if name.endswith((".csv", ".sqlite"))] == []


def test_an_address_that_is_no_link_is_a_warning(night_with):
    status = night_with(contact_url="info@example.org", url="mailto:info@example.org", code_url="https://example.org")
    assert status.exit_code == 0
    assert codes_of(status, "warning") == ["not_a_link", "not_a_link"]


@pytest.mark.parametrize("text", ["https://example.org", "HTTP://example.org/a?b=c&d#e", "mailto:info@example.org"])
def test_these_become_links(text):
    assert is_link(text)


@pytest.mark.parametrize(
    "text",
    [
        *("javascript:alert(1)", "javascript://example.org/%0Aalert(1)", "data:text/html,x", "file:///a", "//a.org"),
        *("example.org", "https:", "https:///a", "https://[", 'https://a.org/"x', "https://a.org and more", "mailto:"),
    ],
)
def test_these_stay_text(text):
    assert not is_link(text)


@pytest.mark.parametrize("ending", ["", "/", "/index.html", "/index.html#battery=2h2c", "/?from=mail"])
def test_the_address_of_the_top_may_be_written_in_any_usual_way(ending):
    assert top_url(SiteSettings(url=f" https://example.org/a{ending}\n")) == "https://example.org/a/"
