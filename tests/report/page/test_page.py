"""What the page says before any script runs."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from pytest import approx

import revenue_index as ri
from revenue_index.catalogue import MARKETS, SERIES, colour, with_stages
from revenue_index.notices import Notice
from revenue_index.report import wording
from revenue_index.report.page.colours import DARK_BACKGROUND, on_dark
from revenue_index.report.page.data import code_files, data_file, index_figures
from revenue_index.report.page.render import page_bytes
from revenue_index.report.site import site_files
from revenue_index.results.layout import Layout
from revenue_index.results.summary import ZoneSummary
from tests.helpers import noise, plain_text, write
from tests.report.made_up import published_summary

NAN = np.nan


def words_of(html):
    return " ".join(re.sub(r"<[^>]*>", " ", html.decode()).split())


def page_of(contents):
    return words_of(
        page_bytes(
            contents, None, index_figures(contents, None, Layout(Path())), code_files() | data_file(contents), False
        )
    )


@pytest.mark.parametrize(
    ("before", "now", "change"),
    [
        ([200] * 365, [250] * 365, 0.25),
        ([200] * 329 + [NAN] * 36, [150] * 329 + [NAN] * 36, -0.25),
        ([200] * 328 + [NAN] * 37, [250] * 365, None),
        ([200] * 365, [NAN] * 37 + [250] * 328, None),
        ([NAN] * 365, [250] * 365, None),
        ([0] * 365, [250] * 365, None),
    ],
)
def test_a_change_needs_enough_days_in_both_years(before, now, change):
    assert published_summary("2025-01-01", da=before + now).change_on_year("2h2c", "da", 365) == approx(change)


def test_the_first_screen_answers_the_question():
    fcr, trading = np.repeat([300, 150], 365), np.repeat([100, 50], 365)
    page = page_of(
        published_summary("2025-01-01", mix=fcr + trading, mix_fcr=fcr, mix_afrr=0 * fcr, mix_trading=trading)
    )
    assert "Mix: 2 hours, 2 cycles a day" in page
    assert "Last 365 days 73.0 kEUR/MW a year −50 % on the year before Last 30 days 73.0" in page
    assert "came from FCR 75 % Trading 25 % Over the last 365 days Latest day 31 Dec 2026 200 EUR/MW" in page
    assert page.index(MARKETS["mix"].caveat) < page.index("Save as CSV")


def test_a_headline_says_when_it_rests_on_few_days_or_on_one():
    page = page_of(published_summary("2025-01-01", da=[10] * 189 + [810]))
    assert "5.2* kEUR/MW a year * Rests on only 190 of 365 days One day, 9 Jul 2025, is 30 % of it" in page


def test_the_page_claims_no_audit_that_it_does_not_know_of():
    assert "have not been audited" in page_of(published_summary("2025-01-01", da=[1]))
    rows = {
        "day": pd.date_range("2025-01-01", periods=2),
        "battery": "2h2c",
        "market": "da",
        "greedy_eur": [90, 280],
        "optimum_eur": [100, 300],
    }
    page = page_of(published_summary("2025-01-01", fields={"verification": pd.DataFrame(rows)}, da=[1, 2]))
    assert "Day-ahead 92.5 %" in page
    assert "passed" not in page


def test_a_withdrawal_and_a_return_are_told_from_a_correction():
    day = pd.Timestamp("2025-01-01")
    rows = {"day": day, "battery": "2h2c", "market": "da", "restated_at": day, "reason": "why"}
    table = pd.DataFrame(rows | {"old_eur_per_mw": [1.5, 2.5, NAN], "new_eur_per_mw": [2.5, NAN, 3.5]})
    page = page_of(published_summary("2025-01-01", fields={"restatements": table}, da=[3.5]))
    assert re.findall(r"Day-ahead (\S+ \S+) 2025-01-01 why", page) == ["withdrawn 3.50", "2.50 withdrawn", "1.50 2.50"]
    assert "Every value passed the audit" in page


def test_batteries_are_named_in_words():
    batteries = {"1h1c": ri.Battery(energy_mwh=1, cycles_per_day=1), "2h2c": ri.Battery(energy_mwh=3.9, power_mw=1.3)}
    contents = published_summary("2025-01-01", batteries, da=[1])
    words = [wording.battery_words(contents, name) for name in batteries]
    assert words == ["1 hour, 1 cycle a day", "2h2c (3 hours, 2 cycles a day)"]


@pytest.mark.parametrize("first_days", [{"NL": "2025-01-01"}, {"NL": "2025-01-01", "ES": "2025-06-01"}])
def test_an_overview_needs_neither_a_second_zone_nor_a_common_day(first_days):
    zones = {zone: published_summary(day, fields={"zone": zone}, da=[20]) for zone, day in first_days.items()}
    files = site_files(Layout(Path()), zones, "", {})
    page = words_of(files["index.html"])
    assert "Netherlands NL Day-ahead 7.3* 1 day" in page
    assert ("no open licence" in page) == ("ES" in first_days)


def test_every_colour_stands_out_on_dark_and_stays_its_own():
    def brightness(shade):
        return np.dot(np.power(to_rgb(shade), 2.2), [0.2126, 0.7152, 0.0722]) + 0.05

    shades = {colour(series): on_dark(colour(series)) for series in SERIES}
    assert min(map(brightness, shades.values())) > 3 * brightness(DARK_BACKGROUND)
    assert len(set(shades.values())) == len(shades)
    assert f"--card: {DARK_BACKGROUND}".encode() in code_files()["assets/page.css"]


def test_an_ended_battery_is_out_of_the_headline_and_an_unknown_one_has_no_values():
    batteries = {"old": ri.Battery(), "new": ri.Battery()}
    contents = published_summary("2025-01-01", batteries, {"ended": {"old": "2025-01-01"}}, da=[20, 40])
    page = page_of(contents)
    assert "Day-ahead: new (2 hours, 2 cycles a day)" in page
    assert "old (" not in page
    assert "no longer corrected: old." in page
    assert contents.values("other", "da").empty


def test_the_backtest_stands_beside_the_mix_with_its_share_of_bids_accepted():
    days = pd.date_range("2024-12-31", periods=366, unit="s")
    bids = pd.DataFrame({"day": days, "battery": "2h2c", "bids": 12, "accepted": [0] + [9] * 365})
    values = {series: [0] * 366 for series in with_stages(["mix", "backtest"])}
    values |= {"mix": [9, NAN] + [400] * 364, "backtest": [9, 4315] + [300] * 364}
    page = page_of(published_summary("2024-12-31", fields={"bids": bids}, **values))
    assert "Backtest 113.5 kEUR/MW a year over those days, without hindsight 75 % of the mix 75 % of aFRR" in page


def test_only_the_headlines_own_inputs_are_late_beside_it_and_an_ended_market_says_since_when():
    def answer(**fields):
        values = {series: [1] for series in with_stages(["da", "ida1", "id1", "fcr", "mix"])}
        return page_of(published_summary("2025-01-01", fields=fields, **values)).partition("Save as CSV")

    first_screen, _, rest = answer(
        late={"ida1": "2025-01-02", "id1": "2025-01-02"}, ended_markets={"id1": "2023-06-30"}
    )
    assert "missing" not in first_screen
    assert "IDA1 2025-01-01 Missing: 2025-01-02 ID1 2025-01-01 No value since 30 Jun 2023" in rest
    late = dict.fromkeys(["ida1", "fcr", "mix"], "2025-01-02")
    assert "Days are missing in FCR, Mix " in answer(late=late)[0]
    assert (
        "Days are missing in Mix FCR: no value since 30 Jun 2023"
        in answer(late=late, ended_markets={"fcr": "2023-06-30"})[0]
    )


def test_a_file_name_with_a_full_stop_reaches_the_page_whole(tmp_path):
    write(tmp_path / "da/Stadtwerke St. Gallen.csv", plain_text(noise("2025-10-23"), "price"))
    page = page_of(ZoneSummary.from_result(ri.compute(ri.load_prices(tmp_path), "2h2c", "da")))
    assert "da/Stadtwerke St. Gallen.csv: " in page
    assert str(tmp_path) not in page


def test_smards_credit_has_its_reservation_and_restricted_prices_have_their_warning():
    page = page_of(published_summary("2025-01-01", fields={"publishers": ["Bundesnetzagentur | SMARD.de"]}, da=[1]))
    assert "Its prices are under CC BY 4.0, but in November 2026 it asked" in page
    notice = Notice("restricted", "it is for private use only.", file="da/a.json")
    fields = {"publishers": ["Energy-Charts (Fraunhofer ISE)"], "notices": [notice]}
    page = page_of(published_summary("2025-01-01", fields=fields, da=[1]))
    assert page.index("da/a.json: it is for private use only.") < page.index("Save as CSV")
    assert "CC BY" not in page


def test_the_calendars_first_year_has_no_year_before_to_compare_with():
    summary = published_summary("1970-06-01", da=[100, 200, 600])
    assert summary.figure("2h2c", "da").eur_per_mw_year == 300 * 365
    assert summary.change_on_year("2h2c", "da", 3) is None
