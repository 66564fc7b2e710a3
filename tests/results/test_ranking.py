"""Zones side by side, and the notes on what is not alike."""

import numpy as np
import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.catalogue import MARKETS
from revenue_index.config.settings import stored_form
from revenue_index.results.ranking import Ranking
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


def test_zones_are_ranked_over_their_common_days():
    found = ranking(
        zone("DE-LU", da=[90, 2, 4], id1=[1, 1, 1], fcr=[1, 2, 3]),
        zone("NL", "2025-01-02", da=[5, np.nan, 1], fcr=[7, 9, 11]),
        zone("PL", da=[1, 3, 1]),
    )
    assert found.table.set_index(["zone", "market"]).loc[("DE-LU", "da")].tolist() == ["b", 3, 32 * 365, 1, 2 * 365]
    assert list(found.ranked("b")) == ["da", "fcr"]
    assert found.order("b") == ["NL", "PL", "DE-LU"]
    assert found.ranked("b")["da"].eur_per_mw_year == {"NL": 5 * 365, "PL": 3 * 365, "DE-LU": 2 * 365}
    assert found.ranked("b")["fcr"].eur_per_mw_year == {"NL": 8 * 365, "DE-LU": 2.5 * 365}


def test_each_market_has_its_own_notes():
    zones = zone("DE-LU", da=FLAT, mix=FLAT), zone("CH", fcr=[1] * 99 + [99], mix=FLAT), zone("ES", da=FLAT)
    assert codes(*zones, markets=["mix"]) == [("reserves_sold", ""), ("foreign_reserve_rules", "")]
    sells, rules = notes(*zones, markets=["mix"])
    assert sells == "The mix sells FCR and aFRR in DE-LU, but only FCR in CH."
    assert rules.startswith("Reserves in CH are valued at the country's own prices, but under Germany's rules")
    assert (
        notes(*zones, markets=["fcr"])[1] == "One day, 2025-04-10, is 50% of the FCR revenue in CH on 100 days of 2025."
    )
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
    assert notes(means, zone("PL", "2025-10-07", da=FLAT)) == [
        "Some prices of SI are hourly means of quarter-hour products, which understates the revenue."
    ]
    assert notes(means, zone("PL", "2025-10-08", da=FLAT)) == []


def test_a_day_that_dominates_is_named_with_its_share_of_the_ranked_figure():
    found = notes(zone("NL", fcr=[1] * 99 + [99]), zone("CZ", "2025-03-30", fcr=[1] * 12))
    assert found[-1].endswith("50% of the FCR revenue in NL on 100 days of 2025, and 90% of its ranked figure.")


def test_only_a_whole_year_is_called_one():
    assert notes(zone("PL", da=[1] * 364 + [364])) == [
        "One day, 2025-12-31, is 50% of that year's Day-ahead revenue in PL."
    ]


def test_the_zone_that_cuts_a_ranking_short_is_named():
    zones = zone("PL", da=[1] * 50), zone("HU", "2025-01-03", da=[1] * 50)
    assert notes(*zones) == []
    assert notes(*zones, zone("SI", "2025-02-10", da=[1] * 20)) == [
        "SI limits the Day-ahead ranking to 10 days. Without it, the others have 48 in common."
    ]
    assert codes(*zones, zone("SI", "2025-02-10", da=[1] * 20)) == [("zone_limits_ranking", "SI")]


def test_a_zone_that_leaves_a_year_in_common_is_not_named():
    spans = {"PL": 900, "HU": 900, "SI": 365}
    assert notes(*(zone(name, "2023-01-01", da=[1] * days) for name, days in spans.items())) == []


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

    note = "Day-ahead: the greedy method reaches other shares of the optimum: 98.0 % in PL, 95.9 % in HU."
    assert notes(verified("HU", greedy_eur), verified("PL", 98), zone("SI", da=FLAT)) == [note] * count
