import pytest

import revenue_index as ri
from tests.helpers import write, write_market_data


def test_a_partial_table_keeps_the_stage_defaults(tmp_path):
    text = "[batteries.site]\nenergy_mwh = 3.7\n[markets.id1]\ncapture_rate = 0.8\n[cross.da]\ncapacity_share = 0.3\n"
    settings = ri.load_settings(write(tmp_path / "s.toml", text))
    assert settings.batteries == {"site": ri.Battery(energy_mwh=3.7)}
    assert (settings.cross.da.capacity_share, settings.cross.da.power_share) == (0.3, 0.5)
    assert (settings.markets.id1.capture_rate, settings.markets.da.capture_rate) == (0.8, 1)


def test_the_standard_batteries_and_their_ageing():
    costs = {name: round(battery.ageing_eur_per_mwh, 2) for name, battery in ri.Settings().batteries.items()}
    assert costs == {"1h1c": 68.49, "1h2c": 34.25, "2h1c": 68.49, "2h2c": 34.25}


def test_round_trip_efficiency():
    assert ri.Battery(round_trip_efficiency=0.81) == ri.Battery(efficiency=0.9)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_settings_saved_on_windows(tmp_path, encoding):
    path = write(tmp_path / "s.toml", '[batteries."Süd"]\r\npower_mw = 3\r\n'.encode(encoding))
    assert ri.load_settings(path).batteries["Süd"].power_mw == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[publish]\nzone = 'NL'", "it belongs above the first table"),
        ("[batteries.a]\nenergy_mhw = 2", "batteries.a: unknown setting 'energy_mhw'. Did you mean 'energy_mwh'?"),
        ("format_version = 2", "upgrade revenue-index"),
        ("[market.da]", "Did you mean 'markets'?"),
        ("[markets.idl]", "Did you mean 'id1'?"),
        (
            "[batteries.a]\nefficiency = 95",
            "batteries.a.efficiency: is 95, but should be between 0 and 1. For 95 %, write 0.95",
        ),
        ("[batteries.a]\nefficiency = 0,95", "decimal point"),
        ("[batteries.a]\npower_mw = '1'", "without quotes"),
        ("[batteries.a]\npower_mw = true", "should be a number"),
        ("[batteries.a]\npower_mw = nan", "batteries.a.power_mw"),
        ("[batteries.a]\npower_mw = -1", "batteries.a.power_mw"),
        ("[batteries.a]\nsoc_min = 0.6", "soc_start is 0.5"),
        ("[batteries.a]\nsoc_min = 0.5\nsoc_max = 0.5", "below soc_max"),
        ("[batteries.a]\nefficiency = 0.9\nround_trip_efficiency = 0.8", "Keep one"),
        ("[batteries.a]\nround_trip_efficiency = 85", "write 0.85"),
        ("[batteries]\nenergy_mwh = 2", "should be a table"),
        ("[batteries]", "no battery is named"),
        ("[markets.da]\ndelivery_hours = 0.7", "should be one of"),
        ("[files.'*']\ntimezone = 'Berlin'", "unknown time zone"),
        ("[fetch]\nsmard_url = 'ftp://x'", "http://"),
        ("[publish]\nmarkets = ['afr']", "Did you mean 'afrr'?"),
    ],
)
def test_fault_18_wrong_settings_are_refused_by_name(tmp_path, cli, text, words):
    path = write(tmp_path / "s.toml", text)
    code, _, err = cli("run", "--config", path, "--out", tmp_path / "out")
    assert (code, err.count("\n")) == (2, 1)
    assert str(path) in err
    assert words in err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[batteries.a]\nmax_import_mw = 8",
            "batteries.a: unknown setting 'max_import_mw' here. It belongs under connection.",
        ),
        ("[connection]\nmax_import_mw = 8", "It belongs under batteries.NAME."),
        ("energy_mwh = 8", "It belongs under batteries.NAME."),
        ("[batteries.a.connection]\nmax_ramp_mw_per_minute = 1", "Only a portfolio"),
    ],
)
def test_a_misplaced_key_is_shown_its_table(tmp_path, text, words):
    with pytest.raises(ri.InputError, match=words):
        ri.load_settings(write(tmp_path / "s.toml", text))


@pytest.mark.parametrize(
    ("text", "code", "places"),
    [
        ("[batteries.a]\nenergy_mhw = 2", "unknown_setting", ("batteries.a",)),
        ("[batteries.a]\nefficiency = 95", "bad_setting", ("batteries.a.efficiency",)),
        ("[cross.da]\npower_share = 0.9", "bad_setting", ("cross",)),
        (
            "[[batteries.a.connection.windows]]\nstart = '10:05'",
            "bad_setting",
            ("batteries.a.connection.windows", "window 1", "start"),
        ),
        ("ageing = ", "bad_toml", ()),
        ("ageing = true\0", "damaged_text", ()),
    ],
)
def test_an_error_holds_its_file_and_its_keys_as_data(tmp_path, text, code, places):
    path = write(tmp_path / "s.toml", text)
    with pytest.raises(ri.InputError) as error:
        ri.load_settings(path)
    notice = error.value.notice
    assert (notice.code, notice.file, notice.places) == (code, str(path), places)


def test_a_connection_under_another_name_or_in_kw_gets_a_warning(cli, generated, tmp_path):
    write_market_data(tmp_path / "data", generated, "2025-06-01", "2025-06-02", ["da"])

    def warnings(table, limit):
        text = f"[batteries.a]\npower_mw = 12\n[batteries.{table}.connection]\nmax_import_mw = {limit}"
        return cli(
            "run", "--config", write(tmp_path / "s.toml", text), "--data", tmp_path / "data", "--out", tmp_path / "out"
        ).err

    assert "'b' has only a connection" in warnings("b", 8)
    assert "max_import_mw is 8000, for a battery of 12 MW" in warnings("a", 8000)
    assert "warning" not in warnings("a", 30)
