"""Downloading several zones, and activation prices."""

import json
from datetime import UTC, date, datetime

import numpy as np
import pytest

import revenue_index as ri
from revenue_index import calendar
from revenue_index.prices.fetch.sources import has_source
from revenue_index.zones import ZONES
from tests.helpers import noise, plain_text, write
from tests.stand_in import DOWN, a84

ENERGY_CHARTS_FIRST = ["energy_charts", "smard", "entsoe"]


@pytest.fixture
def fetch(server, tmp_path):
    """Download zones. Unless a test names other sources, day-ahead starts with Energy-Charts."""

    def run(zone, first="2025-11-03", last="2025-11-05", markets="da", da_sources=ENERGY_CHARTS_FIRST, **changes):
        settings = ri.Settings(fetch=server.fetch_settings(da_sources=da_sources, **changes))
        return ri.fetch(tmp_path, markets, settings=settings, first_day=first, last_day=last, zone=zone)

    return run


def own_days(folder, zone, market="da"):
    """The number of days in the zone's folder, all of which must be the zone's own."""
    found = ri.load_prices(folder, zone=zone)[market]
    assert found.day_hashes() == ri.generate_prices(zone=zone)[market].on(found.days).day_hashes()
    return len(found.days)


def publishers(folder, zone):
    return {file.publisher for file in ri.load_prices(folder, zone=zone).files}


def test_all_open_zones_get_their_own_prices_and_share_each_workbook(fetch, server, tmp_path):
    reports = fetch("all", "2025-10-01", "2025-10-31", None, da_sources=ri.Settings().fetch.da_sources)
    assert (len(reports), [report.problems for report in reports if report.problems]) == (18 + 9 + 3 + 3, [])
    assert [str(report) for report in reports[2:5]] == [
        "DE-LU afrr: 31 new and 0 corrected days",
        "DE-LU afrr_marginal: 31 new and 0 corrected days",
        "AT da: 31 new and 0 corrected days",
    ]
    assert server.counts() == {"energinet": 1, "smard": 10 * 6, "omie": 31 * 2, "regelleistung": 2}
    assert {own_days(tmp_path, report.zone, report.market) for report in reports} == {31}
    assert publishers(tmp_path, "PL") == {"Bundesnetzagentur | SMARD.de"}


def test_zones_share_a_servers_pace(fetch, server):
    fetch(["PL", "HU", "NO2"], pause_factor=0.005)
    assert np.diff([moment for _, _, moment in server.requests]).min() >= 0.15


@pytest.mark.parametrize("source", ["smard", "entsoe"])
def test_the_fallbacks_serve_hours_for_switzerland(fetch, server, tmp_path, token, source):
    (report,) = fetch("CH", da_sources=[source])
    assert (report.problems, own_days(tmp_path, "CH"), list(server.counts())) == ([], 3, [source])


def test_one_zones_trouble_holds_back_no_other(fetch, server, tmp_path):
    server.script = {
        "energy_charts": lambda target: DOWN if "bzn=BE" in target else None,
        "smard": DOWN,
    }
    belgian, dutch = fetch(["NL", "BE"])
    assert (belgian.failed, dutch.failed, own_days(tmp_path, "NL")) == (True, False, 3)
    assert {(notice.zone, notice.market) for notice in belgian.notices} == {("BE", "da")}
    assert belgian.problems[0].startswith("BE da,")


def test_a_server_that_is_down_for_three_zones_is_left_alone(fetch, server, tmp_path):
    server.script["energy_charts"] = DOWN
    reports = fetch(["AT", "BE", "NL", "FR", "PL"], retries=0)
    assert (server.counts()["energy_charts"], [len(report.new) for report in reports]) == (15, [3] * 5)


@pytest.mark.parametrize(("source", "last"), [("energy_charts", "2025-11-19"), ("smard", "2025-11-11")])
def test_another_zones_prices_are_never_filed(fetch, server, tmp_path, source, last):
    server.own_prices[source] = server.prices["da"]
    german, dutch = fetch(["DE-LU", "NL"], last=last, da_sources=[source])
    assert "repeats the prices in the folder of DE-LU" in dutch.problems[0]
    assert (list(dutch.missing), list(tmp_path.glob("NL/*/*"))) == (list(german.new), [])
    server.own_prices = {"energy_charts": server.prices["da"]}
    fetch("NL", last=last)
    assert own_days(tmp_path, "NL") == len(german.new)


def test_a_neighbour_may_share_a_few_days_and_a_twin_all(fetch, server):
    server.own_prices["energy_charts"] = server.prices["da"]
    assert [len(report.new) for report in fetch(["DK1", "DK2"])] == [3, 3]
    assert [len(report.new) for report in fetch(["LV", "LT"], "2025-12-01", "2025-12-20", private_use=True)] == [20, 20]


def test_true_days_hold_for_the_zone_that_they_name(fetch, server):
    server.zones["NL"]["da"].loc["2025-11-04"] = 0.0
    day = [date(2025, 11, 4)]
    (report,) = fetch("NL", true_days={"da": day})
    assert (len(report.missing), "list the day for NL/da" in report.problems[0]) == (1, True)
    assert len(fetch("NL", true_days={"nl/da": day})[0].new) == 1


def test_a_zone_without_an_open_licence_needs_the_users_word(cli, server, tmp_path):
    command = ["fetch", "--data", tmp_path, "--config", server.config(tmp_path / "s.toml"), "--zone", "FI"]
    command += ["--from", "2025-11-03", "--to", "2025-11-04"]
    refused = cli(*command)
    assert (refused.code, "--private-use" in refused.err, server.requests) == (2, True, [])
    assert not has_source("da", ri.Settings(), ZONES["FI"])
    assert "FI da: 2 new" in cli(*command, "--private-use").err
    assert publishers(tmp_path, "FI") == {"Energy-Charts (Fraunhofer ISE)"}


def test_own_files_of_a_closed_zone_do_not_fail_a_download_of_all(fetch, server, tmp_path):
    write(tmp_path / "FI/da/own.csv", plain_text(noise("2025-11-03")))
    report = fetch("all")[-1]
    assert (report.zone, report.failed, report.notices[0].code) == ("FI", False, "no_licence")
    assert not [path for path in server.asked("energy_charts") if "bzn=FI" in path]


def test_a_reply_that_states_other_terms_quietly_gives_way_to_the_next_source(fetch, server, tmp_path):
    server.licences["PL"] = "For private use only"
    (report,) = fetch("PL")
    assert report.problems == []
    assert publishers(tmp_path, "PL") == {"Bundesnetzagentur | SMARD.de"}


@pytest.mark.parametrize(
    ("stated", "quoted"),
    [
        ("", "no licence"),
        ("CC BY 4.0, but for non-commercial use only", "'CC BY 4.0, but for non-commercial use only'"),
        ("CC BY 4.0 (creativecommons.org/licenses/by/4.0) from Bundesnetzagentur | SMARD.de", None),
    ],
)
def test_terms_that_are_missing_or_have_more_words_are_quoted(fetch, server, stated, quoted):
    server.licences["PL"] = stated
    (report,) = fetch("PL")
    assert len(report.new) == 3
    assert [notice.code for notice in report.notices] == (["unusual_terms"] if quoted else [])
    assert all(quoted in notice.problem for notice in report.notices)


@pytest.mark.parametrize(("first", "has_failed"), [("2024-11-05", True), ("2025-11-01", False)])
def test_energy_charts_404_for_a_past_year_is_a_failure(fetch, server, first, has_failed):
    server.script["energy_charts"] = (404, "no content available")
    (report,) = fetch("PL", first, da_sources=["energy_charts"])
    assert (report.failed, len(server.requests)) == (has_failed, 1)


def test_an_activation_point_without_an_amount_has_no_price_and_carries_none_forward(fetch, server, tmp_path, token):
    start = "2025-11-02T23:00Z"
    points = {position: 50 + position for position in range(1, 97) if position != 4}
    document = a84(start, "2025-11-03T23:00Z", [(0, start, 96, points), (1, start, 96, {1: 20, 50: 30})])
    server.script["entsoe"] = (200, document.replace("<activation_Price.amount>53</activation_Price.amount>", ""))
    fetch(None, last="2025-11-03", markets="afrr_energy")
    upward = ri.load_prices(tmp_path)["afrr_energy"].price
    np.testing.assert_array_equal(upward[:5], [51, 52, np.nan, np.nan, 55])


def test_other_terms_are_named_where_no_other_source_has_the_day(fetch, server):
    server.licences["PL"] = "For private use only"
    server.withheld = {("smard", "2025-11-04")}
    (report,) = fetch("PL")
    assert [(notice.code, notice.days) for notice in report.notices] == [("other_terms", ("2025-11-04",))]
    assert report.needs_action


def test_the_second_version_of_the_api_states_its_terms_in_another_field(fetch, server):
    day = server.zones["PL"]["da"].loc["2025-11-03"]
    data = [{"timestamp": start.isoformat(), "values": {"day_ahead_price": price}} for start, price in day.items()]
    server.script["energy_charts"] = (200, json.dumps({"bidding_zone": "PL", "data": data, "license": "Private use"}))
    (report,) = fetch("PL", last="2025-11-03", da_sources=["energy_charts"])
    assert len(report.new) == 0
    assert report.notices[0].code == "other_terms"


def test_private_use_takes_an_open_zones_restricted_prices_only_as_a_last_resort(fetch, server, tmp_path):
    server.licences["PL"] = "For private use only"
    fetch("PL", private_use=True)
    assert publishers(tmp_path, "PL") == {"Bundesnetzagentur | SMARD.de"}

    server.requests.clear()
    fetch("PL", "2025-12-01", "2025-12-02", private_use=True, da_sources=["energy_charts"])
    assert publishers(tmp_path, "PL") == {"Bundesnetzagentur | SMARD.de", "Energy-Charts (Fraunhofer ISE)"}
    assert server.counts() == {"energy_charts": 1}

    result = ri.compute(ri.load_prices(tmp_path, zone="PL"), "2h2c", "da")
    assert [notice.file_name for notice in result.notices if notice.code == "restricted"] == [
        "PL/da/fetched-2025-12.csv"
    ]


@pytest.mark.parametrize("zone", ["FI", "PT"])
def test_a_zone_on_another_clock_gets_its_first_and_last_day(fetch, tmp_path, zone):
    (report,) = fetch(zone, private_use=True)
    assert len(report.missing) == 0
    assert own_days(tmp_path, zone) == 3


def test_five_minute_products_are_kept_as_means_and_credited_so(fetch, server, tmp_path):
    quarters = server.zones["NL"]["da"].loc["2025-11-03"]
    start_s = quarters.index.as_unit("s").asi8[:, None] + [0, 300, 600]
    price = quarters.to_numpy()[:, None] + [-3, 1, 2]
    reply = {"unix_seconds": start_s.ravel().tolist(), "price": price.ravel().tolist(), "license": "CC BY 4.0"}
    server.script["energy_charts"] = (200, json.dumps(reply))
    (report,) = fetch("NL", last="2025-11-03")
    assert own_days(tmp_path, "NL") == 1
    assert [notice.code for notice in report.notices] == ["shorter_products"]
    assert "now last 5 minutes" in report.problems[0]
    assert publishers(tmp_path, "NL") == {"Bundesnetzagentur | SMARD.de via Energy-Charts (as quarter-hour means)"}


@pytest.mark.parametrize("always_pads", [False, True])
def test_only_the_standard_products_activations_count(fetch, server, tmp_path, token, always_pads):
    server.always_pads = always_pads
    fetch(None, markets="afrr_energy")
    assert "standard_MarketProduct=A01" in server.asked("entsoe")[0]
    assert own_days(tmp_path, "DE-LU", "afrr_energy") == 3


def test_no_day_is_asked_for_from_before_a_zone_had_the_reserve(fetch):
    (report,) = fetch("CZ", "2025-09-01", "2025-09-05", "afrr")
    assert (report.new.astype(str).tolist(), len(report.missing)) == (["2025-09-04", "2025-09-05"], 0)


def test_activation_prices_are_fetched_in_utc_days_up_to_yesterday(fetch, server, tmp_path, token, monkeypatch):
    monkeypatch.setattr(calendar, "now", lambda: datetime(2025, 10, 28, 22, 30, tzinfo=UTC))
    report = fetch(None, "2025-10-25", None, "afrr_energy")[-1]
    assert (str(report), report.problems) == ("afrr_energy: 3 new and 0 corrected days", [])
    assert own_days(tmp_path, "DE-LU", "afrr_energy") == 3
    assert server.asked("entsoe")[0].endswith("periodStart=202510240000&periodEnd=202510280000")
    server.prices["afrr_energy"].loc["2025-10-26 12:00":"2025-10-26 15:00"] = np.nan
    assert fetch(None, "2025-10-25", None, "afrr_energy")[-1].corrected.astype(str).tolist() == ["2025-10-26"]


def test_activation_prices_without_a_token_say_how_to_get_one(fetch):
    da, calls = fetch(None, markets="afrr_energy")
    assert (da.failed, calls.needs_action, calls.notices[0].code) == (False, True, "no_token")
    assert "register at" in calls.notices[0].remedy
