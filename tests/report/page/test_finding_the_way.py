"""Moving between spans, views and zones in Chromium."""

import pandas as pd
import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.report.made_up import published_summary
from tests.report.page.browser import ODD_ID, bars, number


@pytest.mark.parametrize(
    ("shown", "typed"),
    [
        ("from=2024-11-01&to=2024-12-31", {"from": "01012025", "to": "12312025"}),
        ("from=2026-01-01&to=2026-02-10", {"to": "12312025", "from": "01012025"}),
    ],
)
def test_typing_another_year_shows_that_year_alone(visit, shown, typed):
    page = visit(f"index.html#{shown}")
    for field, keys in typed.items():
        page.focus(f"#{field}")
        page.keyboard.type(keys)
    page.focus("#save")
    assert page.inner_text("#span-basis").endswith("1 Jan 2025 to 31 Dec 2025")
    assert (page.input_value("#from"), page.input_value("#to")) == ("2025-01-01", "2025-12-31")


def test_a_span_after_a_zones_last_day_has_no_values(visit):
    page = visit("index.html#from=2026-01-01&to=2026-02-10")
    page.select_option("#zone", "NL")
    page.wait_for_url("**/NL/index.html#from=2026-01-01&to=2026-02-10")
    expect(page.locator("#chart-empty")).to_have_text(
        "No values in this span. This zone has them from 1 Jan 2025 to 31 Dec 2025."
    )
    assert set(bars(page, "#batteries").values()) == {None}
    page.click("#chart")
    page.keyboard.press("Home")
    assert page.inner_text("#readout") == ""


def test_a_span_of_which_a_zone_has_little_is_marked(visit):
    page = visit("NL/index.html#from=2025-12-31&to=2026-02-10")
    assert page.inner_text("#batteries b >> nth=0") == "182.5*"
    assert page.inner_text("#batteries p") == "* Rests on only 1 of 42 days"


@pytest.mark.parametrize("top", ["index.html", "all/index.html"])
def test_all_zones_leads_back_to_the_ranking_with_the_same_choice(visit, top):
    page = visit(top)
    page.select_option("#battery", index=1)
    page.select_option("#ranked-period", "2025")
    page.locator("#ranked-zones").get_by_text("Netherlands").click()
    page.get_by_text("All zones").click()
    page.wait_for_url(f"**/{top}#battery={ODD_ID}&period=2025")
    expect(page.locator("#ranked-zones")).to_be_in_viewport(ratio=1)
    assert bars(page, "#ranked-zones")["Netherlands"] == approx(273.75, abs=0.051)


def test_going_back_shows_the_view_before_and_a_typed_date_is_one_step(visit):
    page = visit()
    page.get_by_label("Year", exact=True).check()
    page.get_by_label("Mix by stage").check()
    page.focus("#to")
    page.keyboard.type("01152025")

    page.go_back()
    expect(page.locator("#to")).to_have_value("2026-02-10")
    expect(page.locator("#chart-title")).to_have_text("Mix by year")
    page.go_back()
    expect(page.locator("#chart-title")).to_have_text("Revenue by year")
    page.go_back()
    expect(page.locator("#chart-title")).to_have_text("Revenue by month")
    page.go_forward()
    expect(page.get_by_label("Year", exact=True)).to_be_checked()


@pytest.mark.parametrize("last_keys", ["", "\n"])
def test_typing_a_name_into_the_zone_menu_opens_only_that_zone(page_with, requested, last_keys):
    zones = [published_summary("2025-01-01", fields={"zone": zone}, da=[1]) for zone in ("DE-LU", "SI", "ES", "CH")]
    page = page_with(*zones)
    page.route("**/*/index.html", lambda route: route.fulfill(body="<!doctype html>", content_type="text/html"))
    requested.clear()
    page.focus("#zone")
    page.keyboard.type(f"Swi{last_keys}", delay=50)  # the first key alone chooses Slovenia
    page.wait_for_url("**/CH/index.html*")
    assert [address.split("/")[-2] for address in requested] == ["CH"]


def test_the_calendar_names_its_worst_day_and_the_keyboard_reads_each_days_stages(visit, daily):
    page = visit()
    year = daily[-365:]
    worst = year["mix"].idxmin()
    assert f"The worst day was {worst.day} {worst:%b %Y}, with {year['mix'].min():.0f}" in page.inner_text("#year")
    assert pd.Timestamp(page.get_attribute("#calendar .worst", "title").partition(":")[0]) == worst

    page.focus("#to")
    while page.evaluate("document.activeElement.id") == "to":
        page.keyboard.press("Tab")
    expect(page.locator("#calendar")).to_be_focused()
    for key in ("ArrowUp", "ArrowLeft"):
        page.keyboard.press(key)
    title, *stages = page.locator("#calendar-day li").all_inner_texts()
    day = year.loc["2026-02-02"]
    assert title == f"2 Feb 2026: {day['mix']:,.0f} EUR/MW" == page.get_attribute("#calendar .pointed", "title")
    assert {label: number(eur) for label, eur in map(str.split, stages)} == approx(
        {"FCR": day["mix_fcr"], "aFRR": day["mix_afrr"], "Trading": day["mix_trading"]}, abs=0.51
    )
    page.keyboard.press("Home")
    page.keyboard.press("ArrowLeft")
    assert page.inner_text("#calendar-day").startswith("11 Feb 2025")
