"""The workflow that hosts a publication on GitHub Pages: its own shell steps, each night in an empty folder."""

import json
import shutil
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pytest

import revenue_index as ri
from tests.helpers import snapshot, write
from tests.publishing.helpers import DAYS, published, status_of, write_days
from tests.publishing.runner import JOB, STATE_REPOSITORY, WORKFLOW, Runner

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not all(map(shutil.which, ["git", "curl"])), reason="needs Linux, git and curl"
)

LAST_STEP = "Fail unless all is well"
SETTINGS = '[publish]\nmarkets = ["da"]\n[batteries.small]\n'


@pytest.fixture
def github(tmp_path):
    """Return a runner. Strangers can see a repository only if it has a folder under `public`."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "public")
    with HTTPServer(("127.0.0.1", 0), handler) as website:
        threading.Thread(target=website.serve_forever, args=(0.01,), daemon=True).start()
        yield Runner(tmp_path, f"http://127.0.0.1:{website.server_port}")
        website.shutdown()


def add_settings(server, clone, first_day="2025-10-20"):
    return server.config(clone / "publish.toml", SETTINGS, first_day=first_day)


def remove_stores(clone):
    for path in clone.glob("publication/index*.sqlite*"):
        path.unlink()


def values_shown(github):
    return pd.read_csv(github.pages / "daily.csv").set_index("day")["da_eur_per_mw"].dropna()


def saved_codes(github):
    return [notice["code"] for notice in json.loads(github.saved_text("publication/status.json"))["notices"]]


def test_three_nights_and_the_night_after_the_stores_were_lost(github, server):
    github.edit_state(partial(add_settings, server))

    server.last_day = "2025-10-21"
    first = github.run("2025-10-22", first_run="true")
    assert first.failed_step is None, first.public_log
    first_values = values_shown(github)
    assert list(first_values.index) == DAYS[:2]
    assert "publication/index.sqlite.piece-ab" in github.saved_files()

    # A late day fails the run, but only after the rest is deployed. A correction is known as one.
    server.last_day = "2025-10-22"
    server.prices["da"].loc["2025-10-21"] *= 2
    second = github.run("2025-10-24")
    assert second.failed_step == LAST_STEP, second.public_log
    assert status_of(github.pages)["state"] == "late"
    assert list(values_shown(github).index) == DAYS[:3]
    restatement = pd.read_csv(github.pages / "restatements.csv").set_index("day").loc["2025-10-21"]
    assert restatement["old_eur_per_mw"] == pytest.approx(first_values["2025-10-21"], abs=0.01)

    server.last_day = "2025-10-24"
    reason = """--a "feed's" $(echo fault); `echo too` * $HOME"""
    third = github.run("2025-10-25", withdraw="2025-10-20, 2025-10-22", reason=reason, market="da", zone="DE-LU")
    assert third.failed_step is None, third.public_log
    assert list(values_shown(github).index) == ["2025-10-21", "2025-10-23", "2025-10-24"]
    assert pd.read_csv(github.pages / "restatements.csv")["reason"].str.endswith(reason).sum() == 2

    # The stores, the prices and the log are private, and only the newest site is kept.
    assert third.public_log == "The publication is up to date.\n"
    assert "done: ok" in github.saved_text("publish.log")
    assert any(name.startswith("market_data/") for name in github.saved_files())
    assert not any(name.startswith("publication/site/") for name in github.saved_files())
    assert not any("sqlite" in name or "market_data" in name for name in snapshot(github.pages))
    assert github.git("-C", github.state, "rev-list", "--count", "site") == "1\n"

    github.edit_state(remove_stores)
    site_before = published(github.pages)
    server.requests.clear()
    fourth = github.run("2025-10-26")
    assert fourth.failed_step == LAST_STEP
    assert saved_codes(github) == ["no_publication"]
    assert status_of(github.pages)["state"] == "bad input"
    assert published(github.pages) == site_before
    assert server.requests == []


def test_a_state_with_only_settings_begins_nothing_unasked(github, server):
    github.edit_state(partial(add_settings, server))
    run = github.run("2025-10-22")
    assert (run.failed_step, run.deployed) == (LAST_STEP, False)
    assert github.saved_files() == ["publish.log", "publish.toml"]
    assert server.requests == []


@pytest.mark.usefixtures("no_charts")
def test_a_publication_moves_in_and_a_mistyped_withdrawal_fails_the_run(github, server):
    def move_in(clone):
        settings = ri.load_settings(add_settings(server, clone, first_day=DAYS[-1]))
        write_days(clone / "market_data", ["da"], DAYS[:-1])
        ri.publish(clone / "market_data", clone / "publication", settings=settings, last_day=DAYS[-2], fetch=False)

    github.edit_state(move_in)
    server.last_day = DAYS[-1]
    run = github.run("2025-10-25", withdraw="2024-10-21", reason="a placeholder")
    assert (run.failed_step, run.deployed) == (LAST_STEP, True)
    assert "was never published" in github.saved_text("publish.log")
    assert status_of(github.pages)["state"] == "ok"
    assert list(values_shown(github).index) == DAYS
    assert "publication/site/daily.csv" in set(github.saved_files("site")) - set(github.saved_files())


@pytest.mark.parametrize(
    ("ending", "failed_step"), [("exit 0", "Save the state"), ("kill -KILL $$", "Publish")], ids=["unsaved", "killed"]
)
def test_a_site_whose_state_is_not_saved_is_not_deployed(github, tmp_path, ending, failed_step):
    github.edit_state(lambda clone: write(clone / "publish.toml", SETTINGS))
    write(github.state / "hooks/pre-receive", "#!/bin/sh\nexit 1\n").chmod(0o755)
    make_site = "mkdir -p publication/site && touch publication/site/index.html"
    write(tmp_path / "bin/revenue-index", f"#!/bin/sh\n{make_site}\n{ending}\n")

    run = github.run("2025-10-22")
    assert (run.failed_step, run.deployed) == (failed_step, False)


def test_a_reason_without_days_is_refused(github):
    github.edit_state(lambda clone: write(clone / "publish.toml", SETTINGS))
    assert github.run("2025-10-22", reason="a placeholder").failed_step == "Publish"


def test_a_store_that_is_there_twice_is_refused(github):
    names = ["index.sqlite", "index.sqlite.piece-aa"]
    github.edit_state(lambda clone: [write(clone / "publication" / name, name) for name in names])
    assert github.run("2025-10-22").failed_step == "Restore the state"


def test_a_public_state_repository_is_refused(github, tmp_path):
    (tmp_path / "public" / STATE_REPOSITORY).mkdir(parents=True)
    assert github.run("2025-10-22", first_run="true").failed_step == "Check the setup"


@pytest.mark.parametrize("variable", ["STATE_REPOSITORY", "INSTALL_URL"])
def test_a_missing_variable_is_refused(github, variable):
    github.variables[variable] = ""
    assert github.run("2025-10-22").failed_step == "Check the setup"


def test_runs_wait_for_each_other_and_no_script_has_an_expression():
    assert WORKFLOW["concurrency"] == {"group": "publish", "cancel-in-progress": False}
    assert not any("${{" in step.get("run", "") for step in JOB["steps"])
