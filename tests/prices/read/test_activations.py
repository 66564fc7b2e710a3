"""Prices of activated aFRR, in which an empty quarter is no gap."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import revenue_index as ri
from revenue_index import calendar
from revenue_index.config import FileSettings
from revenue_index.prices.quality import doubtful_days
from revenue_index.prices.read.file import read_file
from revenue_index.prices.read.plain_csv import read_csv
from revenue_index.prices.read.plan import FilePlan
from revenue_index.zones import GERMANY
from tests.helpers import write
from tests.stand_in import a84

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
    np.testing.assert_array_equal(read_csv(text_of(calls), MARKET, FilePlan()).values, calls)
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


def test_the_native_document_equals_the_plain_table(shared, real, tmp_path):
    (path,) = (shared / "native").glob("entsoe/A84*")
    rows = read_file(path, MARKET, FileSettings(), GERMANY)
    assert np.isfinite(rows.values).sum(axis=0).tolist() == [88, 40]
    np.testing.assert_array_equal(rows.values, real[MARKET].values[np.isin(real[MARKET].start_s, rows.start_s)])
    assert not len(loaded(tmp_path, a=path.read_bytes()).days)


def test_an_omitted_point_repeats_only_within_its_period(tmp_path):
    periods = [(0, "2025-01-15T00:15Z", 3, {1: 80.5, 3: 91}), (1, "2025-01-15T00:30Z", 3, {1: -7})]
    path = write(tmp_path / "a.xml", a84("2025-01-15T00:00Z", "2025-01-15T01:30Z", periods))
    up, down = np.nan_to_num(read_file(path, MARKET, FileSettings(), GERMANY).values).T.tolist()
    assert (up, down) == ([0, 80.5, 80.5, 91, 0, 0], [0, 0, -7, -7, -7, 0])
    with pytest.raises(ri.InputError, match="Move it to the folder afrr_energy"):
        read_file(path, "afrr", FileSettings(), GERMANY)


def utc_day(day, **options):
    start = pd.Timestamp(day, tz="UTC")
    return a84(start, start + pd.Timedelta("1D"), [(0, start, 70, {1: 90, 60: 95}), (1, start, 9, {1: 5})], **options)


def test_a_local_day_needs_both_of_its_utc_days_and_a_document_made_after_its_end(tmp_path):
    assert not len(loaded(tmp_path, a=utc_day("2025-01-15")).days)
    assert loaded(tmp_path, b=utc_day("2025-01-14")).days.astype(str).tolist() == ["2025-01-15"]
    assert not len(loaded(tmp_path, a=utc_day("2025-01-15", created="2025-01-15T18:00:00Z")).days)


@pytest.mark.parametrize(
    ("options", "words"), [({"area": "10YNL----------L"}, "Netherlands"), ({"business": "A97"}, "another reserve")]
)
def test_another_areas_or_reserves_document_is_refused(tmp_path, options, words):
    with pytest.raises(ri.InputError, match=words):
        loaded(tmp_path, a=utc_day("2025-01-15", **options))


@pytest.mark.parametrize(
    "headings",
    [
        ["aFRR up [EUR/MWh]", "aFRR down [EUR/MWh]"],
        ["Arbeitspreis pos (€/MWh)", "Arbeitspreis neg (€/MWh)"],
        ["aFRR activation price (+) EUR/MWh", "aFRR activation price (-) EUR/MWh"],
    ],
)
def test_a_users_table_is_read_beside_capacity_prices_and_volumes(tmp_path, calls, headings):
    table = calls.set_axis(headings, axis=1)
    np.testing.assert_array_equal(loaded(tmp_path, a=text_of(table)).values, calls)
    others = ["aFRR pos [EUR/MW/h]", "aFRR neg [EUR/MW/h]", "Volume up [MWh]", "Volume down [MWh]"]
    np.testing.assert_array_equal(loaded(tmp_path, a=text_of(table.assign(**dict.fromkeys(others, 7.5)))).values, calls)
    with pytest.raises(ri.InputError):
        read_file(write(tmp_path / "b.csv", text_of(table)), "afrr", FileSettings(), GERMANY)


def test_a_row_for_each_direction_is_read_across_the_repeated_hour(tmp_path, generated):
    day = generated.table(MARKET).set_index("start").loc["2025-10-26"].set_axis(["Up", "Down"], axis=1)
    long = day.tz_localize(None).rename_axis("Time (CET/CEST)").melt(var_name="Direction", ignore_index=False)
    long = long.rename(columns={"value": "Price (EUR/MWh)"}).assign(**{"Reserve Type": "aFRR"})
    np.testing.assert_array_equal(loaded(tmp_path, a=long.to_csv()).values, day)


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        (["pos_eur_per_mw_h", "neg_eur_per_mw_h"], "Move it to the folder afrr"),
        (["aFRR capacity pos [EUR/MWh]", "aFRR capacity neg [EUR/MWh]"], "Move it to the folder afrr"),
        (["Activated up [MWh]", "Activated down [MWh]"], "holds a price"),
    ],
)
def test_capacity_prices_and_volumes_are_refused(tmp_path, calls, headings, words):
    with pytest.raises(ri.InputError, match=words):
        loaded(tmp_path, a=text_of(calls.set_axis(headings, axis=1)))


def test_capacity_prices_on_every_quarter_are_refused_whatever_their_headings(tmp_path, calls, generated):
    blocks = generated.table("afrr").set_index("start").reindex(calls.index, method="ffill")
    with pytest.raises(ri.InputError, match="only from one four-hour block to the next"):
        loaded(tmp_path, a=text_of(blocks.set_axis(calls.columns, axis=1)))


def test_zeros_for_empty_cells_and_a_lacking_direction_are_doubted(tmp_path, calls):
    assert "in place of empty cells" in str(doubtful_days(loaded(tmp_path, a=text_of(calls.fillna(0)))))
    assert "one direction" in str(doubtful_days(loaded(tmp_path, a=text_of(calls.assign(neg_eur_per_mwh=np.nan)))))
