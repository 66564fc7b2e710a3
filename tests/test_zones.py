"""The catalogue of bidding zones."""

import re
from dataclasses import replace

import pytest

import revenue_index as ri
from revenue_index.zones import ZONES


def test_the_catalogue_agrees_with_the_fact_sheet(shared):
    rows = re.findall(
        r"^\| ([\w-]+) \| (10Y\S+) \| (yes|no) \| (\w+) \| ?(.*?) ?\| ?(.*?) ?\|$",
        (shared / "SOURCES.md").read_text("utf-8"),
        re.M,
    )
    assert [row[0] for row in rows] == list(ZONES)
    for name, eic, is_open, number, column, reserves in rows:
        zone = ZONES[name]
        assert (zone.eic, zone.is_at_smard, str(zone.smard_filter).lower(), "".join(zone.smard_columns[:1])) == (
            eic,
            is_open == "yes",
            number,
            column,
        )
        assert reserves.startswith(" / ".join(zone.reserve_prefixes))
        assert zone.has_prices("fcr") == bool(reserves)
        assert not zone.reserves or zone.reserves["fcr"] in reserves


def test_zones_in_settings():
    assert ri.Settings().zone == ("DE-LU",)
    assert ri.Settings(zone="it-north").zone == ("IT-North",)
    assert ri.Settings(zone=["NL", "Austria", "nl"]).zone == ("AT", "NL")
    with pytest.raises(ri.InputError, match=r"zone: unknown zone 'DK'\. Did you mean 'DK1'"):
        ri.Settings(zone="DK")


@pytest.mark.parametrize(
    ("zone", "markets"),
    [("AT", ("da", "fcr", "afrr", "mix", "backtest")), ("NL", ("da", "fcr", "mix", "backtest")), ("PL", ("da",))],
)
def test_a_market_that_a_zone_lacks_is_left_out_and_is_no_gap(generated, zone, markets):
    result = ri.compute(replace(generated, zone=zone), "2h2c", first_day="2025-01-02", last_day="2025-01-04")
    assert result.markets == markets
    assert result.gaps.empty
    assert ri.verify(result).passed


def test_the_mix_sells_the_reserves_that_its_zone_has(generated):
    dutch = ri.compute(replace(generated, zone="NL"), "2h2c", "mix").daily
    assert dutch.equals(ri.compute(generated, "2h2c", "mix", settings=ri.Settings(mix={"reserves": ["fcr"]})).daily)
    with pytest.raises(ri.InputError, match=r"Poland \(PL\) has no prices for fcr, mix. Choose from: da, tb"):
        ri.compute(replace(generated, zone="PL"), markets=["fcr", "mix"])


def test_the_command_lists_every_zone(cli):
    code, out, _ = cli("zones")
    table, _, reservation = out.partition("In November 2026, SMARD asked")
    assert code == 0
    assert table.count("SMARD*") == 15
    assert re.search(r"SE3 .* Energinet .*\n(.*\n)*ES .* OMIE ", table)
    assert table.count("not open") == 7
    assert "before you publish" in " ".join(reservation.split())
    assert re.search(r"CH +Switzerland .* 2026-11-04 +da, fcr", table)
