"""A made-up site, and Chromium to open it from disk. A visit fails on a console error or an outside request."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import revenue_index as ri
from revenue_index.output import write_files
from revenue_index.report.page.data import code_files, data_file, index_figures, zones_file
from revenue_index.report.page.render import page_bytes
from revenue_index.report.site import write_site
from revenue_index.results.layout import Layout
from revenue_index.results.ranking import Ranking
from tests.report.made_up import published_summary
from tests.report.page.browser import ODD_NAME

QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    """Germany from 2024-11-01 to 2026-02-10 at the root, NL within it, and an overview in `all`."""
    random, folder = np.random.default_rng(5), tmp_path_factory.mktemp("site")
    values = {name: random.uniform(20, 400, 467) for name in ("da", "fcr", "mix_fcr", "mix_afrr", "mix_trading")}
    values["fcr"][120:130] = np.nan  # the first ten days of March 2025
    values["mix"] = values["mix_fcr"] + values["mix_afrr"] + values["mix_trading"]
    batteries = {"2h2c": ri.Battery(), ODD_NAME: ri.Battery(energy_mwh=3.7, power_mw=1.3)}
    zones = {
        "DE-LU": published_summary("2024-11-01", batteries, **values),
        "NL": published_summary("2025-01-01", batteries, {"zone": "NL"}, da=[500] * 365, fcr=[40] * 7 + [np.nan] * 358),
    }
    write_site(Layout(folder, "DE-LU"), zones)
    write_site(Layout(folder / "all"), zones)
    return folder


@pytest.fixture
def page_with(visit, site, request):
    """Open the page of these zones, the first of which is at the top. Drawing its pictures would only take time."""

    def open_page(*summaries, **options):
        top, ranking = summaries[0], Ranking({summary.zone: summary for summary in summaries})
        layout = Layout(site / re.sub(r"\W", "_", request.node.name), top.zone)
        files = code_files() | data_file(top) | zones_file(ranking, layout)
        files["index.html"] = page_bytes(top, ranking, index_figures(top, ranking, layout), files, False)
        write_files(layout.site, files)
        return visit(f"{layout.site.name}/index.html", **options)

    return open_page


@pytest.fixture(scope="package")
def daily(site):
    table = pd.read_csv(site / "daily.csv", parse_dates=["day"], index_col="day")
    return table[table["battery"] == "2h2c"].rename(columns=lambda name: name.removesuffix("_eur_per_mw"))


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def requested():
    return []


@pytest.fixture
def visit(browser, site, requested):
    problems = []

    def open_page(address="index.html", **options):
        # Far from UTC, so that a day read on the local clock would show.
        page = browser.new_page(timezone_id="America/Los_Angeles", locale="en-US", **options)
        page.on("console", lambda message: problems.append(message.text))
        for event in ("pageerror", "requestfailed", "dialog"):
            page.on(event, lambda what: problems.append(str(what)))
        page.on("request", lambda request: requested.append(request.url))
        page.goto(f"{site.as_uri()}/{address}")
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert problems == []
    assert [url for url in requested if not url.startswith(site.as_uri())] == []
