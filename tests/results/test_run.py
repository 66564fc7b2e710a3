"""`ri.run` does in Python what the command does for one zone or several."""

import pandas as pd
import pytest

import revenue_index as ri
from tests.helpers import snapshot, write_market_data


@pytest.fixture
def data(tmp_path, generated):
    write_market_data(tmp_path / "data", generated, "2025-03-01", "2025-03-10", ["da", "fcr"])
    write_market_data(tmp_path / "data/NL", ri.generate_prices(zone="NL"), "2025-03-04", "2025-03-12", ["da", "fcr"])
    write_market_data(tmp_path / "data/PL", ri.generate_prices(zone="PL"), "2025-02-01", "2025-02-02", ["da"])
    return tmp_path / "data"


@pytest.mark.parametrize("zone", ["all", "NL"])
def test_it_writes_what_the_command_writes(cli, data, tmp_path, zone):
    ri.run(data, tmp_path / "python", "2h1c", ["da", "fcr"], zone=zone)
    options = ["--battery", "2h1c", "--market", "da", "--market", "fcr", "--zone", zone]
    assert cli("run", "--data", data, "--out", tmp_path / "command", *options).code == 0
    assert snapshot(tmp_path / "python") == snapshot(tmp_path / "command")


def test_one_zone_is_written_into_the_folder_itself_and_its_warnings_have_no_label(data, tmp_path):
    results = ri.run(data, tmp_path / "out", "2h1c", "da", zone="NL")
    assert results.chosen.only_zone == "NL"
    assert (tmp_path / "out/daily.csv").is_file()
    assert results.warnings == results["NL"].warnings


def test_each_zone_has_the_result_that_it_has_alone(data):
    results = ri.run(data, markets="da", zone=["NL", "DE-LU"])
    assert list(results) == ["DE-LU", "NL"]
    pd.testing.assert_frame_equal(results["NL"].daily, ri.compute(ri.load_prices(data, zone="NL"), markets="da").daily)
    assert set(results.table["common_days"]) == {7}


def test_one_zone_is_a_mapping_of_length_one_and_nothing_is_written(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = snapshot(tmp_path)
    assert list(ri.run(data, markets="da")) == ["DE-LU"]
    assert snapshot(tmp_path) == before


def test_under_all_a_zone_without_the_days_or_the_market_is_left_out_with_a_warning(data):
    by_days = ri.run(data, markets="da", zone="all", first_day="2025-03-01")
    assert list(by_days) == ["DE-LU", "NL"]
    assert [(notice.code, notice.zone) for notice in by_days.chosen.notices] == [("nothing_to_value", "PL")]
    assert by_days.warnings[0].startswith("PL is left out: none of the chosen days")
    assert ri.run(data, markets="fcr", zone="all").warnings[0] == "Left out, as they have no such market: PL."


def test_a_named_zone_without_the_days_is_an_error_and_nothing_is_written(data, tmp_path):
    with pytest.raises(ri.InputError) as error:
        ri.run(data, tmp_path / "out", markets="da", zone=["NL", "PL"], first_day="2025-03-01")
    assert (error.value.notice.code, error.value.notice.zone) == ("nothing_to_value", "PL")
    assert error.value.notice.places == ("PL",)
    assert not (tmp_path / "out").exists()
