"""Fixtures for downloads from the loopback stand-in."""

import numpy as np
import pytest

import revenue_index as ri
from tests.stand_in import OLDER_DA_SOURCES


@pytest.fixture
def fetch(server, tmp_path):
    """Download for Germany. Unless a test names other sources, day-ahead starts with SMARD."""

    def run(first, last, markets="da", da_sources=OLDER_DA_SOURCES, **changes):
        settings = ri.Settings(fetch=server.fetch_settings(da_sources=da_sources, **changes))
        reports = ri.fetch(tmp_path / "data", markets, settings=settings, first_day=first, last_day=last)
        return reports[0] if isinstance(markets, str) else reports

    return run


@pytest.fixture
def has(tmp_path, generated):
    def check(market, days):
        found = ri.load_prices(tmp_path / "data")[market]
        expected = generated[market].on(found.days)
        return (
            len(found.days) == days
            and np.array_equal(found.start_s, expected.start_s)
            and np.array_equal(found.values, expected.values)
        )

    return check


@pytest.fixture
def token(monkeypatch):
    monkeypatch.setenv("ENTSOE_API_KEY", "SECRET")
