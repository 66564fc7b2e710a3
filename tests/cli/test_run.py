"""The commands `run` and `demo`, and the result folder."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.catalogue import MARKETS
from tests.helpers import noise, plain_text, run_process, snapshot, write, write_market_data


@pytest.fixture
def data(tmp_path, generated):
    return write_market_data(tmp_path / "data", generated, "2025-09-29", "2025-10-02")


def test_the_result_folder(cli, data, tmp_path):
    code, out, _ = cli("run", "--data", data, "--out", tmp_path / "out")
    assert code == 0
    assert sorted(snapshot(tmp_path / "out")) == [
        "bids.csv",
        "daily.csv",
        "gaps.csv",
        "manifest.json",
        "monthly.csv",
        "price_statistics.csv",
        "streams.csv",
        "yearly.csv",
    ]
    result = ri.compute(ri.load_prices(data))
    daily = pd.read_csv(tmp_path / "out/daily.csv", parse_dates=["day"])
    pd.testing.assert_frame_equal(daily, result.daily, check_dtype=False, atol=1e-6, rtol=0)
    manifest = json.loads((tmp_path / "out/manifest.json").read_text())
    assert manifest["inputs"]["da/prices.csv"] == hashlib.sha256((data / "da/prices.csv").read_bytes()).hexdigest()
    assert manifest["format_version"] == 4
    assert manifest["method_version"] == ri.METHOD_VERSION
    assert ri.Settings(**manifest["settings"]) == ri.Settings()
    annualised = [
        f"{daily.query('battery == @name')['fcr_eur_per_mw'].mean() * 0.365:.1f}" for name in ri.Settings().batteries
    ]
    assert next(line.split() for line in out.splitlines() if line.startswith("fcr"))[1:6] == [*annualised, "4"]


def test_options_narrow_the_result(cli, data, tmp_path):
    options = ["--battery", "2h1c", "--market", "id1", "--from", "2025-10-02", "--to", "2025-10-03"]
    assert cli("run", "--data", data, "--out", tmp_path / "out", *options).code == 0
    lines = (tmp_path / "out/daily.csv").read_text().splitlines()
    assert lines[0] == "day,battery,id1_eur_per_mw"
    assert lines[2:] == ["2025-10-03,2h1c,"]
    assert (tmp_path / "out/gaps.csv").read_text() == "day,market,reason\n2025-10-03,id1,no prices\n"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--market", "idl"], "Did you mean 'id1'?"),
        (["--battery", "2h2"], "Did you mean '2h2c'?"),
        (["--from", "1.10.2025"], "Write it like 2025-01-31"),
        (["--from", "2025-10-02", "--to", "2025-10-01"], "is after the last"),
        (["--from", "2026-01-01"], "There are prices for 2025-09-29 to 2025-10-02"),
        (["--config", "nowhere.toml"], "no such file"),
        (["--data", "nowhere"], "revenue-index fetch"),
        (["--out", __file__], "needs a folder"),
    ],
)
def test_bad_usage_exits_with_2(cli, data, tmp_path, options, words):
    code, out, err = cli("run", "--data", data, "--out", tmp_path / "out", *options)
    assert code == 2
    assert out == ""
    assert words in err


def test_overlaps_that_agree_are_fine_and_conflicts_name_both_files(tmp_path):
    series = noise("2025-01-01", "2025-01-03")
    write(tmp_path / "id1/a.csv", plain_text(series[:150]))
    write(tmp_path / "id1/more/b.csv", plain_text(series[100:]))
    write(tmp_path / "id1/~$a.xlsx", b"\0lock")
    assert list(ri.load_prices(tmp_path)["id1"].price) == list(series)
    write(tmp_path / "id1/c.csv", plain_text(series[:5] + 0.01))
    with pytest.raises(ri.InputError, match=r"a\.csv and .*c\.csv disagree at 2025-01-01T00:00\+01:00"):
        ri.load_prices(tmp_path)


def test_quarter_hours_win_over_their_hourly_means(tmp_path):
    quarters = noise("2025-11-01", "2025-11-02")
    write(tmp_path / "da/hours.csv", plain_text(quarters.resample("h").mean().round(2)))
    write(tmp_path / "da/quarters.csv", plain_text(quarters[:97]))  # with the next day's first, as exports do
    prices = ri.load_prices(tmp_path)
    assert list(prices["da"].counts) == [96, 24]
    assert "2025-11-02 are hourly means" in prices.warnings[0]
    write(tmp_path / "da/quarters.csv", plain_text(quarters[:96] + 1))
    with pytest.raises(ri.InputError, match=r"quarters\.csv and .*hours\.csv disagree"):
        ri.load_prices(tmp_path)


def test_a_new_result_drops_outdated_reports_and_keeps_the_users_files(cli, data, tmp_path):
    out = tmp_path / "out"
    cli("verify", "--data", data, "--out", out)
    write(out / "notes.txt", "mine")
    cli("run", "--data", data, "--out", out)
    assert (out / "verification.csv").exists()
    cli("run", "--data", data, "--out", out, "--no-ageing")
    assert not (out / "verification.csv").exists()
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("failing", [(os, "fsync"), (Path, "replace")])
def test_a_failed_write_changes_nothing(cli, data, tmp_path, monkeypatch, failing):
    cli("verify", "--data", data, "--out", tmp_path / "out")
    before, calls, original = snapshot(tmp_path), [], getattr(*failing)

    def fail_once(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise OSError(28, "No space left on device")
        return original(*arguments)

    monkeypatch.setattr(*failing, fail_once)
    code, _, err = cli("run", "--data", data, "--out", tmp_path / "out", "--no-ageing")
    assert code == 1
    assert snapshot(tmp_path) == before
    assert "No space left" in err


def test_the_demo_needs_no_file_and_says_generated_everywhere(tmp_path):
    code, out, _ = run_process("demo", "--battery", "2h2c", cwd=tmp_path)
    assert code == 0
    assert "Generated prices" in out
    assert "Zones ranked" in out
    files = snapshot(tmp_path / "results/demo")
    assert b"Every one passed." in files["index.html"]
    assert {
        "daily.csv",
        "verification.csv",
        "comparison.csv",
        "capture.csv",
        "sweep.png",
        "portfolio/values.csv",
        "index.html",
        "charts/day.png",
        "charts/mix-2h2c.png",
        "charts/zones.png",
        "zones.csv",
        "NL/index.html",
    } < set(files)
    assert [
        name
        for name, content in files.items()
        if not name.endswith((".png", ".xlsx", ".css")) and b"enerated" not in content and content.count(b"\n") > 1
    ] == []
    for name, sheet in pd.read_excel(
        tmp_path / "results/demo/revenue-index.xlsx", sheet_name=None, engine="openpyxl"
    ).items():
        assert sheet.empty or "enerated" in sheet.to_csv(), name
    assert ri.rerun(tmp_path / "results/demo").identical


@pytest.mark.parametrize(
    ("options", "zones"),
    [
        (["--market", "tb", "--zone", "PL"], ["PL"]),
        (["--market", "afrr_energy"], ["DE-LU"]),
        (["--market", "fcr", "--zone", "PL", "--zone", "NL", "--zone", "FR"], ["NL", "FR"]),
    ],
)
def test_the_demo_takes_any_market_in_the_zones_that_have_it(cli, tmp_path, options, zones):
    assert cli("demo", "--battery", "1h1c", "--to", "2025-01-03", "--out", tmp_path, *options).code == 0
    figures = json.loads((tmp_path / "index.json").read_text())
    assert figures["zone"] == zones[0]
    assert figures["headline"] == options[1]
    assert figures["prices"] == "generated"
    assert list(figures.get("zones", zones[:1])) == zones
    assert [path.parent.name for path in tmp_path.glob("*/index.html")] == zones[1:]


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "revenue_index", "run", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "pandas", "numpy", "matplotlib"}


def test_version(cli):
    assert cli("--version") == (0, f"revenue-index {ri.__version__} (method version {ri.METHOD_VERSION})\n", "")


def test_a_figure_from_few_of_the_days_is_marked(cli, generated, tmp_path):
    write_market_data(tmp_path, generated, "2025-06-01", "2025-06-10", ["da"])
    write_market_data(tmp_path, generated, "2025-06-01", "2025-06-09", ["fcr"])
    write_market_data(tmp_path, generated, "2025-06-01", "2025-06-08", ["afrr"])
    lines = cli("run", "--data", tmp_path, "--out", tmp_path / "out").out.splitlines()
    assert lines[0].startswith("Germany, Mix, 2h2c: ")
    assert lines[0].endswith("from 8 days of 10.")
    assert lines[1] == MARKETS["mix"].caveat
    assert [line.split()[0] for line in lines if "*" in line] == [
        "afrr",
        "mix",
        "mix_fcr",
        "mix_afrr",
        "mix_trading",
        "*",
    ]
