"""Prices of activated aFRR, in which an empty quarter is no gap."""

from datetime import UTC, datetime

import numpy as np
import pytest

import revenue_index as ri
from revenue_index import calendar
from revenue_index.prices.plain import read_exact
from tests.helpers import write

MARKET = "afrr_energy"


@pytest.fixture
def calls(generated):
    table = generated.table(MARKET).set_index("start").loc["2025-03-29":"2025-03-31"].copy()
    table.iloc[[0, -1]] = [[90.5, np.nan], [np.nan, -4.0]]
    table.iloc[10:14] = np.nan
    return table


def text_of(table):
    return table.set_axis(table.index.map(lambda start: start.isoformat(timespec="minutes"))).to_csv(
        lineterminator="\n"
    )


def loaded(folder, **files):
    for name, content in files.items():
        write(folder / MARKET / f"{name}.csv", content)
    return ri.load_prices(folder, markets=MARKET)[MARKET]


def test_empty_cells_take_the_fast_path_and_survive_convert(tmp_path, calls, cli):
    np.testing.assert_array_equal(read_exact(MARKET, text_of(calls).encode()).values, calls)
    prices = loaded(tmp_path, a=text_of(calls))
    assert prices.counts.tolist() == [96, 92, 96]
    converted = cli("convert", tmp_path / MARKET / "a.csv", "--market", MARKET).out
    assert converted.count("\n") == 1 + len(calls)
    assert loaded(tmp_path, a=converted).day_hashes() == prices.day_hashes()
    assert ri.make_prices(afrr_energy=calls.reset_index())[MARKET].day_hashes() == prices.day_hashes()
    assert loaded(tmp_path, a=text_of(calls.fillna(0))).day_hashes()[0] != prices.day_hashes()[0]


def test_empty_quarters_may_be_left_out(tmp_path, calls):
    np.testing.assert_array_equal(loaded(tmp_path, a=text_of(calls.dropna(how="all"))).values, calls)


def test_a_day_at_a_files_edge_is_complete_only_with_the_next_file(tmp_path, calls):
    prices = loaded(tmp_path, a=text_of(calls.iloc[4:]))
    assert prices.incomplete == {np.datetime64("2025-03-29"): "no row for 4 of 96 quarters, the first at 00:00"}
    np.testing.assert_array_equal(loaded(tmp_path, b=text_of(calls.iloc[:4])).values, calls)


@pytest.mark.parametrize(("priced", "days"), [(48, 3), (47, 2)])
def test_a_day_needs_a_price_in_half_of_its_quarters(tmp_path, calls, priced, days):
    calls.iloc[:96] = np.nan
    calls.iloc[:priced, 1] = 20.0 + np.arange(priced)
    assert len(loaded(tmp_path, a=text_of(calls)).days) == days


def test_a_running_day_is_not_complete(tmp_path, calls, monkeypatch):
    monkeypatch.setattr(calendar, "now", lambda: datetime(2025, 3, 31, 21, 50, tzinfo=UTC))
    assert loaded(tmp_path, a=text_of(calls)).incomplete == {np.datetime64("2025-03-31"): "the day has not ended"}


def test_an_empty_cell_gives_way_to_another_files_price_but_two_prices_conflict(tmp_path, calls):
    np.testing.assert_array_equal(
        loaded(tmp_path, a=text_of(calls.assign(neg_eur_per_mwh=np.nan)), b=text_of(calls)).values, calls
    )
    with pytest.raises(ri.InputError, match="disagree at 2025-03-29T00:00"):
        loaded(tmp_path, a=text_of(calls + 1))


def test_the_real_activation_prices_give_the_check_values(real):
    daily = ri.compute(real, None, MARKET, first_day="2025-01-01", last_day="2025-12-31").daily
    sums = daily.groupby("battery")[f"{MARKET}_eur_per_mw"].sum()
    assert sums.round(2).tolist() == [25865.96, 45343.11, 46801.44, 70900.09]
