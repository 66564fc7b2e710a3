"""Which files and which of their days count."""

import errno
import json
import os
from pathlib import Path

import pytest

import revenue_index as ri
from revenue_index.prices.load import load_folder
from revenue_index.prices.read import cache, recognise
from revenue_index.prices.read import file as price_file
from revenue_index.zones import GERMANY
from tests.helpers import noise, plain_text, read_back, write
from tests.prices.read.tables import LAYOUTS

DAYS = noise("2025-02-03", "2025-02-05")
ZEROS = DAYS.where(DAYS.index.day != 4, 0.0)
REAL_ZEROS = ri.Settings(files={"*": {"zeros_are_real": True}})


def days_of(prices, market):
    return [str(day)[-2:] for day in prices[market].days]


def test_a_day_of_only_zeros_is_missing_with_its_reason(tmp_path):
    write(tmp_path / "ida1/x.csv", plain_text(ZEROS))
    result = ri.compute(ri.load_prices(tmp_path), "2h2c", "ida1")
    assert list(result.daily["ida1_eur_per_mw"].isna()) == [False, True, False]
    assert "all prices are zero" in result.gaps["reason"].item()
    assert 'set zeros_are_real = true under [files."ida1/x.csv"]' in result.warnings[0]


def test_zeros_that_are_stated_to_be_real_stay_and_are_read_the_fast_way(tmp_path, monkeypatch):
    write(tmp_path / "ida1/x.csv", plain_text(ZEROS))
    monkeypatch.delattr(recognise, "read_price_sheets")
    assert list(ri.load_prices(tmp_path, settings=REAL_ZEROS)["ida1"].price) == list(ZEROS)


def test_zeros_stay_in_reserves_and_in_prices_from_pandas(tmp_path):
    write(tmp_path / "fcr/x.csv", plain_text(0 * noise("2025-02-04", step="4h"), "price_eur_per_mw"))
    assert days_of(ri.load_prices(tmp_path), "fcr") == ["04"]
    assert days_of(ri.make_prices(ida1=ZEROS), "ida1") == ["03", "04", "05"]


def test_zeros_give_way_to_another_files_prices(tmp_path):
    write(tmp_path / "ida1/a.csv", plain_text(ZEROS))
    write(tmp_path / "ida1/b.csv", plain_text(DAYS.loc["2025-02-04"]))
    prices = ri.load_prices(tmp_path)["ida1"]
    assert (list(prices.price), prices.incomplete) == (list(DAYS), {})


@pytest.mark.parametrize(("rest", "days"), [(ZEROS, ["03", "05"]), (DAYS, ["03", "04", "05"])])
def test_a_day_in_two_files_is_judged_as_a_whole(tmp_path, rest, days):
    write(tmp_path / "ida1/a.csv", plain_text(ZEROS[:100]))
    write(tmp_path / "ida1/b.csv", plain_text(rest[100:]))
    assert days_of(ri.load_prices(tmp_path), "ida1") == days


def test_convert_leaves_zeros_out_unless_told(tmp_path, cli):
    command = ["convert", write(tmp_path / "x.csv", plain_text(ZEROS)), "--market", "ida1"]
    _, out, err = cli(*command)
    assert "2025-02-04" not in out
    assert "--zeros-are-real" in err
    assert cli(*command, "--zeros-are-real").out.count("2025-02-04") == 96


def test_the_decoupled_day_is_named_and_gives_way(tmp_path):
    coupled = noise("2024-06-25", "2024-06-27", "h")
    own = coupled.where(coupled.index.day != 26, coupled * 7).round(2)
    write(tmp_path / "da/spot.csv", LAYOUTS["netztransparenz"](own))
    alone = ri.load_prices(tmp_path)
    assert list(alone["da"].price) == list(own)
    assert any("on 2024-06-26, EPEX SPOT was decoupled" in warning for warning in alone.warnings)
    write(tmp_path / "da/smard.csv", LAYOUTS["smard"](coupled.loc["2024-06-26"]))
    assert list(ri.load_prices(tmp_path)["da"].price) == list(coupled)


def deny(monkeypatch, owner, function, denied):
    """Permissions do not bind every account that runs tests."""
    allowed = getattr(owner, function)

    def guarded(path, *arguments, **options):
        if str(path) == str(denied):
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return allowed(path, *arguments, **options)

    monkeypatch.setattr(owner, function, guarded)


@pytest.mark.parametrize(
    ("owner", "function", "name"), [(os, "scandir", "id1"), (os, "scandir", "id1/old"), (Path, "open", "id1/old/x.csv")]
)
def test_what_may_not_be_read_is_named_and_costs_only_its_market(tmp_path, monkeypatch, cli, owner, function, name):
    write(tmp_path / "id1/old/x.csv", plain_text(DAYS))
    write(tmp_path / "ida1/x.csv", plain_text(DAYS))
    deny(monkeypatch, owner, function, tmp_path / name)
    problems = []
    prices = load_folder(tmp_path, ri.Settings(), ["id1", "ida1"], problems, GERMANY)
    assert (len(problems), days_of(prices, "id1"), len(prices["ida1"].days)) == (1, [], 3)
    code, _, err = cli("run", "--data", tmp_path, "--out", tmp_path / ".out")
    assert code == 2
    assert f"{tmp_path / name}: " in err
    assert "Permission denied" in err


def test_a_data_folder_that_may_not_be_read_is_named(tmp_path, monkeypatch):
    deny(monkeypatch, Path, "iterdir", tmp_path)
    with pytest.raises(ri.InputError) as error:
        ri.load_prices(tmp_path)
    assert (error.value.notice.code, error.value.notice.file) == ("unreadable_folder", str(tmp_path))


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such name")
def test_a_folders_icon_is_passed_over(tmp_path):
    write(tmp_path / "id1/x.csv", plain_text(DAYS))
    for name in ("Icon\r", "id1/Icon\r"):
        write(tmp_path / name, "")
    assert not ri.load_prices(tmp_path).warnings


@pytest.mark.parametrize("flag", [True, False])
def test_a_deprecated_service_gives_a_warning(tmp_path, flag):
    reply = {"unix_seconds": [1768431600], "price": [80.5], "unit": "EUR / MWh", "deprecated": flag}
    warnings = read_back(write(tmp_path / "x", json.dumps(reply)))[1]
    assert ["deprecated" in warning for warning in warnings] == [True] * flag


def test_the_cache_serves_nothing_that_other_code_parsed(tmp_path, monkeypatch):
    parsed = []
    parse = price_file._parse
    monkeypatch.setattr(price_file, "_parse", lambda *arguments: parsed.append(1) or parse(*arguments))
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "package")
    monkeypatch.setattr(cache, "_code_hash", cache._code_hash.__wrapped__)
    path = write(tmp_path / "x.csv", plain_text(DAYS, "EUR/MWh"))

    def parses_with(code, changed_s):
        os.utime(write(tmp_path / "package/prices/read/units.py", code), (changed_s, changed_s))
        parsed.clear()
        read_back(path, "id1")
        read_back(path, "id1")
        return len(parsed)

    assert [parses_with(code, 1e9) for code in ("old", "old", "new")] == [1, 0, 1]
    assert parses_with("installed while the old code runs", cache._LOADED_S + 5) == 2
