"""Which market is downloaded from where."""

import pytest

import revenue_index as ri
from revenue_index.prices.fetch.sources import has_source
from revenue_index.zones import GERMANY


@pytest.mark.parametrize(("intraday", "expected"), [(False, "da fcr afrr tb"), (True, "da ida1 id1 fcr afrr cross tb")])
def test_a_market_has_a_source_if_all_its_prices_have_one(intraday, expected):
    settings = ri.Settings(fetch={"intraday": intraday})
    markets = ["da", "ida1", "id1", "fcr", "afrr", "cross", "ida2", "id3", "tb"]
    assert [market for market in markets if has_source(market, settings, GERMANY)] == expected.split()


def test_a_market_without_a_source_is_asked_of_no_other(server, tmp_path):
    settings = ri.Settings(fetch=server.fetch_settings(intraday=True))
    assert ri.fetch(tmp_path, ["ida2", "id3"], settings=settings, first_day="2025-11-03", last_day="2025-11-04") == []
    assert not server.requests


@pytest.mark.parametrize(("markets", "code"), [(["ida2"], 2), (["ida2", "fcr"], 0)])
def test_a_named_market_without_a_source_is_explained(cli, server, tmp_path, markets, code):
    named = [word for market in markets for word in ("--market", market)]
    span = ["--from", "2025-11-03", "--to", "2025-11-03"]
    outcome = cli("fetch", "--data", tmp_path, "--config", server.config(tmp_path / "s.toml"), *span, *named)
    assert (outcome.code, "IDA2 has no source" in outcome.err) == (code, True)


def test_a_missing_token_stops_only_the_day_ahead_market(fetch, has):
    da, fcr = fetch("2025-11-03", "2025-11-03", ["da", "fcr"], da_sources=["entsoe"])
    assert (da.failed, da.notices[0].code, fcr.failed, has("fcr", 1)) == (True, "no_token", False, True)
    with pytest.raises(ri.InputError, match="Set ENTSOE_API_KEY"):
        fetch("2025-11-03", "2025-11-03", da_sources=["entsoe"])
