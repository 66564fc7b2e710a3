"""Where the files lie, and opening any kind of folder."""

from pathlib import Path

import pytest

import revenue_index as ri
from revenue_index.results.layout import Layout, check_is_no_site
from revenue_index.results.stored import open_results
from tests.helpers import write


def test_a_publication_keeps_the_released_places():
    layout = Layout.publication(Path("out"))
    assert [layout.store(zone).as_posix() for zone in ("DE-LU", "NL")] == ["out/index.sqlite", "out/index-NL.sqlite"]
    assert [layout.folder(zone).as_posix() for zone in ("DE-LU", "NL")] == ["out/site", "out/site/NL"]
    assert [layout.site_state(zone).name for zone in ("DE-LU", "NL")] == [".site.json", ".site-NL.json"]


@pytest.mark.parametrize("name", ["site", "Site", "site/NL", "SITE/nl", "other/../site"])
def test_a_site_that_is_yet_to_be_written_is_guarded(tmp_path, name):
    write(tmp_path / "index-NL.sqlite", "")
    with pytest.raises(ri.InputError, match="a publication's site"):
        check_is_no_site(tmp_path / name)


@pytest.mark.parametrize("name", ["Site", "Site/NL", "site"])
def test_a_site_is_guarded_under_any_name_that_leads_to_it(tmp_path, name):
    write(tmp_path / "index.sqlite", "")
    (tmp_path / "Site/NL").mkdir(parents=True)
    if not (tmp_path / "site").exists():  # the link makes this disk ignore the letter case of that name
        (tmp_path / "site").symlink_to(tmp_path / "Site")
    with pytest.raises(ri.InputError, match="a publication's site"):
        check_is_no_site(tmp_path / name)


@pytest.mark.parametrize("name", ["publication", "publication/report", "publication/NL", "site", "site/NL"])
def test_other_folders_are_free(generated, tmp_path, name):
    write(tmp_path / "publication/index.sqlite", "")
    (tmp_path / "publication/site").mkdir()
    ri.write_result(ri.compute(generated, "2h2c", "fcr", last_day="2025-01-01"), tmp_path / name)
    assert (tmp_path / name / "daily.csv").exists()


@pytest.fixture
def zones(tmp_path):
    """Return a folder of two zones, beside which a third zone's folder is left from an earlier run."""
    for zone in ("DE-LU", "NL", "PL"):
        result = ri.compute(ri.generate_prices(zone=zone), "2h2c", "da", last_day="2025-01-01")
        ri.write_result(result, tmp_path / zone)
    write(tmp_path / "zones.csv", "zone,battery,market\nNL,2h2c,da\nDE-LU,2h2c,da\n")
    return tmp_path


def test_a_folder_of_zones_gives_the_listed_ones(zones):
    assert list(open_results(zones).summaries()) == ["DE-LU", "NL"]
    assert open_results(zones).report_layout() == Layout(zones)
    assert open_results(zones, "nl").report_layout() == Layout(zones / "NL", "NL")
    assert open_results(zones / "PL").report_layout(zones / "more") == Layout(zones / "more", "PL")
    with pytest.raises(ri.InputError, match=r"no result for PL\. Choose from: DE-LU, NL"):
        open_results(zones, "PL")


def test_a_zones_folder_must_hold_that_zone(zones):
    (zones / "NL").rename(zones / "old")
    (zones / "PL").rename(zones / "NL")
    with pytest.raises(ri.InputError, match="this is the result of PL"):
        open_results(zones)
