"""A full disk, and a process that is killed."""

import io
import os
import random
import subprocess
import sys
import time

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index import calendar
from revenue_index.calendar import ONE_DAY
from revenue_index.report.page.data import code_files
from tests.helpers import COMMAND, run_process, snapshot, write_market_data
from tests.publishing.helpers import format_of, history, published, status_of, to_format_1


def assert_site_is_whole(site):
    for name, content in snapshot(site).items():
        if name.endswith(".xlsx"):
            assert openpyxl.load_workbook(io.BytesIO(content)).sheetnames[0] == "Summary"
        elif (code := code_files().get(name.removeprefix("NL/"))) is not None:
            assert content == code, name
        else:
            endings = {"csv": b"\n", "json": b"}\n", "html": b"</html>", "svg": b"</svg>\n", "png": b"IEND\xaeB`\x82"}
            endings |= {"js": b"};\n", "xml": b"</feed>\n"}
            assert content.endswith(endings[name.rpartition(".")[2]]), name


@pytest.mark.skipif(sys.platform == "win32", reason="limits the file size as POSIX does")
@pytest.mark.parametrize("limit_bytes", [10_000, 22_000], ids=["in the store", "on the site"])
def test_a_full_disk_loses_nothing(publish, tmp_path, generated, limit_bytes):
    import resource

    chosen = ["--battery", "2h2c", "--market", "fcr"]
    publish(*chosen)
    before, site = history(tmp_path / "out"), published(tmp_path / "out/site")
    write_market_data(tmp_path / "data", generated, "2025-10-20", "2025-10-26")
    options = ["--data", tmp_path / "data", "--out", tmp_path / "out", "--no-fetch", "--to", "2025-10-26", *chosen]
    code, _, err = run_process(
        "publish", *options, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes,) * 2)
    )
    assert code == 1
    assert "Traceback" not in err
    assert "free space" in err
    assert history(tmp_path / "out")[: len(before)] == before
    assert published(tmp_path / "out/site") == site
    assert publish(*chosen).code == 0
    assert len(pd.read_csv(tmp_path / "out/site/daily.csv")) == 7


def test_killed_at_random_moments_it_loses_nothing(server, generated, tmp_path):
    """Each round adds a day and corrects one, and is killed soon after a randomly chosen step.

    The first half of the rounds start from a store of format 1, and the others also withdraw the oldest day.
    Every other round has the Netherlands too, and so withdraws nothing.
    """
    kills, chance, out = int(os.environ.get("REVENUE_INDEX_TEST_KILLS", "8")), random.Random(1), tmp_path / "out"
    options = [
        "--data",
        tmp_path / "data",
        "--out",
        out,
        "--config",
        server.config(tmp_path / "s.toml"),
        "--from",
        "2025-03-01",
    ]
    options += ["--battery", "2h2c", "--market", "da", "--market", "fcr"]
    day = calendar.to_day("2025-03-20")
    both = ["--zone", "DE-LU", "--zone", "NL"]
    assert run_process("publish", *options, *both, "--to", day).code == 0
    known, known_dutch = history(out), history(out, "index-NL.sqlite")
    half, oldest = kills // 2, calendar.to_day("2025-03-01")
    while kills:
        migrates = kills > half
        if migrates:
            to_format_1(out)
        withdraws = not migrates and str(oldest + ONE_DAY) in {row[1] for row in known} and oldest < day - 9 * ONE_DAY
        has_zones = kills % 2 == 0
        more = both if has_zones else ["--withdraw", str(oldest), "--reason", "a trial"] if withdraws else []
        day += ONE_DAY
        server.prices["fcr"].loc[str(day - 2 * ONE_DAY)] += 1
        step, longest_s = chance.choice(
            [("", 1.0), ("read:", 0.4), ("audit:", 0.02), ("audit:", 0.04), ("store:", 0.04), ("store:", 2.0)]
        )
        server.zones["NL"]["fcr"].loc[str(day - 2 * ONE_DAY)] += 1
        zone = chance.choice(["DE-LU ", "NL "]) if has_zones else ""
        with subprocess.Popen(
            [*COMMAND, "publish", *map(str, options), "--to", str(day), *more], stderr=subprocess.PIPE, text=True
        ) as process:
            if step:
                next(line for line in process.stderr if zone + step in line)
            deadline = time.monotonic() + chance.uniform(0, longest_s)
            # Writing the site takes a moment only, so a kill that is still to come strikes when that begins.
            while time.monotonic() < deadline and not (step == "store:" and any(out.glob(".writing-*/old-*"))):
                time.sleep(0.0005)
            kills -= process.poll() is None
            process.kill()
        if step:  # the run had begun, so only one that has published the new day may say "ok"
            status = status_of(out)
            assert status["state"] == "running" or status["latest_day"]["da"] == str(day)
        assert history(out)[: len(known)] == known
        if migrates:
            assert format_of(out) == (4 if history(out) != known else 1)
        assert history(out, "index-NL.sqlite")[: len(known_dutch)] == known_dutch
        known, known_dutch = history(out), history(out, "index-NL.sqlite")
        withdrawn = [row[3] for row in known if row[1] == str(oldest) and row[4] is None]
        assert withdrawn in ([], ["da", "fcr"])
        oldest += ONE_DAY * bool(withdrawn)
        assert_site_is_whole(out / "site")
    assert run_process("publish", *options, "--to", day, "--withdraw", oldest, "--reason", "a trial").code == 0
    assert run_process("publish", *options, *both, "--to", day).code == 0
    dutch = ri.compute(ri.load_prices(tmp_path / "data", zone="NL"), "2h2c", ["da", "fcr"]).daily.iloc[:, 2:]
    assert pd.read_csv(out / "site/NL/daily.csv").iloc[:, 2:].to_numpy() == approx(dutch.to_numpy(), abs=1e-6)
    first = oldest + ONE_DAY
    assert not list(tmp_path.rglob(".writing-*"))
    daily = pd.read_csv(out / "site/daily.csv")
    assert list(daily["da_eur_per_mw"]) == approx(
        list(ri.compute(generated, "2h2c", "da", first_day=first, last_day=day).daily["da_eur_per_mw"]), abs=1e-6
    )
    fetched = ri.compute(ri.load_prices(tmp_path / "data"), "2h2c", "fcr", first_day=first).daily["fcr_eur_per_mw"]
    assert list(daily["fcr_eur_per_mw"]) == approx(list(fetched), abs=1e-6)
