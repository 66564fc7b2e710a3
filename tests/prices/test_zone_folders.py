"""Each zone's prices come from its own folder."""

import numpy as np
import pytest

import revenue_index as ri
from revenue_index.prices.folders import choose_zones
from revenue_index.prices.load import load_zones
from revenue_index.zones import ZONES
from tests.helpers import noise, plain_text, write


def put(folder, name, seed, last="2025-01-20", step="h"):
    write(folder / name, plain_text(noise("2025-01-01", last, step, seed)))


def names(folder, *wanted, **options):
    return [zone.name for zone in choose_zones(folder, wanted, **options)]


def test_a_zone_is_read_from_its_folder_in_any_letter_case(tmp_path):
    put(tmp_path, "da/a.csv", 1)
    put(tmp_path, "nl/da/a.csv", 2)
    write(tmp_path / "nl/id1/a.csv", "not read, as the zone lacks this market")
    dutch = ri.load_prices(tmp_path, zone="NL")
    assert (dutch.zone, dutch.folder, [file.name for file in dutch.files]) == ("NL", tmp_path, ["nl/da/a.csv"])
    assert list(dutch.markets) == ["da", "fcr"]
    assert dutch["da"].price.tolist() == noise("2025-01-01", "2025-01-20", "h", 2).tolist()
    assert dutch.warnings == ri.load_prices(tmp_path).warnings == ()
    with pytest.raises(ri.InputError) as error:
        ri.load_prices(tmp_path, settings=ri.Settings(zone="all"))
    assert error.value.notice.code == "several_zones"
    with pytest.raises(ri.InputError, match=r"FR: there is no such folder.*--zone FR"):
        ri.load_prices(tmp_path, zone="FR")


def test_all_is_the_zones_with_files_and_for_downloads_the_open_ones_too(tmp_path):
    assert names(tmp_path, "all") == ["DE-LU"]
    put(tmp_path, "ES/da/a.csv", 1)
    (tmp_path / "FR/da").mkdir(parents=True)
    assert names(tmp_path, "all") == ["ES"]
    assert names(tmp_path, "all", "at") == ["AT", "ES"]
    assert len(names(tmp_path, "all", downloading_from=["smard"])) == 16


def test_a_folder_for_germany_is_not_silently_ignored(tmp_path):
    put(tmp_path, "DE-LU/da/a.csv", 1)
    with pytest.raises(ri.InputError, match="Move its folders up one level") as error:
        ri.load_prices(tmp_path)
    (cause,) = error.value.notice.causes
    assert (cause.code, cause.file) == ("stray_files", str(tmp_path / "DE-LU"))


def test_a_zones_folder_named_as_the_data_folder_is_pointed_out(tmp_path):
    put(tmp_path, "NL/da/a.csv", 1)
    assert "add --zone NL" in ri.load_prices(tmp_path / "NL").warnings[0]


@pytest.mark.parametrize(
    ("pattern", "shifted"), [("da/*.csv", "DE-LU"), ("*.csv", "DE-LU"), ("a.csv", "DE-LU"), ("nl/da/*.csv", "NL")]
)
def test_a_pattern_reaches_another_zone_only_by_naming_it(tmp_path, pattern, shifted):
    series = noise("2025-01-01", "2025-01-03", "h").tz_localize(None)
    for name in ("da/a.csv", "NL/da/a.csv"):
        write(tmp_path / name, plain_text(series))
    settings = ri.Settings(files={pattern: {"timezone": "UTC"}})
    days = {zone: len(ri.load_prices(tmp_path, settings=settings, zone=zone)["da"].days) for zone in ("DE-LU", "NL")}
    assert days == {"DE-LU": 3, "NL": 3} | {shifted: 2}


@pytest.mark.parametrize(("last", "is_warned"), [("2025-01-13", False), ("2025-01-14", True)])
def test_weeks_of_another_zones_prices_are_warned_of(tmp_path, last, is_warned):
    put(tmp_path, "da/a.csv", 1)
    put(tmp_path, "NL/da/a.csv", 1, last)
    assert any("NL repeat those of DE-LU" in each for each in ri.load_prices(tmp_path, zone="NL").warnings) == is_warned
    by_zone = load_zones(tmp_path, [ZONES[name] for name in ("DE-LU", "NL", "FR")], ri.Settings(), "da")
    assert [len(prices.warnings) for prices in by_zone.values()] == [0, is_warned, 0]
    assert not len(by_zone["FR"]["da"].days)


def test_hourly_means_of_another_zones_quarters_are_a_repeat(tmp_path):
    quarters = noise("2025-11-01", "2025-11-20")
    write(tmp_path / "FR/da/a.csv", plain_text(quarters))
    write(tmp_path / "CH/da/a.csv", plain_text(quarters.resample("h").mean().round(2)))
    (notice,) = ri.load_prices(tmp_path, zone="CH").notices
    assert (notice.code, notice.zone, notice.market, len(notice.days)) == ("repeats_zone", "CH", "da", 20)
    assert "those of FR" in notice.problem


def test_no_real_zone_repeats_another(shared):
    folder = shared / "market_data"
    by_zone = load_zones(folder, choose_zones(folder, ("all",)), ri.Settings(), "da")
    assert len(by_zone) == 17
    for prices in by_zone.values():
        assert "repeats_zone" not in [notice.code for notice in prices.notices]


def test_generated_prices_fit_their_zone(generated):
    swiss = ri.generate_prices(zone="CH")
    assert (swiss.zone, list(swiss.markets)) == ("CH", ["da", "fcr"])
    assert set(swiss["da"].hours) == {1}
    assert np.std(swiss["da"].price) < np.std(generated["da"].price)
    assert 0.1 < np.isnan(generated["afrr_energy"].values).mean() < 0.4


def test_prices_from_pandas_carry_their_zone():
    hours = noise("2025-11-01", step="h")
    assert ri.make_prices(da=hours, zone="CH").warnings == ()
    assert ri.make_prices(da=hours, zone="NL").notices[0].code == "hourly_means"
    with pytest.raises(ri.InputError, match="has no id1 prices"):
        ri.make_prices(id1=noise("2025-11-01"), zone="NL")


def test_data_leads_with_a_line_for_each_zone_and_market(tmp_path, cli):
    put(tmp_path, "da/a.csv", 1)
    put(tmp_path, "PL/da/a.csv", 1)
    write(tmp_path / "PL/da/b.csv", plain_text(noise("2025-01-23", step="h") * 0 + 9999))
    write(tmp_path / "PL/da/c.csv", "")
    code, out, err = cli("data", "--data", tmp_path, "--zone", "all")
    assert "PL da 2025-01-01 2025-01-23 21 2 1" in [" ".join(line.split()) for line in out.splitlines()]
    assert (code, "a.csv" in out, "PL repeat those of DE-LU" in err, "c.csv: it is empty" in err) == (
        2,
        False,
        True,
        True,
    )
    assert "PL/da/a.csv" in cli("data", "--data", tmp_path, "--zone", "PL", "--details").out


def test_convert_takes_the_zone_and_its_settings(tmp_path, cli):
    day = noise("2025-01-15", step="h")
    table = day.to_frame("FI [EUR/MWh]").assign(EE=1.0).tz_convert("Europe/Helsinki").tz_localize(None)
    command = [
        "convert",
        write(tmp_path / "a.csv", table.rename_axis("start").to_csv()),
        "--market",
        "da",
        "--zone",
        "FI",
    ]
    assert 'under [files."FI/da/a.csv"]' in cli(*command).err
    config = write(tmp_path / "s.toml", '[files."FI/da/a.csv"]\ntimezone = "Europe/Helsinki"')
    assert cli(*command, "--config", config).out.splitlines()[1] == f"2025-01-15T00:00+01:00,{day.iloc[0]}"
