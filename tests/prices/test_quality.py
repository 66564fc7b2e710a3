"""Which complete days are hard to believe."""

import numpy as np
import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.quality import ALL_ZERO, doubtful_days, download_doubts
from tests.helpers import starts, write


def ramp(changes=(), day="2025-11-05", step="15min"):
    """Prices that rise from 130 by 0.5 a product, but for each (first, end, price)."""
    index = starts(day, step=step)
    series = pd.Series(130 + 0.5 * np.arange(len(index)), index)
    for first, end, price in changes:
        series.iloc[first:end] = price
    return series


def doubts_of(series, market="da"):
    return list(doubtful_days(ri.make_prices(**{market: series})[market]))


@pytest.mark.parametrize("market", ["da", "ida1", "id3"])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([(0, 96, 0)], "all prices are zero"),
        ([(0, 96, 55)], "only a few different prices"),
        ([(4, 96, 0)], "half of the prices"),
        ([(0, 8, 0)], "a run of zeros"),
        ([(41, 45, 0)], "a run of zeros"),
        ([(88, 96, 0)], "a run of zeros"),
        ([(39, 49, 20), (40, 48, 0), (48, 49, 51)], "a run of zeros"),
        ([(64, 96, 77)], "one price for many hours"),
    ],
)
def test_a_placeholder_gets_one_doubt(market, changes, words):
    (doubt,) = doubts_of(ramp(changes), market)
    assert words in doubt


@pytest.mark.parametrize(
    "changes",
    [
        [(41, 44, 0)],
        [(39, 48, 100), (40, 47, 0)],
        [(29, 63, 50), (30, 62, 0)],
        [(39, 49, -150), (40, 48, 0)],
        [(65, 96, 77)],
        [(72, 76, 4000)],
    ],
)
def test_true_zeros_plateaus_and_spikes_raise_no_doubt(changes):
    assert doubts_of(ramp(changes)) == []


@pytest.mark.parametrize("day", ["2025-03-30", "2025-06-04", "2024-10-27"])
def test_thirteen_different_prices_are_enough(day):
    hours = ramp(day=day, step="h")
    assert doubts_of(130 + hours % 6.5) == []
    assert "few different" in doubts_of(130 + hours % 6)[0]


def test_a_run_of_zeros_is_judged_within_its_own_day():
    evening = ramp([(87, 88, 9), (88, 96, 0)], "2025-11-04")
    morning = ramp([(0, 8, 0), (8, 9, 9)], "2025-11-06")
    assert doubts_of(pd.concat([evening, ramp(), morning])) == []


@pytest.mark.parametrize("market", ["da", "id1", "afrr", "afrr_energy"])
def test_no_days_raise_no_doubt(market):
    assert download_doubts(MarketPrices.empty(market, "DE-LU")) == ({}, {})


def test_no_true_german_day_is_doubted(real):
    for market, prices in real.markets.items():
        placeholders, unusual = download_doubts(prices)
        assert (set(placeholders) - {ALL_ZERO}, unusual) == (set(), {}), market


def test_a_block_of_zeros_in_a_file_is_warned_of(shared, tmp_path):
    write(tmp_path / "da/prices.csv", (shared / "faults/mended/zero_block.csv").read_bytes())
    assert "da, 2025-11-05: a run of zeros" in " ".join(ri.compute(ri.load_prices(tmp_path), "2h2c", "da").warnings)
