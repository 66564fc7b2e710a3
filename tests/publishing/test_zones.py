"""One publication with several bidding zones."""

import io
import json
import shutil
from datetime import datetime
from functools import cache

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index import calendar
from revenue_index.prices.fetch.run import MarketJob
from revenue_index.prices.publishers import SMARD
from revenue_index.publishing import changes
from revenue_index.report import site as report_files
from revenue_index.results.stored import open_results
from revenue_index.zones import ZONES
from tests.helpers import snapshot, write, write_market_data
from tests.publishing.helpers import (
    codes_of,
    correct,
    figures_of,
    history,
    notice_in,
    published,
    status_of,
    to_format_1,
)
from tests.stand_in import DOWN

THREE = ["DE-LU", "NL", "PL"]
prices_of = cache(lambda zone: ri.generate_prices(zone=zone))


def add_zone(tmp_path, zone, first="2025-10-24", last="2025-10-26", source=None):
    markets = filter(ZONES[zone].has_prices, ["da", "fcr", "afrr"])
    write_market_data(tmp_path / "data" / zone, prices_of(source or zone), first, last, markets)


def expected(zone, market="da", first="2025-10-24", last="2025-10-26"):
    daily = ri.compute(prices_of(zone), "2h2c", market, first_day=first, last_day=last).daily
    return approx(list(daily[f"{market}_eur_per_mw"]), abs=1e-6)


def on_site(out, zone, market="da"):
    folder = out / "site" if zone == "DE-LU" else out / "site" / zone
    return list(pd.read_csv(folder / "daily.csv")[f"{market}_eur_per_mw"])


def page_of(out, zone):
    return (out / "site" / zone / "index.html").read_text(encoding="utf-8")


@pytest.fixture
def out(night, tmp_path):
    for zone in THREE[1:]:
        add_zone(tmp_path, zone)
    return tmp_path / "out"


@pytest.mark.usefixtures("no_charts")
def test_all_open_zones_are_published_from_an_empty_folder(cli, server, tmp_path):
    out, config = tmp_path / "out", server.config(tmp_path / "s.toml", first_day="2025-10-25")
    options = ["--data", tmp_path / "data", "--out", out, "--config", config, "--battery", "2h2c", "--to", "2025-10-26"]
    code, _, log = cli("publish", "--zone", "all", *options)
    zones = [name for name, zone in ZONES.items() if zone.usual_sources]
    assert code == 0, log
    assert list(status_of(out)["zones"]) == zones, log
    assert len(zones) == 18, log
    assert set(pd.read_csv(out / "site/zones.csv")["zone"]) == set(zones)
    assert server.counts() == {"energinet": 1, "omie": 4, "smard": 20, "regelleistung": 4}
    for zone, market in (("DE-LU", "mix"), ("CZ", "mix"), ("NL", "fcr"), ("PL", "da")):
        assert on_site(out, zone, market) == expected(zone, market, "2025-10-25")
    assert "regelleistung" in page_of(out, "NL")
    assert "regelleistung" not in page_of(out, "PL")
    assert "SMARD.de" in page_of(out, "PL")
    assert "SMARD" not in page_of(out, "SE3")
    assert "www.energidataservice.dk" in page_of(out, "SE3")


@pytest.mark.usefixtures("no_charts")
def test_a_zone_that_all_adds_but_cannot_get_fails_no_night(server, tmp_path):
    def night(sources):
        settings = ri.Settings(fetch=server.fetch_settings(first_day="2025-10-26", da_sources=sources))
        return ri.publish(tmp_path / "data", out, "2h2c", "da", settings=settings, last_day="2025-10-26", zone="all")

    out = tmp_path / "out"
    server.script["omie"] = (407, "")
    for _ in range(2):
        status = night(["energinet", "omie"])
        assert (status.state, status.errors, len(status.zones)) == ("ok", [], 6)
        assert [notice.code for notice in status.notices if notice.level == "warning"] == ["zones_unavailable"]
    assert ri.rerun(out).identical
    assert night(["omie"]).exit_code == 0  # the published zones go on from their files

    server.script = {}
    assert night(["energinet", "omie"]).zones["ES"].new_values == 1


def test_adding_zones_moves_nothing_of_germanys(night, out):
    alone = night()
    to_format_1(out)
    rows, before = history(out), snapshot(out / "site")
    status = night(zone="all")
    assert status.exit_code == 0
    assert status.new_values == 0
    assert status.latest_day == alone.latest_day
    assert history(out) == rows
    assert status.zones["NL"].new_values == 26
    assert list(status.zones["PL"].latest_day) == ["da"]
    after = snapshot(out / "site")
    assert before.keys() < after.keys()
    assert [name for name in before if name.endswith(".csv") and after[name] != before[name]] == ["all-zones.csv"]
    assert after["all-zones.csv"].startswith(before["all-zones.csv"])
    assert on_site(out, "NL", "mix") == expected("NL", "mix")
    assert on_site(out, "PL") == expected("PL")
    assert (out / "site/PL/gaps.csv").read_text() == "day,market,reason\n"


def test_only_the_zone_that_changed_and_the_root_are_rebuilt(night, out, tmp_path):
    night(zone=THREE, markets="da")
    before = published(out)
    assert not night(zone=THREE, markets="da").site_rebuilt
    assert published(out) == before
    correct(tmp_path / "data/NL/da/prices.csv", "2025-10-25", by=-300)
    status = night(zone=THREE, markets="da")
    assert [name for name, own in status.zones.items() if own.site_rebuilt] == ["DE-LU", "NL"]
    assert status.replaced_values == 0
    assert status.zones["NL"].replaced_values == 1
    assert published(out)["site/zones.csv"] != before["site/zones.csv"]


def test_a_zone_alone_has_its_own_folder_and_germany_can_follow(night, out):
    status = night(settings=ri.Settings(zone="NL"), batteries="2h2c", markets="da")
    assert status.exit_code == 0
    assert status.latest_day == {}
    assert on_site(out, "NL") == expected("NL")
    assert (out / "site/index.html").exists()
    assert not (out / "site/daily.csv").exists()
    assert not (out / "index.sqlite").exists()
    assert list(ri.read_published(out)["da_eur_per_mw"]) == expected("NL")
    assert night(markets="da").zones["NL"].state == "left out"
    assert on_site(out, "DE-LU") == expected("DE-LU")
    assert on_site(out, "NL") == expected("NL")


def _raise_for(monkeypatch, module, name, is_hit):
    original = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given, **more: 1 / 0 if is_hit(*given) else original(*given, **more))


@pytest.mark.parametrize(
    ("trouble", "zone", "code", "told"),
    [
        ("a bad file", "NL", 2, None),
        ("no prices", "NL", 3, "prices_gone"),
        ("a damaged store", "NL", 2, "store_damaged"),
        ("a damaged store", "DE-LU", 2, "store_damaged"),
        ("a lost store", "NL", 2, "store_lost"),
        ("another's store", "NL", 2, "store_of_other_zone"),
        ("a released store", "NL", 2, "store_of_other_zone"),
        ("a surprise in the values", "DE-LU", 1, "unexpected"),
        ("a surprise in the report", "NL", 1, "unexpected"),
        ("a surprise in the report", "DE-LU", 1, "unexpected"),
    ],
)
def test_one_zones_trouble_holds_back_no_other(night, out, tmp_path, monkeypatch, trouble, zone, code, told):
    night(zone=THREE, markets="da", last_day="2025-10-25")
    store = out / ("index.sqlite" if zone == "DE-LU" else f"index-{zone}.sqlite")
    {
        "a bad file": lambda: write(tmp_path / "data/NL/da/prices.csv", "start,price_eur_per_mwh\nbroken,1\n"),
        "no prices": lambda: shutil.rmtree(tmp_path / "data/NL"),
        "a damaged store": lambda: write(store, b"damaged" * 1000),
        "a lost store": store.unlink,
        "another's store": lambda: shutil.copy(out / "index-PL.sqlite", store),
        "a released store": lambda: (to_format_1(out), shutil.copy(out / "index.sqlite", store)),
        "a surprise in the values": lambda: _raise_for(
            monkeypatch, changes, "compute_days", lambda prices, *_: prices.zone == zone
        ),
        "a surprise in the report": lambda: _raise_for(
            monkeypatch, report_files, "data_file", lambda summary: summary.zone == zone
        ),
    }[trouble]()
    status = night(zone="all", markets="da")
    assert {name: own.exit_code for name, own in status.zones.items()} == dict.fromkeys(THREE, 0) | {zone: code}
    assert status.exit_code == code
    assert status_of(out)["state"] == status.zones[zone].state
    if trouble == "a bad file":
        assert str(tmp_path / "data/NL/da/prices.csv") in [notice.file for notice in status.notices]
    else:
        assert told in codes_of(status.zones[zone], "warning" if code == 3 else "error")
    assert all(error.startswith("NL: ") == (zone == "NL") for error in status.errors)
    for name in THREE:
        assert on_site(out, name) == expected(name, last="2025-10-25" if name == zone else "2025-10-26")
    assert not list(out.glob(".writing-*"))


def test_a_zone_that_never_had_prices_is_named_and_then_forgotten(night, out):
    status = night(zone=["DE-LU", "HU"], markets="da")
    assert status.exit_code == 2
    assert on_site(out, "DE-LU") == expected("DE-LU")
    assert not (out / "site/HU").exists()
    assert "--zone HU" in status.zones["HU"].errors[0]
    assert list(night(markets="da").zones) == ["DE-LU"]
    assert ri.rerun(out).zones == ["DE-LU"]
    with pytest.raises(ri.InputError, match="no prices"):
        night(zone="HU")


def test_zones_under_other_settings_are_stopped_or_said_to_be_unlike(night, out):
    night(zone=["DE-LU", "NL"], markets="da")
    halved = {"settings": ri.Settings(markets={"da": {"capture_rate": 0.5}}), "batteries": "2h2c", "markets": "da"}
    assert night(**halved, zone="NL", restate=True).zones["NL"].replaced_values == 3
    assert "not alike" in figures_of(out)["notes"][0]
    assert "NL and DE-LU are not alike: they are published with other values for markets.da" in page_of(out, "NL")
    status = night(**halved, zone=THREE)
    assert [own.state for own in status.zones.values()] == ["bad input", "ok", "ok"]
    assert on_site(out, "DE-LU") == expected("DE-LU")
    assert [2 * eur for eur in on_site(out, "PL")] == expected("PL")
    assert night(**halved, zone=THREE, restate=True).warnings == []
    assert "NL and DE-LU are not alike" not in page_of(out, "NL")


@pytest.mark.parametrize("trouble", ["an outage", "a surprise"])
def test_one_zones_download_holds_back_no_other(night, server, tmp_path, monkeypatch, trouble):
    if trouble == "an outage":
        server.script = dict.fromkeys(
            ["energy_charts", "smard"], lambda path: DOWN if "=NL" in path or "/256/" in path else None
        )
    else:
        _raise_for(monkeypatch, MarketJob, "run", lambda own: own.report.zone == "NL")
    add_zone(tmp_path, "NL", last="2025-10-25")
    settings = ri.load_settings(server.config(tmp_path / "s.toml", first_day="2025-10-24"))
    status = night(settings=settings, batteries="2h2c", markets="da", zone=THREE, fetch=True)
    assert [own.exit_code for own in status.zones.values()] == [0, 3 if trouble == "an outage" else 1, 0]
    assert status.late == {}
    assert status.zones["NL"].late == {"da": ["2025-10-26"]}
    assert on_site(tmp_path / "out", "PL") == expected("PL")


def test_a_zone_that_is_left_out_stays_and_is_seen_to_be_stale(night, out, tmp_path):
    write_market_data(tmp_path / "data/NL", prices_of("NL"), "2025-10-25", "2025-10-26", ["fcr"])
    night(zone=["DE-LU", "NL"], last_day="2025-10-25")
    before = snapshot(out / "site/NL")
    assert b"2025-10-24,fcr,no prices" in before["gaps.csv"]
    assert not night(last_day="2025-10-25").site_rebuilt
    assert snapshot(out / "site/NL") == before
    status = night()
    assert status.exit_code == 0
    assert status.zones["NL"].state == "stale"
    assert status.zones["NL"].latest_day["da"] == "2025-10-25"
    assert "add --zone NL" in status.warnings[0]
    assert "is stale: it has no values after 2025-10-25" in page_of(out, "NL")
    assert "Netherlands (NL) is stale: it has no values after 2025-10-25." in figures_of(out)["notes"]
    assert all(snapshot(out / "site/NL")[name] == before[name] for name in ("daily.csv", "gaps.csv"))
    assert "NL" in set(pd.read_csv(out / "site/zones.csv")["zone"])
    assert not night().site_rebuilt
    night(zone="NL")
    assert "is stale" not in page_of(out, "NL")
    assert on_site(out, "NL") == expected("NL")


def test_a_market_that_a_zone_lacks_or_lacked_is_neither_a_gap_nor_late(night, out, tmp_path):
    assert night(zone=THREE, markets=["da", "afrr", "mix"]).exit_code == 0
    assert [(out / "site" / zone / "gaps.csv").read_text().count("\n") for zone in ("NL", "PL")] == [1, 1]
    assert night(zone=THREE, markets="fcr").exit_code == 0
    with pytest.raises(ri.InputError, match=r"Poland .* has no prices for fcr"):
        night(zone="PL", markets="fcr")

    add_zone(tmp_path, "CZ", "2025-09-02", "2025-09-06")
    write_market_data(tmp_path / "data/CZ", prices_of("CZ"), "2025-09-05", "2025-09-06", ["afrr"])
    status = night(zone="CZ", first_day="2025-09-02", last_day="2025-09-06")
    assert status.zones["CZ"].late == {"afrr": ["2025-09-04"], "mix": ["2025-09-04"]}
    assert set(pd.read_csv(out / "site/CZ/gaps.csv")["day"]) == {"2025-09-04"}


def test_a_zone_that_repeats_anothers_prices_is_warned_of_until_that_ends(night, out, tmp_path):
    add_zone(tmp_path, "NL", "2025-10-06")
    assert night(zone="NL", markets="da").warnings == []
    add_zone(tmp_path, "BE", "2025-10-06", source="NL")
    assert notice_in(night(zone="NL", markets="da"), "repeats_zone").zone == "NL"
    assert "repeat those of BE" in page_of(out, "NL")
    shutil.rmtree(tmp_path / "data/BE")
    night(zone="NL", markets="da")
    assert "repeat those" not in page_of(out, "NL")


def test_a_zone_without_an_open_licence_comes_from_own_files_and_says_so(night, server, tmp_path):
    add_zone(tmp_path, "FI")
    settings = ri.load_settings(server.config(tmp_path / "s.toml", first_day="2025-10-24"))
    status = night(settings=settings, batteries="2h2c", zone="FI", fetch=True)
    assert status.exit_code == 0
    assert server.requests == []
    assert "no_open_licence" in [notice.code for notice in status.zones["FI"].notices]
    assert "have no open licence" in page_of(tmp_path / "out", "FI")
    status = night(settings=settings, batteries="2h2c", zone=["DE-LU", "FI"], markets="da", fetch=True)
    assert status.exit_code == 0


def test_a_day_is_withdrawn_from_one_zone_only(night, out, cli):
    night(zone=THREE, markets="da")
    before = published(out)
    for request in ({"withdraw": "2025-10-25", "reason": "wrong"}, {"reinstate": "2025-10-25"}):
        with pytest.raises(ri.InputError) as refusal:
            night(zone="all", **request)
        assert refusal.value.notice.code == "one_zone_only"
    assert published(out) == before
    status = night(zone="NL", markets="da", withdraw="2025-10-25", reason="wrong")
    assert status.exit_code == 0
    assert status.withdrawn_values == 0
    assert status.zones["NL"].withdrawn_values == 1
    assert night(zone="all", markets="da").exit_code == 0
    daily = pd.read_csv(io.StringIO(cli("history", out, "--zone", "all").out))
    assert daily.groupby("zone")["da_eur_per_mw"].count().to_dict() == {"DE-LU": 3, "NL": 2, "PL": 3}
    assert [len(ri.read_restatements(out, zone=zone)) for zone in (None, "nl", THREE)] == [0, 1, 1]
    assert list(ri.read_published(out / "site/PL")["da_eur_per_mw"]) == expected("PL")
    assert "nothing has been published yet for BE" in cli("history", out, "--zone", "BE").err


@pytest.mark.usefixtures("real_workbook")
def test_each_zones_day_sheet_has_its_own_prices(night, out, cli):
    assert night(zone=["NL", "PL"], markets="da", day_sheet="2025-10-25").warnings == []
    for zone in ("NL", "PL"):
        assert "Day" in openpyxl.load_workbook(out / "site" / zone / "revenue-index.xlsx").sheetnames
        day = open_results(out).zones[zone].day("2025-10-25", "2h2c", None, None)
        assert list(day.daily["da_eur_per_mw"]) == expected(zone, "da", "2025-10-25", "2025-10-25")
    assert cli("report", out).code == 0
    assert (out / "report/PL/daily.csv").exists()
    with pytest.raises(ri.InputError, match="it holds NL, PL"):
        ri.read_published(out)


@pytest.mark.parametrize("command", [["publish", "--no-fetch", "--to", "2025-10-26"], ["run"]], ids=lambda c: c[0])
def test_rerun_covers_every_zone(out, cli, tmp_path, command):
    options = ["--data", tmp_path / "data", "--out", out, "--battery", "2h2c", "--market", "da"]
    assert cli(*command, *options, "--zone", "all").code == 0
    assert list(open_results(out).summaries()) == THREE
    other_zone = write(tmp_path / "s.toml", 'zone = "FR"')
    assert "all 9 values in 3 zones came out the same" in cli("rerun", out, "--config", other_zone).out
    correct(tmp_path / "data/PL/da/prices.csv", "2025-10-25", by=-300)
    again = ri.rerun(out)
    assert list(again.moved["zone"]) == ["PL"]
    assert again.differences == ["the input PL/da/prices.csv has changed (PL)"]
    code, text, _ = cli("rerun", out)
    assert code == 1
    assert text.splitlines()[-1].split()[:2] == ["PL", "2025-10-25"]
    assert [cli("rerun", out, "--zone", zone).code for zone in ("NL", "PL", "FR")] == [0, 1, 2]
    assert ri.rerun(out, ri.load_prices(tmp_path / "data")).zones == ["DE-LU"]


def test_markets_on_request_are_stored_and_a_running_day_waits(night, generated, tmp_path, monkeypatch):
    out, markets = tmp_path / "out", ["ida2", "id3", "tb", "afrr_energy"]
    write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26", ["ida2", "id3", "afrr_energy"])
    assert ",\n" in (tmp_path / "data/afrr_energy/prices.csv").read_text()
    monkeypatch.setattr(calendar, "now", lambda: datetime.fromisoformat("2025-10-26T09:00Z"))
    status = night(markets=markets, last_day=None)
    assert status.exit_code == 0
    assert status.latest_day["tb"] == "2025-10-26"
    assert status.latest_day["afrr_energy"] == "2025-10-25"
    assert "2025-10-26,afrr_energy,the day has not ended" in (out / "site/gaps.csv").read_text()
    monkeypatch.setattr(calendar, "now", lambda: datetime.fromisoformat("2025-10-27T03:00Z"))
    assert night(markets=markets, last_day=None).new_values == 1
    assert [on_site(out, "DE-LU", market) for market in markets] == [expected("DE-LU", market) for market in markets]
    assert ri.rerun(out).identical
    assert ri.rerun(out).differences == []


def test_activation_prices_without_a_token_are_late_and_the_night_says_how_to_get_one(
    night, server, tmp_path, monkeypatch
):
    settings = ri.load_settings(server.config(tmp_path / "s.toml", first_day="2025-10-24"))
    options = {"settings": settings, "batteries": "2h2c", "fetch": True}
    assert "afrr_energy" not in json.dumps(night(**options).warnings + list(status_of(tmp_path / "out")["late"]))
    status = night(**options, markets=["da", "afrr_energy"])
    assert status.exit_code == 3
    assert list(status.late) == ["afrr_energy"]
    assert "A token is free" in status.warnings[0]
    monkeypatch.setenv("ENTSOE_API_KEY", "SECRET")
    assert night(**options, markets=["da", "afrr_energy"]).exit_code == 0
    assert on_site(tmp_path / "out", "DE-LU", "afrr_energy") == expected("DE-LU", "afrr_energy")


@pytest.mark.parametrize("rest", ["NL", "all"])
@pytest.mark.parametrize("dropped", ["DE-LU", "PL"])
def test_any_zone_can_be_dropped_for_good(night, out, tmp_path, dropped, rest):
    night(zone=[dropped, "NL"], markets="da", last_day="2025-10-25")
    for folder in ("da", "fcr", "afrr", "PL"):
        shutil.rmtree(tmp_path / "data" / folder)
    (out / ("index.sqlite" if dropped == "DE-LU" else "index-PL.sqlite")).unlink()
    shutil.rmtree(out / "site" / dropped, ignore_errors=True)
    assert night(zone=rest, markets="da").state == "ok"
    assert set(pd.read_csv(out / "site/zones.csv")["zone"]) == {"NL"}
    assert list(pd.read_csv(out / "site/zones.csv")["days"]) == [3]
    assert not (out / "site/daily.csv").exists()
    assert night(zone=rest, markets="da").warnings == []


def test_the_tables_of_a_dropped_top_zone_are_kept_aside(night, out):
    night(zone=["DE-LU", "NL"], markets="da")
    daily = (out / "site/daily.csv").read_bytes()
    (out / "index.sqlite").unlink()
    assert "To drop the zone, leave it out" in night(zone=["DE-LU", "NL"], markets="da").errors[0]
    assert notice_in(night(zone="NL", markets="da"), "zone_dropped").zone == "DE-LU"
    assert (out / "dropped-DE-LU/daily.csv").read_bytes() == daily


def test_the_first_run_says_once_what_smard_has_asked(night, out, tmp_path):
    lines = []
    assert SMARD.reservation in night(markets="da", log=lines.append).notes
    assert f"note: {SMARD.reservation}" in lines
    assert night(markets="da").notes == []
    to_format_1(out)
    assert night(markets="da").notes == [SMARD.reservation]
    assert night(markets="da", zone=THREE).notes == [SMARD.reservation]
    add_zone(tmp_path, "ES")
    assert night(markets="da", zone="ES").notes == []
