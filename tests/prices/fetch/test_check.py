"""`fetch --check` tries each source, and stores nothing."""

import json

import pytest

import revenue_index as ri
from revenue_index.prices.fetch import check
from revenue_index.prices.fetch.check import KNOWN_DAY, KNOWN_SUMS


@pytest.fixture
def run_check(cli, server, tmp_path, monkeypatch):
    monkeypatch.setattr(check, "KNOWN_SUMS", server.known_sums())
    monkeypatch.chdir(tmp_path)
    return lambda *more, **changes: cli(
        "fetch", "--check", "--config", server.config(tmp_path / "s.toml", **changes), *more
    )


def failures(outcome):
    return [line for line in outcome.out.splitlines() if line.startswith("FAILED")]


def test_every_allowed_source_gets_one_request_and_nothing_is_stored(run_check, server, tmp_path, token):
    outcome = run_check("--intraday")
    assert outcome.code == 0, outcome
    assert server.counts() == {
        "energinet": 1,
        "smard": 1,
        "energy_charts": 1,
        "entsoe": 1,
        "energy_charts_files": 1,
        "regelleistung": 2,
    }
    assert all(line.endswith("the prices are the expected ones.") for line in outcome.out.splitlines())
    assert "via Energy-Charts: HTTP 200; licence 'CC BY 4.0 from" in outcome.out
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]


def test_a_source_that_the_settings_do_not_allow_is_not_asked(run_check, server):
    assert run_check("--market", "da", da_sources=["smard", "entsoe"]).code == 0
    assert server.counts() == {"smard": 1}


def test_a_changed_unit_fails(run_check, server):
    server.own_prices["smard"] = server.prices["da"] / 10
    outcome = run_check("--market", "da")
    (line,) = failures(outcome)
    assert outcome.code == 1
    assert "SMARD.de: HTTP 200" in line
    assert "0.1 times as much, so their unit may have changed" in line


def test_a_changed_unit_that_the_reply_names_is_converted_and_said(run_check, server):
    day = server.prices["da"].loc[KNOWN_DAY][::4]
    reply = {"unix_seconds": day.index.as_unit("s").asi8.tolist(), "price": (day / 1000).tolist(), "unit": "EUR/kWh"}
    server.script["energy_charts"] = (200, json.dumps(reply))
    outcome = run_check("--market", "da")
    assert outcome.code == 0
    assert "converted from EUR/kWh" in outcome.out


def test_another_zones_prices_fail(run_check, server):
    server.own_prices["smard"] = server.prices["da"]
    (line,) = failures(run_check("--market", "da", "--zone", "NL"))
    assert line.endswith("They are those of DE-LU.")


@pytest.mark.parametrize("source", ["energinet", "smard", "energy_charts", "regelleistung"])
@pytest.mark.parametrize("reply", [(404, "not found"), (200, "<html>We have moved</html>")], ids=["404", "a web page"])
def test_a_moved_address_fails(run_check, server, source, reply):
    server.script[source] = reply
    outcome = run_check("--market", "da", "--market", "fcr")
    (line,) = failures(outcome)
    assert outcome.code == 1
    assert f"HTTP {reply[0]};" in line


def test_a_redirect_is_followed_and_named(run_check, server):
    day = f"start={KNOWN_DAY}&end={KNOWN_DAY}"
    server.script["energy_charts"] = [(301, "", {"Location": f"{server.url}/price?bzn=DE-LU&{day}"})]
    outcome = run_check("--market", "da")
    assert outcome.code == 0
    assert "HTTP 200, after a redirect to 127.0.0.1" in outcome.out


def test_other_terms_fail_and_are_shown(run_check, server):
    server.licences["DE-LU"] = "For private use only"
    (line,) = failures(run_check("--market", "da"))
    assert "licence 'For private use only'" in line


def test_a_zone_without_a_known_sum_passes_and_says_so(run_check):
    outcome = run_check("--market", "da", "--zone", "PT")
    assert outcome.code == 0
    assert "No sum is known" in outcome.out


def test_energinet_is_asked_once_for_a_day_that_it_has(run_check, server):
    outcome = run_check("--market", "da", "--zone", "all", da_sources=["energinet"])
    (request,) = server.asked("energinet")
    assert "start=2025-10-13T22" in request
    assert (outcome.code, len(outcome.out.splitlines())) == (0, 6)
    assert "DE-LU da, Energinet: HTTP 200; no licence stated; the prices are the expected ones." in outcome.out


def test_a_zone_without_any_source_fails(run_check, server):
    assert "--private-use" in failures(run_check("--zone", "FI"))[0]
    assert server.requests == []


@pytest.mark.parametrize(("day", "zone"), [(day, zone) for day in KNOWN_SUMS for zone in KNOWN_SUMS[day]["da"]])
def test_the_known_sums_are_those_of_the_real_prices(shared, day, zone):
    expected = {market: sums[zone] for market, sums in KNOWN_SUMS[day].items() if zone in sums}
    prices = ri.load_prices(shared / "market_data", zone=zone)
    found = {market: prices.table(market).set_index("start").loc[day].sum().sum() for market in expected}
    assert found == pytest.approx(expected, abs=0.005)
