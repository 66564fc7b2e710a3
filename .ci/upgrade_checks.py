"""What a release made, and what its manual says, against today's package. `.ci/upgrade` runs this with pytest."""

import io
import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import revenue_index as ri
from tests.helpers import ROOT, write, write_market_data
from tests.manual import blocks_of, leave_pictures_empty, run_blocks, use_stand_in
from tests.publishing.helpers import correct, figures_of, format_of, history, status_of
from tests.stand_in import StandIn

RELEASE = Path(os.environ["REVENUE_INDEX_RELEASE"]).resolve()
# By release: the format of its store, and how many pages and scripts of its manual have code to run.
RELEASES = {"df1cfbc": (1, 11, 3), "573cad8": (2, 16, 5), "d54ed13": (3, 24, 6)}
STORE_FORMAT, PAGE_COUNT, SCRIPT_COUNT = RELEASES[RELEASE.name]
IS_FIRST_RELEASE = RELEASE.name == "df1cfbc"  # it traded full lots, and had no mix
FIRST, LAST, NEXT = "2025-09-28", "2025-10-02", "2025-10-03"  # day-ahead turns to quarter-hours within these
WITHDRAWN = "2025-09-30"  # its FCR prices, in the standard case, by a release that can withdraw
NIGHT = ["publish", "--data", "data", "--out", "publication", "--config", "settings.toml"]
FETCH = ["fetch", "--data", "downloaded", "--market", "da", "--market", "fcr", "--config", "settings.toml"]
# Its power and charge are no whole number of lots, so the release's full lots give other values than today's default.
ODD = """
[batteries.odd]
energy_mwh = 2.6
power_mw = 1.3
soc_max = 0.99
[batteries.site]
energy_mwh = 3.7
power_mw = 1.3
efficiency = 0.92
[markets.id1]
capture_rate = 0.8
[cross.da]
capacity_share = 0.3
"""
# The settings, the night's options, and the exit code of the next night. ID1 lacks that day for the odd batteries.
CASES = {
    "standard": ("", ["--no-fetch"], 0),
    "odd": (ODD, ["--no-fetch"], 3),
    "downloads": ("[batteries.site]\nenergy_mwh = 3.7\n[publish]\nmarkets = ['da', 'fcr', 'afrr']", [], 0),
}
# One process takes all the release's steps, as it has to compile its kernel first.
RELEASED_STEPS = """
import contextlib, json, os, shutil, sys
import revenue_index
from revenue_index.cli import run_app
assert revenue_index.__file__.startswith(os.environ["PYTHONPATH"]), revenue_index.__file__
for folder, output, *arguments in json.loads(sys.argv[1]):
    os.chdir(folder)
    if arguments[0] == "copy":
        shutil.copytree(*arguments[1:], dirs_exist_ok=True)
        continue
    with open(output, "w") as file, contextlib.redirect_stdout(file):
        try:
            run_app(arguments)
        except SystemExit as stop:
            assert stop.code in (None, 0, 3), arguments
"""


def steps_of(case, folder, generated, server):
    """The release publishes, runs, and then takes the next night in a copy, for today's to be held against."""
    settings, options, _ = CASES[case]
    folder.mkdir()
    if "--no-fetch" in options:
        write(folder / "settings.toml", settings)
        write_market_data(folder / "data", generated, FIRST, NEXT)
    else:
        server.released_config(folder / "settings.toml", settings, first_day=FIRST)
    night = [folder, os.devnull, *NIGHT, *options, "--to", LAST]
    steps = [night]
    if case == "odd":
        write_market_data(folder / "data", generated, FIRST, LAST, ["id1"])
        correct(shutil.copytree(folder / "data", folder / "corrected") / "fcr/prices.csv", LAST)
        steps += [[folder, "", "copy", "corrected", "data"], night]
    if case == "standard" and not IS_FIRST_RELEASE:
        steps += [[*night, "--withdraw", WITHDRAWN, "--market", "fcr", "--reason", "a placeholder"], night]
    twin = folder.with_name(f"{case}-released")
    return [
        *steps,
        [folder, os.devnull, "run", "--data", "data", "--out", "result", "--config", "settings.toml", "--to", LAST],
        [folder, "daily.txt", "history", "publication"],
        [folder, "restatements.txt", "history", "publication", "--restatements"],
        [folder, "", "copy", ".", twin],
        [twin, os.devnull, *NIGHT, *options, "--to", NEXT],
    ]


@pytest.fixture(scope="module", autouse=True)
def release_at_work(tmp_path_factory, generated):
    """It works beside the manual's checks, which come first."""
    assert Path(ri.__file__).is_relative_to(ROOT)
    home = tmp_path_factory.mktemp("made")
    with StandIn() as server, (home / "log.txt").open("w") as log:
        steps = [step for case in CASES for step in steps_of(case, home / case, generated, server)]
        server.released_config(home / "settings.toml", first_day="2025-07-01")
        steps.append([home, os.devnull, *FETCH, "--to", LAST])
        command = [sys.executable, "-c", RELEASED_STEPS, json.dumps(steps, default=str)]
        variables = os.environ | {"PYTHONPATH": str(RELEASE), "REVENUE_INDEX_CACHE": str(home / "cache")}
        with subprocess.Popen(command, cwd=home, env=variables, stderr=log) as process:
            yield home, process
            process.kill()


PAGES = [page for page in sorted(RELEASE.rglob("*.md")) if blocks_of(page)]
SCRIPTS = sorted(RELEASE.glob("examples/*.py"))
assert (len(PAGES), len(SCRIPTS)) == (PAGE_COUNT, SCRIPT_COUNT)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_released_manual_runs(page, cli, server, generated, tmp_path, monkeypatch):
    write_market_data(tmp_path / "market_data", generated, "2025-09-25", "2025-10-28")
    shutil.copytree(RELEASE / "examples", tmp_path / "examples")
    run_blocks(page, cli, server, tmp_path, monkeypatch)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_the_released_examples_run(script, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script))
    assert "Generated prices" in capsys.readouterr().out


def assert_begins_with(table, released):
    """New columns come after the released ones."""
    pd.testing.assert_frame_equal(table.iloc[:, : released.shape[1]], released, check_exact=True)


@pytest.mark.parametrize("case", CASES)
def test_what_the_release_made_is_carried_on(case, release_at_work, cli, server, monkeypatch):
    def succeeds(*arguments):
        code, out, err = cli(*arguments)
        assert code == 0, f"{arguments}\n{out}{err}"
        return out

    home, process = release_at_work
    assert process.wait(timeout=1200) == 0, (home / "log.txt").read_text()
    monkeypatch.chdir(home / case)
    leave_pictures_empty(monkeypatch)  # only their names are held against the release's
    use_stand_in(server, monkeypatch)  # the release's settings have no address for the newer sources
    _, options, exit_code = CASES[case]
    publication, released = Path("publication"), home / f"{case}-released/publication"
    restatements = Path("restatements.txt").read_text()
    assert ("corrected" in restatements) == (case == "odd")

    rows = history(publication)
    assert succeeds("history", publication) == Path("daily.txt").read_text()
    for folder in ("result", publication):
        assert "identical" in succeeds("rerun", folder)
    succeeds("report", "result", "--day", LAST)
    assert Path("result/revenue-index.xlsx").is_file()
    assert format_of(publication) == STORE_FORMAT

    code, _, log = cli(*NIGHT, *options, "--to", NEXT)
    status, released_status = status_of(publication), status_of(released)
    assert code == released_status["exit_code"] == exit_code, log
    assert status["replaced_values"] == 0
    assert status["late"] == released_status["late"]
    assert format_of(publication) == 4
    assert released_status.keys() <= status.keys()
    assert history(publication)[: len(rows)] == rows
    assert succeeds("history", publication, "--restatements") == restatements
    daily = pd.read_csv(publication / "site/daily.csv")
    assert_begins_with(daily, pd.read_csv(released / "site/daily.csv"))
    assert_begins_with(pd.read_csv(io.StringIO(succeeds("history", publication))), daily)
    assert figures_of(released).keys() <= figures_of(publication).keys()
    # Of the site's files, only the charting library of 0.2 is gone.
    released_files = [path.relative_to(released) for path in (released / "site").rglob("*")]
    assert [name for name in released_files if not (publication / name).exists() and name.stem != "uplot"] == []
    assert (" da, site: it is published in full lots" in log) == (IS_FIRST_RELEASE and case != "standard")
    if case == "downloads":  # its markets are named
        assert "mix_eur_per_mw" not in daily
        assert ("add --market mix" in log) == IS_FIRST_RELEASE
    else:
        withdrawn = {WITHDRAWN} if case == "standard" and not IS_FIRST_RELEASE else set()
        assert set(daily.loc[daily["mix_eur_per_mw"].isna(), "day"]) == withdrawn
        # The backtest is gained for the whole past, except where the day or the day before has no usable prices.
        lacking = {FIRST, *withdrawn, *["2025-10-01"] * bool(withdrawn)}
        assert set(daily.loc[daily["backtest_eur_per_mw"].isna(), "day"]) == lacking

    assert "identical" in succeeds("rerun", publication)
    succeeds("report", publication, "--day", LAST)
    assert (publication / "report/index.html").is_file()


def test_what_the_release_downloaded_is_not_downloaded_again(release_at_work, cli, server, monkeypatch):
    home, process = release_at_work
    assert process.wait(timeout=1200) == 0, (home / "log.txt").read_text()
    monkeypatch.chdir(home)
    use_stand_in(server, monkeypatch)

    code, _, log = cli(*FETCH, "--to", NEXT)
    assert (code, log.count("1 new and 0 corrected days")) == (0, 2), log
    # Of 95 days, it asks for those from 2025-09-25 on: SMARD's list and two weeks, and nine days of FCR.
    assert server.counts() == {"energinet": 1, "smard": 3, "regelleistung": 9}
