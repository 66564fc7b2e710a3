"""Zones side by side, and the notes on what is not alike."""

import numpy as np
import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.catalogue import MARKETS
from revenue_index.config.settings import stored_form
from revenue_index.report.ranking_words import period_notes, table_notes
from revenue_index.results.ranking import Ranking
from revenue_index.zones import ZONES
from tests.helpers import noise
from tests.report.made_up import published_summary

BATTERIES = {"b": ri.Battery(energy_mwh=3.7, power_mw=1.3)}
FLAT = [1] * 100


def zone(name, first="2025-01-01", fields=None, batteries=BATTERIES, **values):
    return published_summary(first, batteries, {"zone": name} | (fields or {}), **values)


def ranking(*zones):
    return Ranking({each.zone: each for each in zones})


def notes(*zones, markets=tuple(MARKETS), battery="b"):
    return ranking(*zones).unlike_notes(battery, list(markets))


def codes(*zones, markets=tuple(MARKETS)):
    return [(notice.code, notice.zone) for notice in ranking(*zones).unlike_notices("b", list(markets))]


def test_the_released_table_keeps_the_days_that_all_zones_share():
    table = ranking(
        zone("DE-LU", da=[90, 2, 4]), zone("NL", "2025-01-02", da=[5, np.nan, 1]), zone("PL", da=[1, 3, 1])
    ).table
    assert table.set_index(["zone", "market"]).loc[("DE-LU", "da")].tolist() == ["b", 3, 32 * 365, 1, 2 * 365]


def test_a_zone_needs_nine_days_in_ten_and_the_ranked_ones_are_compared_on_their_shared_days():
    zones = ranking(
        zone("DE-LU", da=[900] * 36 + [2] * 329, id1=[1] * 365, fcr=[3] * 365),
        zone("NL", da=[np.nan] * 36 + [5] * 329, fcr=[7] * 328 + [np.nan] * 37),
        zone("PL", da=[99] * 328 + [np.nan] * 37),
    )
    day_ahead, fcr = zones.ranked("b").values()
    assert list(day_ahead.eur_per_mw_year.items()) == [("NL", 5 * 365), ("DE-LU", 2 * 365)]
    assert (day_ahead.days, day_ahead.unranked, day_ahead.is_thin) == (329, {"PL": 328}, False)
    assert (fcr.eur_per_mw_year, fcr.days, fcr.unranked) == ({"DE-LU": 3 * 365}, 365, {"NL": 328})
    assert zones.order("b") == ["NL", "DE-LU"]


def three_years():
    """Germany runs from 2024 to 2026-04-10, and the others end with 2025."""
    return ranking(
        zone("DE-LU", "2024-01-01", da=[1] * 366 + [2] * 365 + [8] * 100),
        zone("NL", "2024-01-01", da=[3] * 366 + [1] * 365),
        zone("PL", "2025-01-01", da=[4] * 365),
    )


@pytest.mark.parametrize(
    ("period", "span", "figures", "unranked"),
    [
        (365, "2025-04-11 2026-04-10", {"DE-LU": 2 * 265 + 8 * 100}, {"NL": 265, "PL": 265}),
        (2026, "2026-01-01 2026-04-10", {"DE-LU": 8 * 365}, {"NL": 0, "PL": 0}),
        (2025, "2025-01-01 2025-12-31", {"PL": 4 * 365, "DE-LU": 2 * 365, "NL": 365}, {}),
        (2024, "2024-01-01 2024-12-31", {"NL": 3 * 365, "DE-LU": 365}, {"PL": 0}),
    ],
)
def test_the_period_is_the_last_365_days_or_a_calendar_year(period, span, figures, unranked):
    chosen = three_years().over(period)
    assert f"{chosen.period.first_day} {chosen.period.last_day}" == span
    assert chosen.ranked("b")["da"].eur_per_mw_year == pytest.approx(figures)
    assert chosen.ranked("b")["da"].unranked == unranked
    assert list(chosen.ranks["zone"]) == [*figures, *unranked]
    assert chosen.ranks["rank"].count() == len(figures)
    assert period_notes(chosen) == []


def test_the_default_is_the_last_365_days_unless_they_rank_too_few_zones():
    assert ranking(zone("PL", da=[1] * 500), zone("HU", da=[1] * 499)).period.name == "365"
    assert three_years().period.name == "2025"
    assert period_notes(three_years()) == ["This is 2025, since the last 365 days would rank 1 of the 3 zones."]


def test_a_whole_year_is_preferred_to_the_first_days_of_a_newer_one():
    values = [1] * 366 + [np.nan] * 100 + [1] * 270
    assert ranking(zone("PL", "2024-01-01", da=values), zone("HU", "2024-01-01", da=values)).period.name == "2024"


def test_a_short_run_is_ranked_over_its_own_days_and_marked():
    week = ranking(zone("PL", da=[1] * 7), zone("HU", da=[2] * 7))
    assert week.period.words == "the last 7 days (2025-01-01 to 2025-01-07)"
    assert week.ranked("b")["da"].is_thin

    a_day_ahead = ranking(zone("PL", da=[1] * 7 + [99]), zone("HU", da=[2] * 7))
    assert a_day_ahead.period.name == "overlap"
    assert a_day_ahead.ranked("b")["da"].eur_per_mw_year == {"HU": 2 * 365, "PL": 365}


def test_an_unknown_period_is_refused_with_those_on_offer():
    with pytest.raises(ri.InputError, match="365, 2026, 2025, 2024") as refusal:
        three_years().over(2023)
    assert refusal.value.notice.code == "unknown_period"


def test_zones_that_share_no_day_are_all_listed_apart():
    gaps = [[np.nan if day == gap else 1 for day in range(10)] for gap in range(10)]
    ranked = ranking(*(zone(name, da=values) for name, values in zip(ZONES, gaps, strict=False))).ranked("b")["da"]
    assert (ranked.eur_per_mw_year, list(ranked.unranked.values())) == ({}, [9] * 10)


def test_each_market_has_its_own_notes():
    zones = zone("DE-LU", da=FLAT, mix=FLAT), zone("CH", fcr=[1] * 99 + [99], mix=FLAT), zone("ES", da=FLAT)
    assert codes(*zones, markets=["mix"]) == [("reserves_sold", ""), ("foreign_reserve_rules", "")]
    sells, rules = notes(*zones, markets=["mix"])
    assert sells == "The mix sells FCR and aFRR in DE-LU, but only FCR in CH."
    assert rules.startswith("Reserves in CH are valued at the country's own prices, but under Germany's rules")
    assert codes(*zones, markets=["da"]) == [("no_open_licence", "ES")]


@pytest.mark.parametrize(("first", "count"), [("2025-01-01", 0), ("2025-09-01", 1), ("2026-11-04", 0)])
def test_hourly_products_are_named_only_if_the_others_had_quarter_hours_on_a_ranked_day(first, count):
    note = "CH traded hours up to 2026-11-03, where the other zones had turned to quarter-hours, which earn more."
    assert notes(zone("CH", first, da=FLAT), zone("PL", first, da=FLAT)) == [note] * count
    assert codes(zone("CH", first, da=FLAT), zone("PL", first, da=FLAT)) == [("hourly_products", "CH")] * count


def test_zones_that_sell_the_same_reserves_get_no_notice_about_that():
    assert codes(zone("DE-LU", mix=FLAT), zone("AT", mix=FLAT)) == [("foreign_reserve_rules", "")]


def test_hourly_means_are_named_where_they_fall_on_ranked_days():
    fields = {"notices": list(ri.make_prices(da=noise("2025-10-06", "2025-10-07", "1h"), zone="SI").notices)}
    means = zone("SI", "2025-10-01", fields, da=FLAT)
    assert notes(means, zone("PL", "2025-10-07", da=FLAT[:94])) == [
        "Some prices of SI are hourly means of quarter-hour products, which understates the revenue."
    ]
    assert notes(means, zone("PL", "2025-10-08", da=FLAT[:93])) == []


def test_a_figure_that_rests_on_one_day_is_marked_only_if_that_day_is_ranked():
    spike = zone("NL", fcr=[1] * 364 + [364])
    marked = ranking(spike, zone("CZ", fcr=[1] * 365))
    assert table_notes(marked, marked.ranked("b")) == [
        "† One day, 2025-12-31, brought much of the figure of NL: 50 % in FCR."
    ]
    assert ranking(spike, zone("CZ", fcr=[1] * 364)).ranked("b")["fcr"].dominant_days == {}


def test_a_zone_that_is_not_ranked_adds_no_note():
    assert codes(zone("PL", da=FLAT), zone("HU", da=FLAT), zone("ES", da=[1] * 5)) == []


@pytest.mark.parametrize(("batteries", "count"), [(BATTERIES, 1), ({"2h2c": ri.Battery()}, 0)])
def test_full_lots_in_one_zone_are_named_where_they_can_cost_revenue(batteries, count):
    (name,) = batteries
    full_lots = stored_form(ri.Settings(batteries=batteries, markets={"da": {"partial_trades": False}}))
    old = zone("DE-LU", fields={"own_settings": {(name, "da"): full_lots}}, batteries=batteries, da=FLAT)
    note = (
        "The zones are not alike in their settings: markets.da.partial_trades is false in DE-LU, but true in PL. "
        "Without partial trades, a battery trades full lots, and earns less."
    )
    assert notes(old, zone("PL", batteries=batteries, da=FLAT), battery=name) == [note] * count


@pytest.mark.parametrize(("greedy_eur", "count"), [(96.1, 0), (95.9, 1)])
def test_shares_of_the_optimum_are_given_where_they_differ_by_over_two_points(greedy_eur, count):
    def verified(name, eur):
        rows = {
            "day": [pd.Timestamp("2025-01-01")],
            "battery": "b",
            "market": "da",
            "greedy_eur": eur,
            "optimum_eur": 100,
        }
        return zone(name, fields={"verification": pd.DataFrame(rows)}, da=FLAT)

    note = "Day-ahead: the greedy method reaches 98.0 % of the optimum in PL, but 95.9 % in HU."
    assert notes(verified("HU", greedy_eur), verified("PL", 98), zone("SI", da=FLAT)) == [note] * count
