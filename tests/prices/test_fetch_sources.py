"""Which market is downloaded from where."""

import pytest

import revenue_index as ri
from revenue_index.prices.fetch.sources import has_source


@pytest.mark.parametrize(("intraday", "expected"), [(False, "da fcr afrr tb"), (True, "da ida1 id1 fcr afrr cross tb")])
def test_a_market_has_a_source_if_all_its_prices_have_one(intraday, expected):
    settings = ri.Settings(fetch={"intraday": intraday})
    markets = ["da", "ida1", "id1", "fcr", "afrr", "cross", "ida2", "id3", "tb"]
    assert [market for market in markets if has_source(market, settings)] == expected.split()


def test_a_market_without_a_source_is_asked_of_no_other(server, tmp_path):
    settings = ri.Settings(fetch=server.fetch_settings(intraday=True))
    assert ri.fetch(tmp_path, ["ida2", "id3"], settings=settings, first_day="2025-11-03", last_day="2025-11-04") == []
    assert not server.requests
