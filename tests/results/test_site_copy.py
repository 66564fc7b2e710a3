"""A report on a site that lies apart from its stores."""

import shutil

import pytest

import revenue_index as ri
from revenue_index.results.stored import open_results
from tests.helpers import write_market_data


@pytest.mark.parametrize("zones", [["DE-LU"], ["AT", "NL"]])
def test_the_missing_store_is_named_and_no_folder_within_the_site(generated, tmp_path, zones):
    for zone in zones:
        folder = tmp_path / "data" / zone.removeprefix("DE-LU")
        write_market_data(folder, generated, "2025-01-01", "2025-01-01", ["da"])
    ri.publish(tmp_path / "data", tmp_path / "out", "2h2c", "da", last_day="2025-01-01", fetch=False, zone=zones)
    copy = shutil.copytree(tmp_path / "out/site", tmp_path / "copy")

    with pytest.raises(ri.InputError) as error:
        open_results(copy)
    assert (error.value.notice.code, error.value.notice.file) == ("site_without_store", str(copy))
