"""A zone's summary, on small made-up tables whose figures are worked by hand."""

from dataclasses import replace
from datetime import date
from math import isnan, nan

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.catalogue import MARKETS
from revenue_index.config.settings import stored_form
from revenue_index.notices import Notice
from revenue_index.results.summary import Figure, public_notices
from tests.report.made_up import published_summary

# The second battery earns 1.5 times what the first does.
BATTERIES = {"a": ri.Battery(energy_mwh=3.7, power_mw=1.3), "b": ri.Battery(energy_mwh=2.6, power_mw=0.7)}


def summary_of(first_day="2025-01-01", fields=None, **values):
    return published_summary(first_day, BATTERIES, fields, **values)


def days(*texts):
    return pd.to_datetime(list(texts)).as_unit("s")


def test_a_figure_is_the_mean_of_the_days_with_a_value_times_365():
    summary = summary_of(da=[10, nan, 20, 60])
    assert summary.figure("a", "da") == Figure(period_days=4, days=3, eur_per_mw_year=30 * 365)
    assert summary.figure("b", "da") == Figure(period_days=4, days=3, eur_per_mw_year=45 * 365)


def test_a_period_ends_on_the_last_day_of_any_market():
    summary = summary_of(da=[10, 20, 60, 70], fcr=[3, 5, 7, nan])
    assert summary.figure("a", "da", 2) == Figure(2, 2, 65 * 365)
    assert summary.figure("a", "fcr", 2) == Figure(2, 1, 7 * 365)
    assert summary.latest_days == {"da": "2025-01-04", "fcr": "2025-01-03"}


def test_a_figure_without_days_has_no_value_and_is_neither_thin_nor_sound():
    figure = summary_of(da=[10, nan]).figure("a", "da", 1)
    assert (figure.days, figure.is_thin, figure.is_sound) == (0, False, False)
    assert isnan(figure.eur_per_mw_year)


@pytest.mark.parametrize(("count", "is_thin"), [(26, True), (27, False)])
def test_a_figure_is_thin_below_nine_tenths_of_its_period(count, is_thin):
    figure = summary_of(da=[4] * count).figure("a", "da", 30)
    assert figure.is_thin == is_thin
    assert figure.is_sound != is_thin


def test_the_change_on_the_year_compares_the_same_dates_across_a_leap_day():
    # 1 and 2 February 2024, then 364 other days, and 1 and 2 February 2025.
    summary = summary_of("2024-02-01", da=[30, 50] + [999] * 364 + [40, 60])
    assert summary.change_on_year("a", "da", 2) == pytest.approx(0.25)


@pytest.mark.parametrize(("before", "now"), [([nan, 50], [40, 60]), ([30, 50], [nan, 60]), ([0, 0], [40, 60])])
def test_there_is_no_change_on_the_year_if_a_period_is_thin_or_the_earlier_one_earned_nothing(before, now):
    assert summary_of("2024-02-01", da=before + [999] * 364 + now).change_on_year("a", "da", 2) is None


def test_the_headline_is_the_mix_if_it_has_a_value():
    assert summary_of(da=[5], mix=[9]).headline.name == "mix"
    without = summary_of(da=[5], fcr=[7], mix=[nan])
    assert without.markets == ["da", "fcr"]
    assert without.headline.name == "da"


def test_an_ended_battery_leaves_the_headline_and_its_span():
    summary = summary_of(fields={"ended": {"a": "2025-01-03"}}, da=[2, 4, 6])
    is_dropped = (summary.daily["battery"] == "b") & (summary.daily["day"] == "2025-01-01")
    summary = replace(summary, daily=summary.daily[~is_dropped])
    assert (summary.batteries, summary.lead_battery, summary.span_days) == (["b"], "b", 2)
    assert summary.covered("da") == (date(2025, 1, 2), date(2025, 1, 3))
    assert summary.span == "2025-01-01 to 2025-01-03"
    assert summary.values("a", "da").tolist() == [2, 4, 6]


def test_all_batteries_stay_if_all_have_ended():
    assert summary_of(fields={"ended": dict.fromkeys(BATTERIES, "2025-01-01")}, da=[2]).batteries == ["a", "b"]


def test_an_unknown_battery_has_no_values():
    summary = summary_of(da=[2])
    assert summary.values("other", "da").empty
    assert len(summary.days_with_values("other", "da")) == 0


def test_months_have_their_figures_their_days_and_their_marks():
    summary = summary_of("2025-01-30", da=[2, 6] + [10] * 27 + [nan])
    assert summary.months("b")["da"].to_dict() == {
        pd.Timestamp("2025-01-01"): 6 * 365,
        pd.Timestamp("2025-02-01"): 15 * 365,
    }
    assert summary.months("b", "days")["da"].tolist() == [2, 27]
    assert summary.months("b", "is_thin")["da"].tolist() == [True, False]


def test_the_best_days_have_their_shares_and_the_earlier_one_wins_a_tie():
    summary = summary_of(da=[900] + [2] * 17 + [18, 30, 18])  # the last 20 days sum to 100
    best = summary.best_days("a", 20, count=3)
    assert list(best.index) == list(days("2025-01-20", "2025-01-19", "2025-01-21"))
    assert best.tolist() == pytest.approx([0.3, 0.18, 0.18])


@pytest.mark.parametrize("values", [[5] * 19, [0] * 20, [3] + [-1] * 19])
def test_no_day_is_best_among_few_days_or_without_revenue(values):
    summary = summary_of(da=values)
    assert summary.best_days("a", 365).empty
    assert summary.dominant_day("a", 365) is None


def test_a_day_dominates_from_a_fifth_of_its_period():
    assert summary_of(da=[4] * 20 + [20]).dominant_day("a", 30) == (pd.Timestamp("2025-01-21"), 0.2)
    assert summary_of(da=[4] * 20 + [19]).dominant_day("a", 30) is None


def test_the_headlines_stages_come_largest_first_without_those_that_never_earn():
    summary = summary_of(mix=[10, 14], mix_fcr=[3, 1], mix_afrr=[0, 0], mix_trading=[7, 13])
    assert summary.earning_stages(MARKETS["mix"]) == ["mix_fcr", "mix_trading"]
    assert summary.headline_stages("a") == [("mix_trading", 10 * 365), ("mix_fcr", 2 * 365)]


def test_the_backtests_share_counts_only_the_days_that_the_mix_has_too():
    backtest = summary_of(mix=[100, 50, nan, 30], backtest=[nan, 40, 5, 15]).backtest("a")
    assert backtest.figure == Figure(4, 3, 20 * 365)
    assert backtest.share_of_headline == 55 / 80
    assert backtest.share_accepted is None


def test_the_backtest_has_no_share_of_another_headline_and_no_figures_without_days():
    summary = summary_of(da=[8, 8], backtest=[6, nan])
    assert summary.backtest("a").share_of_headline is None
    assert summary.backtest("a", 1) is None
    assert summary_of(da=[8]).backtest("a") is None


def test_accepted_bids_are_those_of_the_battery_and_the_period():
    bids = pd.DataFrame(
        {
            "day": days("2025-01-01", "2025-01-02", "2025-01-03", "2025-01-03"),
            "battery": ["a", "a", "a", "b"],
            "bids": [12, 6, 2, 0],
            "accepted": [12, 1, 2, 0],
        }
    )
    summary = summary_of(fields={"bids": bids}, mix=[9, 9, 9], backtest=[5, 5, 5])
    assert summary.backtest("a", 2).share_accepted == 3 / 8
    assert summary.backtest("a").share_accepted == 15 / 20
    assert summary.backtest("b").share_accepted is None


@pytest.mark.parametrize(("market", "uses_hindsight"), [("da", False), ("id1", True)])
def test_hindsight_follows_the_settings_that_the_backtest_is_published_with(market, uses_hindsight):
    published = stored_form(ri.Settings(batteries=BATTERIES, mix={"trading": {"market": market}}))
    summary = summary_of(fields={"own_settings": {("a", "backtest"): published}}, backtest=[5])
    assert summary.backtest("a").uses_hindsight == uses_hindsight


def test_the_share_of_the_optimum_is_a_ratio_of_sums():
    rows = {"day": days("2025-01-01", "2025-01-02"), "battery": "a", "market": "da"}
    verification = pd.DataFrame(rows | {"greedy_eur": [10.0, 140.0], "optimum_eur": [20.0, 180.0]})
    summary = summary_of(fields={"verification": verification}, da=[1, 2])
    assert summary.share_of_optimum("a", "da") == 0.75
    assert summary.share_of_optimum("b", "da") is None
    assert summary_of(da=[1]).share_of_optimum("a", "da") is None


def test_gaps_are_joined_while_their_days_follow_on_and_their_reason_stays():
    gaps = pd.DataFrame(
        {
            "day": days("2025-01-01", "2025-01-02", "2025-01-03", "2025-01-05", "2025-01-02"),
            "market": ["fcr", "fcr", "fcr", "fcr", "da"],
            "reason": ["none", "none", "part", "none", "none"],
        }
    )
    spans = replace(summary_of(da=[1]), gaps=gaps).gap_spans()
    assert [(row.market, row.first_day.day, row.last_day.day, row.days, row.reason) for row in spans.itertuples()] == [
        ("da", 2, 2, 1, "none"),
        ("fcr", 1, 2, 2, "none"),
        ("fcr", 3, 3, 1, "part"),
        ("fcr", 5, 5, 1, "none"),
    ]


@pytest.mark.parametrize(
    ("fields", "market", "codes"),
    [
        ({}, "da", []),
        ({"exact": True}, "mix", ["exact_values", "market_caveat"]),
        ({"zone": "NL"}, "fcr", ["foreign_reserve_rules"]),
        ({"zone": "NL"}, "mix", ["market_caveat", "reserves_sold", "foreign_reserve_rules"]),
        ({"zone": "ES"}, "da", ["no_open_licence"]),
        ({"zone": "ES", "generated": True}, "da", []),
        ({"notices": [Notice("restricted", "private."), Notice("note", "odd.")]}, "da", ["restricted"]),
    ],
)
def test_the_caveats_follow_the_zone_the_market_and_the_prices(fields, market, codes):
    summary = summary_of(fields=fields, **{market: [1]})
    assert [notice.code for notice in summary.caveat_notices([market])] == codes
    assert len(summary.caveats) == len(codes)


def test_public_notices_have_no_paths_no_remedies_and_nothing_about_folders():
    about_file = Notice("odd_file", "odd.", "Mend it.", file="/home/me/da/a.csv", file_name="da/a.csv")
    about_folder = Notice("odd_folder", "odd.", file="/home/me/da")
    assert public_notices([about_file, about_folder, replace(about_file, remedy="Or else.")]) == [
        Notice("odd_file", "odd.", file="da/a.csv", file_name="da/a.csv")
    ]
