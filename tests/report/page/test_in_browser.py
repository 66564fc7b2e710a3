"""The page in Chromium: its chart, its calendar and its ranking."""

import numpy as np
import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from pytest import approx

from revenue_index.catalogue import SERIES
from revenue_index.report.site import write_site
from revenue_index.results.layout import Layout
from tests.report.made_up import published_summary
from tests.report.page.browser import ODD_ID, ODD_NAME, PHONE, annualised, bars, number, reading, spot


def test_the_mouse_reads_months_days_and_years(visit, daily):
    page = visit()
    page.mouse.move(*spot(page, 2.5 / 16))
    assert reading(page) == ("Jan 2025", annualised(daily.loc["2025-01"], "da", "mix"))
    page.get_by_label("30 days").check()
    page.mouse.move(*spot(page, 0.5 / 30))
    assert reading(page) == ("12 Jan 2026", approx(dict(daily.loc["2026-01-12", ["da", "mix"]]), abs=0.0051))
    page.get_by_label("All", exact=True).check()
    page.get_by_label("Year", exact=True).check()
    page.get_by_label("FCR", exact=True).check()
    page.get_by_label("Mix", exact=True).uncheck()
    page.mouse.move(*spot(page, 0.5))
    assert reading(page) == ("2025", annualised(daily.loc["2025"], "da", "fcr"))


def test_the_line_is_drawn_where_its_value_is(visit, daily):
    page = visit("index.html#markets=da&step=year")
    area, dot = (page.locator(each).bounding_box() for each in (".plot-area", "#chart circle >> nth=1"))
    years = daily["da"].groupby(daily.index.year).mean()
    height = 1 - (dot["y"] + dot["height"] / 2 - area["y"]) / area["height"]
    assert height == approx(years[2025] / (1.05 * years.max()), abs=0.005)
    assert (dot["x"] + dot["width"] / 2 - area["x"]) / area["width"] == approx(0.5, abs=0.005)


def test_the_scale_is_labelled_where_its_values_are(visit, daily):
    page = visit("index.html#markets=da&step=year")
    area, label = page.locator(".plot-area").bounding_box(), page.locator("#chart text").get_by_text("40", exact=True)
    box, highest = label.bounding_box(), 1.05 * 0.365 * daily["da"].groupby(daily.index.year).mean().max()
    assert 1 - (box["y"] + box["height"] / 2 - area["y"]) / area["height"] == approx(40 / highest, abs=0.01)


def test_a_line_breaks_where_days_are_missing(visit):
    page = visit("index.html#markets=fcr&step=day")
    path = page.get_attribute('#chart [data-series="fcr"] path', "d")
    assert [piece.count("L") + 1 for piece in path.split("M")[1:]] == [120, 337]


def test_a_finger_drags_a_span(visit):
    page = visit(**PHONE)
    touch = page.context.new_cdp_session(page)
    for kind, share in (("touchStart", 2.5 / 16), ("touchMove", 5 / 16), ("touchMove", 9.5 / 16), ("touchEnd", None)):
        points = [dict(zip("xy", spot(page, share), strict=True))] if share else []
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.wait_for_url(lambda address: address.endswith("#from=2025-01-01&to=2025-08-31"))


def test_the_calendar_has_each_day_in_its_place_and_rings_the_ten_best(visit, daily):
    page = visit()
    year = daily["mix"][-365:]
    titles = page.eval_on_selector_all("#calendar i", "cells => cells.map(cell => cell.title)")
    assert [pd.Timestamp(title.partition(":")[0]) for title in titles] == list(year.index)
    assert [number(title.split()[3]) for title in titles] == approx(list(year), abs=0.51)
    best = page.eval_on_selector_all("#calendar .best", "cells => cells.map(cell => cell.title.split(':')[0])")
    assert set(map(pd.Timestamp, best)) == set(year.nlargest(10).index)
    assert page.inner_text("#year p:visible b") == f"{100 * year.nlargest(10).sum() / year.sum():.0f} %"
    sunday = page.locator('#calendar [title^="1 Jun 2025"]')
    assert sunday.evaluate("cell => cell.style.gridArea") == "1 / 7"
    sunday.hover()
    assert page.inner_text("#calendar-day").startswith("1 Jun 2025: ")


def test_the_keyboard_reads_values_and_thin_ones_are_marked(visit, daily):
    page = visit("index.html#markets=fcr")
    page.get_by_label("Mix", exact=True).focus()
    for key in ("Tab", "Home", *["ArrowRight"] * 4):
        page.keyboard.press(key)
    assert reading(page) == ("Mar 2025", annualised(daily.loc["2025-03"], "fcr"))
    assert page.inner_text("#readout li small") == "21 of 31 days"
    assert page.inner_text("#readout b").endswith("*")
    page.keyboard.press("ArrowLeft")
    assert "*" not in page.inner_text("#readout")
    page.evaluate("location.hash = 'markets=fcr&from=2025-03-10&to=2025-03-12'")
    expect(page.locator("#chart-title")).to_have_text("Revenue by day")
    page.keyboard.press("Home")
    assert reading(page) == ("10 Mar 2025", {"fcr": None})


def test_a_phone_reads_values_by_touch_and_never_scrolls_sideways(visit, daily):
    page = visit(**PHONE)
    page.touchscreen.tap(*spot(page, 13.5 / 16))
    assert reading(page) == ("Dec 2025", annualised(daily.loc["2025-12"], "da", "mix"))
    page.select_option("#battery", index=1)
    for summary in page.locator("summary:visible").all():
        summary.click()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_phone_has_room_for_every_market(visit, site):
    zones = {"DE-LU": published_summary("2025-01-01", **{series: [1, 2] for series in SERIES})}
    write_site(Layout(site / "every", "DE-LU"), zones)
    assert visit("every/index.html", **PHONE).evaluate("document.documentElement.scrollWidth") == 360


def test_a_dragged_span_drives_the_figures_beside_the_chart_and_survives_a_reload(visit, daily):
    page = visit()
    page.get_by_label("Mix by stage").check()
    page.select_option("#battery", index=1)
    page.mouse.move(*spot(page, 2.5 / 16))
    page.mouse.down()
    page.mouse.move(*spot(page, 9.5 / 16), steps=3)
    page.mouse.up()
    expect(page.locator("#to")).to_have_value("2025-08-31")
    page.fill("#from", "2025-02-03")
    assert page.url.endswith(f"#view=mix&battery={ODD_ID}&from=2025-02-03&to=2025-08-31")

    page.reload()
    means = daily.loc["2025-02-03":"2025-08-31", ["mix", "mix_fcr", "mix_afrr", "mix_trading"]].mean() * 0.365
    stages = dict(zip(["In all", "FCR", "aFRR", "Trading"], 1.5 * means, strict=True))
    assert bars(page, "#stages-mix") == approx(stages, abs=0.051)
    assert list(bars(page, "#batteries").values()) == approx([means["mix"], 1.5 * means["mix"]], abs=0.051)
    page.mouse.move(*spot(page, 0.01))
    assert reading(page) == (
        "Feb 2025",
        annualised(1.5 * daily.loc["2025-02-03":"2025-02-28", means.index], *means.index),
    )


def test_a_date_can_be_typed_digit_by_digit(visit):
    page = visit()
    page.focus("#from")
    page.keyboard.type("03152025")
    assert page.url.endswith("#from=2025-03-15&to=2026-02-10")


def test_a_released_link_chooses_its_battery_whose_name_stays_text(visit, daily):
    page = visit(f"index.html#{ODD_ID}")
    assert page.inner_text(".answer:visible h2") == f"Mix: {ODD_NAME} (2.85 hours, 2 cycles a day)"
    assert number(page.locator(".big b:visible").first.inner_text()) == approx(
        1.5 * daily["mix"][-365:].mean() * 0.365, abs=0.051
    )
    page.get_by_label("Day", exact=True).check()
    page.get_by_label("FCR", exact=True).check()
    with page.expect_download() as download:
        page.get_by_text("Save as CSV").click()
    saved = pd.read_csv(download.value.path())
    assert set(saved["battery"]) == {f"'{ODD_NAME}"}
    values = saved.pivot(index="day", columns="market", values="eur_per_mw")
    np.testing.assert_allclose(values, 1.5 * daily[["da", "fcr", "mix"]], atol=0.0051, rtol=0)
    assert page.locator("img").count() == 0


def test_a_damaged_address_gives_the_defaults(visit):
    page = visit("index.html#battery=%E0&markets=no&step=constructor&view=__proto__&span=-1&from=2025-13-45&ranked=x")
    assert page.inner_text("#span-basis").endswith("1 Nov 2024 to 10 Feb 2026")
    assert (
        page.eval_on_selector_all("input:checked", "all => all.map(each => each.value).join()")
        == "markets,month,all,da,mix"
    )
    page.evaluate("location.hash = 'markets='")
    expect(page.locator("#chart-empty")).to_have_text("Choose a market.")


def test_zones_are_ranked_over_common_days_and_the_choice_goes_along(visit, daily):
    page = visit("index.html#step=year")
    germany = approx(daily.loc["2025", "da"].mean() * 0.365, abs=0.051)
    assert list(bars(page, "#ranked-zones").items()) == [("Netherlands", 182.5), ("Germany", germany)]
    expect(page.locator("#ranking-notes")).to_be_hidden()  # nothing is unlike in day-ahead
    page.select_option("#ranked-market", "fcr")
    assert page.inner_text("#unranked li") == "Netherlands 7 days"

    page.select_option("#zone", "NL")
    page.wait_for_url("**/NL/index.html#step=year&ranked=fcr")
    expect(page.locator("#zone")).to_be_focused()
    page.mouse.move(*spot(page, 0.5))
    assert reading(page) == ("2025", {"da": 182.5})
    page.locator("#ranked-zones").get_by_text("Germany").click()
    expect(page.locator("h1")).to_have_text("Battery revenue index, Germany")


def test_the_overview_leads_to_a_zone_and_back(visit):
    page = visit("all/index.html")
    page.select_option("#battery", index=1)
    assert bars(page, "#ranked-zones")["Netherlands"] == approx(273.75, abs=0.051)
    page.select_option("#zone", "NL")
    page.wait_for_url(f"**/all/NL/index.html#battery={ODD_ID}")
    page.get_by_text("All zones").click()
    expect(page.locator("h1")).to_have_text("Battery revenue index, 2 zones")


def test_pictures_load_only_without_scripts(visit, requested):
    visit()
    assert [url for url in requested if "/charts/" in url] == []
    page = visit(java_script_enabled=False)
    assert page.locator("img:visible").count() == len({url for url in requested if "/charts/" in url}) == 8
    assert page.locator("h2:visible", has_text="Every market").count() == 2
    assert page.locator(".answer:visible").count() == 1
    assert page.locator("select:visible, #chart:visible").count() == 0


@pytest.mark.parametrize("address", ["index.html", "all/index.html"])
def test_no_serious_accessibility_finding_in_light_or_dark(visit, address):
    page = visit(address)
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        if address == "index.html":
            page.mouse.move(*spot(page, 0.99))
        # The checker's own preloading of style sheets cannot work from disk, and only serves a rule on orientation.
        findings = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response["violations"]
        serious = [each for each in findings if each["impact"] in ("serious", "critical")]
        assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []
