"""What a publication's page says about itself, in the browser."""

from datetime import UTC, datetime

import pytest
from axe_playwright_python.sync_playwright import Axe

import revenue_index as ri
from revenue_index.config.site import SiteSettings
from revenue_index.report import site as report_files
from revenue_index.results.layout import Layout
from revenue_index.results.timeline import Timeline
from tests.report.made_up import published_summary
from tests.report.page.browser import ODD_NAME, PHONE

TIMELINE = Timeline("first", datetime(2025, 1, 4, 4, 30, tzinfo=UTC), {}, ())


@pytest.fixture
def publish(site, monkeypatch):
    """Return a function that writes Germany and the Netherlands into a folder of that name."""
    monkeypatch.setattr(report_files, "workbook_bytes", lambda *_: b"")
    for name in ("zone_charts", "zones_chart_files"):
        monkeypatch.setattr(report_files, name, lambda *_, **__: {})

    def write(name, top_zone="DE-LU", **settings):
        batteries = {"2h2c": ri.Battery(), "small": ri.Battery(energy_mwh=1)}
        zones = {
            zone: published_summary("2025-01-01", batteries, {"zone": zone, "timeline": TIMELINE}, da=[100, 200, 300])
            for zone in ("DE-LU", "NL")
        }
        report_files.write_site(Layout(site / name, top_zone), zones, site=SiteSettings(**settings))

    return write


def links_of(page):
    return page.eval_on_selector_all("#imprint a", "links => links.map(link => link.getAttribute('href'))")


def test_it_names_the_publisher_and_links_to_the_method_the_code_and_the_feed(publish, visit):
    publish("cited", publisher="Example e.V.", contact_url="mailto:a@example.org", code_url="https://example.org/code")
    page = visit("cited/NL/index.html#battery=small")
    assert page.inner_text("#byline") == "Published by Example e.V. Values as of 2025-01-04 04:30:00 UTC."
    assert links_of(page) == [
        "mailto:a@example.org",
        "#method",
        "https://example.org/code",
        "../feed.xml",
        "../status.json",
    ]
    assert page.get_attribute("link[type='application/atom+xml']", "href") == "../feed.xml"
    assert Axe().run(page, context="#imprint", options={"preload": False}).response["violations"] == []

    page.click("#imprint a[href='#method']")
    assert page.is_visible("#method h2 >> nth=0")
    assert page.input_value("#battery") == "small"


def test_an_overview_leads_to_the_method_of_its_first_zone(publish, visit):
    publish("overview", top_zone=None)
    page = visit("overview/index.html")
    page.click("#imprint >> text=The method")
    page.wait_for_selector("#method[open]")
    assert "/DE-LU/" in page.url


def test_text_from_the_settings_stays_text_and_fits_a_phone(publish, visit):
    script = "javascript:alert(1)//" + "x" * 80
    publish(
        "odd", title=ODD_NAME, publisher=ODD_NAME, licence=ODD_NAME, url=script, contact_url=script, code_url=script
    )
    page = visit("odd/index.html", **PHONE)
    assert page.inner_text("h1").startswith(ODD_NAME)
    assert page.title().startswith(ODD_NAME)
    assert page.inner_text("#citation").startswith(f"{ODD_NAME} (2025). {ODD_NAME}, 2 bidding zones.")
    assert page.inner_text("#imprint").count(script) == 2
    assert links_of(page) == ["#method", "feed.xml", "status.json"]
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
