"""streams.csv and price_statistics.csv in a result folder."""

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.results.folder import ResultFolder


@pytest.fixture(scope="module")
def result(generated):
    batteries = {"=b": ri.Battery(), "007": ri.Battery(energy_mwh=3)}
    return ri.compute(generated, batteries, ["da", "mix"], first_day="2025-01-30", last_day="2025-02-02")


def test_they_read_back_as_computed_also_after_a_spreadsheet_has_sorted_and_saved_them(result, tmp_path):
    ri.write_result(result, tmp_path)
    path = tmp_path / "streams.csv"
    table = pd.read_csv(path, dtype={"battery": str}, parse_dates=["month_end"]).sort_values("eur_per_mw")
    table.assign(month="Jan-25").to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y", index=False)

    summary = ResultFolder(tmp_path).summary()
    pd.testing.assert_frame_equal(summary.streams, result.streams.loc[table.index].reset_index(drop=True))
    pd.testing.assert_frame_equal(summary.price_statistics, result.price_statistics)


def test_a_changed_volume_is_refused(result, tmp_path):
    ri.write_result(result, tmp_path)
    path = tmp_path / "streams.csv"
    table = pd.read_csv(path, dtype={"battery": str})
    table.loc[0, "volume_per_mw"] += 1
    table.to_csv(path, index=False)

    with pytest.raises(ri.InputError) as refusal:
        ResultFolder(tmp_path).summary()
    assert (refusal.value.notice.code, refusal.value.notice.file) == ("changed_values", str(path))


@pytest.mark.parametrize(("market", "has_streams", "has_statistics"), [("tb", False, True), ("id1", True, False)])
def test_a_result_without_rows_for_one_of_them_reads_back(generated, tmp_path, market, has_streams, has_statistics):
    ri.write_result(ri.compute(generated, "2h2c", market, last_day="2025-01-02"), tmp_path)
    summary = ResultFolder(tmp_path).summary()
    assert (len(summary.streams) > 0, len(summary.price_statistics) > 0) == (has_streams, has_statistics)
