"""What a reader sees in Chromium beside the figures: periods, sources, missing days, names and colours."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from revenue_index.catalogue import DEFAULT_MARKETS, with_stages
from revenue_index.prices.publishers import ENERGINET, REGELLEISTUNG, SMARD
from tests.report.made_up import published_summary
from tests.report.page.browser import PHONE, bars

NO_RESTATEMENTS = pd.DataFrame(columns=["day", "battery", "market", "restated_at"])


def zone(name, first_day="2025-01-01", fields=None, **values):
    return published_summary(first_day, fields={"zone": name} | (fields or {}), **values)


def with_markets(*markets, days=2):
    return {series: [100] * days for series in with_stages(markets)}


def test_the_ranking_names_its_period_and_battery_and_lists_the_other_zones_apart(page_with):
    page = page_with(
        zone("DE-LU", da=[100] * 365 + [400] * 100),
        zone("NL", da=[100] * 364 + [36600]),
        zone("PL", da=[900] * 328 + [np.nan] * 37),
    )
    assert page.inner_text("#ranking-title") == "Zones ranked: 2 hours, 2 cycles a day"
    assert "over 2025 (2025-01-01 to 2025-12-31)" in page.inner_text("#ranking-basis")
    assert "the last 365 days would rank 1 of the 3 zones" in page.inner_text("#ranking-basis")
    assert list(bars(page, "#ranked-zones").items()) == [("Netherlands", 73), ("Germany", 36.5)]
    assert page.locator("#ranked-zones li > div").all_inner_texts() == ["50 % from one day, 2025-12-31", ""]
    assert page.locator("#unranked li").all_inner_texts() == ["Poland 328 days"]

    page.select_option("#ranked-period", label="The last 365 days")
    assert bars(page, "#ranked-zones") == {"Germany": 66.5}
    assert "nothing to compare" in page.inner_text("#ranking-basis")
    assert page.locator("#unranked li").all_inner_texts() == ["Netherlands 265 days", "Poland 228 days"]


def test_a_market_without_a_ranked_zone_says_so(page_with):
    fcr = [5] * 3 + [np.nan] * 7
    page = page_with(zone("DE-LU", da=[1] * 10, fcr=fcr), zone("NL", da=[2] * 10, fcr=fcr))
    assert page.locator("#ranked-zones b").all_inner_texts() == ["0.7*", "0.4*"]
    page.select_option("#ranked-market", "fcr")
    assert "No zone has enough days" in page.inner_text("#ranking-basis")
    assert page.locator("#unranked li").all_inner_texts() == ["Germany 3 days", "Netherlands 3 days"]


def test_a_share_of_the_optimum_that_was_not_measured_says_why(page_with):
    ended = [100] * 10 + [np.nan] * 30
    values = dict.fromkeys(with_stages(["mix"]), ended) | {"fcr": [1] * 40}
    fields = {"restatements": NO_RESTATEMENTS, "passed_audit": True}
    why = "only the last 30 days are measured, and the last value is of 2025-01-10."

    page = page_with(zone("NL", fields=fields, da=ended, **values))
    assert page.locator(".unmeasured").all_inner_texts() == [f"Not measured for Day-ahead, Mix: {why}"]

    rows = {"day": [pd.Timestamp("2025-02-09")], "battery": "2h2c", "market": "da", "greedy_eur": 9, "optimum_eur": 10}
    page = page_with(zone("NL", fields=fields | {"verification": pd.DataFrame(rows)}, da=[1] * 40, **values))
    assert page.locator(".unmeasured").all_inner_texts() == [f"Not measured for Mix: {why}"]
    assert "90.0 %" in page.inner_text("#trust")

    page = page_with(zone("NL", fields=fields, fcr=[1]))
    assert page.inner_text(".unmeasured") == "These markets have no schedule to optimise."


def test_the_footer_gives_each_source_with_its_link_and_its_terms(page_with):
    page = page_with(
        zone("DE-LU", fields={"publishers": [SMARD.name, REGELLEISTUNG.name]}, da=[1]),
        zone("DK1", fields={"publishers": [ENERGINET.name, REGELLEISTUNG.name, "<b>Mine</b>"]}, da=[1]),
    )
    links = page.eval_on_selector_all("#sources a", "links => links.map(link => link.getAttribute('href'))")
    assert links == [SMARD.url, REGELLEISTUNG.url, ENERGINET.url]
    smard, reserves, energinet, unknown = page.locator("#sources li").all_inner_texts()
    assert smard == f"{SMARD.name}, for DE-LU. {SMARD.terms}"
    assert reserves == f"{REGELLEISTUNG.name}. {REGELLEISTUNG.terms}"
    assert energinet.endswith(ENERGINET.reservation)
    assert unknown.startswith("From <b>Mine</b>, for DK1. The terms of these prices are not known")
    assert "before you publish" not in page.inner_text("body")


def test_missing_days_are_called_so_and_listed(page_with):
    gaps = pd.DataFrame({"day": pd.to_datetime(["2025-01-02", "2025-01-03"]), "market": "da", "reason": "no prices"})
    summary = zone("DE-LU", fields={"late": {"da": "2025-01-02 to 2025-01-03"}}, da=[1, np.nan, np.nan, 1], fcr=[1] * 4)
    page = page_with(replace(summary, gaps=gaps))
    page.clock.set_fixed_time("2025-05-29T20:00:00Z")
    page.reload()

    assert "Days are missing in Day-ahead" in page.inner_text(".answer")
    rows = [" ".join(row.split()) for row in page.locator("#freshness tbody tr").all_inner_texts()]
    assert rows == [
        "Day-ahead 2025-01-04 145 days ago Missing: 2025-01-02 to 2025-01-03",
        "FCR 2025-01-04 145 days ago –",
    ]
    page.get_by_text("Missing days", exact=True).click()
    assert " ".join(page.inner_text("#missing-days tbody").split()) == "Day-ahead 2025-01-02 2025-01-03 2 no prices"


@pytest.mark.parametrize("address", ["index.html", "all/index.html"])
def test_every_download_is_described(visit, address):
    page = visit(address)
    names, descriptions = (page.locator(f".downloads {tag}").all_inner_texts() for tag in ("dt", "dd"))
    assert names[0] == "revenue-index.xlsx"
    assert [name for name, about in zip(names, descriptions, strict=True) if not about] == []


def test_a_phones_first_screen_says_that_the_headline_uses_hindsight(visit):
    page = visit(**PHONE)
    expect(page.locator(".answer:visible").get_by_text("With hindsight")).to_be_in_viewport(ratio=1)


def test_the_stack_has_one_name(page_with):
    page = page_with(zone("DE-LU", **with_markets("da", "cross")))
    assert page.inner_text(".answer h2").startswith("Stack: ")
    assert "cross-market" not in page.text_content("body").lower()


@pytest.mark.parametrize(("name", "uses"), [("NL", "trading or FCR."), ("AT", "trading, FCR, aFRR or both reserves.")])
def test_the_mix_names_what_its_zone_sells(page_with, name, uses):
    page = page_with(zone(name, **with_markets("mix")))
    assert uses in page.inner_text(".answer")
    assert uses in page.text_content("#method")


def in_cielab(css_colour):
    channels = np.array(re.findall(r"\d+", css_colour), float) / 255
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    x, y, z = np.cbrt(to_xyz @ linear / [0.9505, 1, 1.089])
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_default_markets_differ_in_colour(page_with, scheme):
    page = page_with(zone("DE-LU", **with_markets(*DEFAULT_MARKETS)), color_scheme=scheme)
    keys = page.eval_on_selector_all("#freshness .key", "all => all.map(key => getComputedStyle(key).backgroundColor)")
    colours = dict(zip(DEFAULT_MARKETS, map(in_cielab, keys), strict=True))
    alike = [(a, b) for a, b in itertools.combinations(colours, 2) if np.linalg.norm(colours[a] - colours[b]) < 30]
    assert alike == [("da", "ida1")]  # a dark and a light blue, which their lightness tells apart
