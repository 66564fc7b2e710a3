"""streams.csv, price_statistics.csv and bids.csv in a result folder."""

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.results.folder import ResultFolder


@pytest.fixture(scope="module")
def result(generated):
    batteries = {"=b": ri.Battery(), "007": ri.Battery(energy_mwh=3)}
    return ri.compute(generated, batteries, ["da", "mix", "backtest"], first_day="2025-01-30", last_day="2025-02-02")


def test_they_read_back_as_computed_also_after_a_spreadsheet_has_sorted_and_saved_them(result, tmp_path):
    ri.write_result(result, tmp_path)
    path = tmp_path / "streams.csv"
    table = pd.read_csv(path, dtype={"battery": str}, parse_dates=["month_end"]).sort_values("eur_per_mw")
    table.assign(month="Jan-25").to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y", index=False)

    summary = ResultFolder(tmp_path).summary()
    pd.testing.assert_frame_equal(summary.streams, result.streams.loc[table.index].reset_index(drop=True))
    pd.testing.assert_frame_equal(summary.price_statistics, result.price_statistics)


@pytest.mark.parametrize(
    ("name", "column", "value"),
    [
        ("streams.csv", "volume_per_mw", 1.5),
        ("streams.csv", "stream", "wholesale"),
        ("streams.csv", "month_end", "2025-03-31"),
        ("price_statistics.csv", "da_mean_eur_per_mwh", 1.5),
        ("price_statistics.csv", "month_end", "2025-03-31"),
        ("bids.csv", "accepted", 99),
        ("bids.csv", "day", "2025-03-01"),
    ],
)
def test_a_changed_cell_is_refused_even_if_the_rows_keep_their_order(result, tmp_path, name, column, value):
    ri.write_result(result, tmp_path)
    path = tmp_path / name
    table = pd.read_csv(path, dtype={"battery": str})
    order = [key for key in ("month_end", "day", "battery", "market", "stream") if key in table]
    as_read = table.replace({"battery": {"'=b": "=b"}})
    table.loc[as_read.sort_values(order).index[-1], column] = value
    table.to_csv(path, index=False)

    with pytest.raises(ri.InputError) as refusal:
        ResultFolder(tmp_path).summary()
    assert (refusal.value.notice.code, refusal.value.notice.file) == ("changed_values", str(path))


@pytest.mark.parametrize(("market", "has_streams", "has_statistics"), [("tb", False, True), ("id1", True, False)])
def test_a_result_without_rows_for_one_of_them_reads_back(generated, tmp_path, market, has_streams, has_statistics):
    ri.write_result(ri.compute(generated, "2h2c", market, last_day="2025-01-02"), tmp_path)
    summary = ResultFolder(tmp_path).summary()
    assert (len(summary.streams) > 0, len(summary.price_statistics) > 0) == (has_streams, has_statistics)
