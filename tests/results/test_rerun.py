"""Recomputing a result folder or a publication."""

import json
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.results.caveats import EXACT_CAVEAT
from revenue_index.results.folder import ResultFolder
from revenue_index.results.provenance import notices_from_text
from tests.helpers import noise, plain_text, write, write_market_data


def test_rerun(cli, generated, tmp_path):
    data, out = write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26"), tmp_path / "out"
    cli(
        "run",
        "--data",
        data,
        "--out",
        out,
        "--no-ageing",
        "--config",
        write(tmp_path / "s.toml", "[batteries.'=a']\n[batteries.007]"),
    )
    assert cli("rerun", out) == (0, "The result is identical: all 100 values came out the same.\n", "")

    moved = shutil.move(data, tmp_path / "moved")
    assert "--data" in cli("rerun", out).err
    assert cli("rerun", out, "--data", moved).code == 0
    assert "ageing was False and is True" in cli("rerun", out, "--data", moved, "--config", tmp_path / "s.toml").out

    fcr = pd.read_csv(moved / "fcr/prices.csv")
    fcr.loc[7, "price_eur_per_mw"] += 10
    fcr[:-1].to_csv(moved / "fcr/prices.csv", index=False)
    again = ri.rerun(out, moved)
    assert again.differences == ["the input fcr/prices.csv has changed"]
    assert list(again.moved.query("market == 'fcr'")["change_eur_per_mw"]) == approx(
        [8, 8, np.nan, np.nan], abs=1e-6, nan_ok=True
    )
    code, text, _ = cli("rerun", out, "--data", moved)
    assert code == 1
    assert f"{len(again.moved)} values on 2 days moved" in text
    assert "2025-10-25" in text


def test_rerun_sees_an_edited_value_and_another_version(generated, tmp_path):
    ri.write_result(ri.compute(generated, "2h2c", "fcr"), tmp_path)
    table = pd.read_csv(tmp_path / "daily.csv")
    table.loc[3, "fcr_eur_per_mw"] += 0.0001
    table.to_csv(tmp_path / "daily.csv", index=False)
    write(
        tmp_path / "manifest.json",
        (tmp_path / "manifest.json").read_text().replace('"method_version": 1', '"method_version": 0'),
    )
    again = ri.rerun(tmp_path)
    assert list(again.moved["day"]) == [pd.Timestamp("2025-01-04")]
    assert again.differences == ["the method version was 0 and is 1"]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_tables_separator_comes_from_its_headings(generated, tmp_path, separator):
    data = write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26", ["da"])
    result = ri.compute(ri.load_prices(data), "2h2c", ["da", "cross", "mix"])
    ri.write_result(result, tmp_path / "out")
    result.gaps.to_csv(tmp_path / "out/gaps.csv", index=False, sep=separator)
    reasons = list(ResultFolder(tmp_path / "out").summary().gaps["reason"])
    assert reasons == list(result.gaps["reason"])
    assert all(";" in reason for reason in reasons)


def test_a_result_reruns_on_the_prices_of_its_zone(generated, tmp_path):
    dutch = ri.generate_prices(zone="NL")
    write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26", ["da"])
    write_market_data(tmp_path / "data/NL", dutch, "2025-10-24", "2025-10-26", ["da", "fcr"])
    for name, prices in (("files", ri.load_prices(tmp_path / "data", zone="NL")), ("generated", dutch)):
        ri.write_result(ri.compute(prices, "2h2c", first_day="2025-10-24", last_day="2025-10-26"), tmp_path / name)
        again = ri.rerun(tmp_path / name)
        assert again.identical
        assert again.differences == []
    (tmp_path / "data/NL/fcr/prices.csv").unlink()
    assert ri.rerun(tmp_path / "files").differences == ["the input NL/fcr/prices.csv is gone"]
    with pytest.raises(ri.InputError, match="is for NL"):
        ri.rerun(tmp_path / "files", generated)


def test_an_exact_result_says_so_everywhere_and_is_recomputed_exactly(generated, cli, tmp_path):
    data, out = write_market_data(tmp_path / "data", generated, "2025-06-09", "2025-06-11"), tmp_path / "out"
    text = cli("run", "--data", data, "--out", out, "--battery", "2h2c", "--market", "mix", "--exact").out
    assert EXACT_CAVEAT in text
    greedy = ri.compute(ri.load_prices(data), "2h2c", "mix").daily["mix_eur_per_mw"]
    daily = pd.read_csv(out / "daily.csv")
    assert list(daily["mix_eur_per_mw"]) != approx(list(greedy), abs=0.01)
    assert set(daily["values"]) == {"exact"}
    assert json.loads((out / "manifest.json").read_text())["exact"] is True
    assert ri.rerun(out).identical
    assert cli("report", out, "--day", "2025-06-10").code == 0
    assert json.loads((out / "index.json").read_text())["exact"] is True
    for name in ("index.html", "charts/monthly-2h2c.svg", "charts/day.svg"):
        assert "exact values" in (out / name).read_text(encoding="utf-8")
    assert EXACT_CAVEAT in openpyxl.load_workbook(out / "revenue-index.xlsx")["Summary"]["A3"].value


def test_a_result_folder_keeps_its_bids_and_its_notices_as_data(generated, tmp_path):
    data = write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26")
    write(data / "da/Stadtwerke St. Gallen.csv", plain_text(noise("2025-10-23", step="h")))
    result = ri.compute(ri.load_prices(data), "2h2c")
    ri.write_result(result, tmp_path / "out")
    summary = ResultFolder(tmp_path / "out").summary()
    pd.testing.assert_frame_equal(summary.bids, result.bids, check_dtype=False)
    (notice,) = [each for each in summary.notices if each.code == "hourly_means"]
    assert notice.days == ("2025-10-23",)
    assert str(notice).startswith("da/Stadtwerke St. Gallen.csv: the prices for 2025-10-23 are hourly means")
    ri.write_result(ri.compute(ri.load_prices(data), "2h2c", "da"), tmp_path / "out")
    assert not (tmp_path / "out/bids.csv").exists()


def test_notes_that_were_stored_as_text_keep_their_words_and_get_their_meaning():
    notes = [
        "NL/da/a.csv: the prices for 2025-10-20 are hourly means of quarter-hour products.",
        "fcr, 2025-01-01 to 2025-01-03: all prices are the same.",
        "One day, 2025-01-02, is 51% of it: odd.",
    ]
    notices = notices_from_text(notes)
    assert list(map(str, notices)) == notes
    assert [each.market for each in notices] == ["da", "fcr", ""]
    assert [each.code for each in notices] == ["hourly_means", "note", "note"]
