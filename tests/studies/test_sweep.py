import socket
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.studies.sweeps import run
from revenue_index.studies.sweeps.grid import parse_values
from tests.helpers import day_of, write_market_data

WEEK = {"first_day": "2025-10-22", "last_day": "2025-10-28"}


def test_ranges_include_both_ends_without_rounding_errors():
    assert parse_values("1:3:0.5") == [1, 1.5, 2, 2.5, 3]
    assert parse_values("0.1:0.3:0.1,7") == [0.1, 0.2, 0.3, 7]


def test_each_row_equals_a_run_with_those_settings(generated):
    vary = {
        "energy_mwh": [1, 4],
        "round_trip_efficiency": [0.81],
        "cross.da.capacity_share": [0.2],
        "id1.partial_trades": [False, True],
    }
    table = ri.sweep(generated, vary, **WEEK)
    assert len(table) == 4 * 8
    for row in table.to_dict("records"):
        settings = ri.Settings(
            cross={"da": {"capacity_share": 0.2}}, markets={"id1": {"partial_trades": row["id1.partial_trades"]}}
        )
        battery = ri.Battery(energy_mwh=row["energy_mwh"], efficiency=0.9)
        expected = ri.compute(generated, {"b": battery}, row["market"], settings=settings, **WEEK).summary.iloc[0]
        assert (row["days"], row["eur_per_mw_year"]) == (7, approx(expected["eur_per_mw_year"]))


def test_cycles_used():
    table = ri.sweep(ri.make_prices(da=day_of({3: 0, 18: 200})), {"energy_mwh": [2, 8]})
    assert list(table["cycles_used_per_day"]) == [1 / 2, 1 / 8]


@pytest.mark.parametrize(
    "more", [[], ["--vary", "cycles_per_day=1:2:0.5"], ["--vary", "ageing=true,false", "--vary", "power_mw=1,2"]]
)
def test_impossible_combinations_are_listed(cli, generated, tmp_path, more):
    data = write_market_data(tmp_path / "data", generated, *WEEK.values())
    code, out, _ = cli("sweep", "--data", data, "--out", tmp_path / "out", "--vary", "soc_start=0.1,0.5,2", *more)
    table = pd.read_csv(tmp_path / "out/sweep.csv")
    impossible = table[table["problem"].notna()]
    assert (code, "Impossible" in out, (tmp_path / "out/sweep.png").exists()) == (0, True, True)
    assert set(impossible.query("soc_start < 1")["market"]) == {"cross"}
    assert impossible.index.equals(table.index[table["eur_per_mw_year"].isna()])
    assert len(impossible) == len(table) * (8 + 1) / (3 * 8)  # all markets at 2, and the stack at 0.1


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("energy=1", "Did you mean 'energy_mwh'"),
        ("energy_mwh", "incomplete"),
        ("energy_mwh=a", "not a value"),
        ("energy_mwh=3:1:1", "empty"),
        ("energy_mwh=1:1e9:1", "limit"),
    ],
)
def test_a_wrong_grid_is_refused(cli, vary, words):
    code, _, err = cli("sweep", "--vary", vary)
    assert (code, words in err) == (2, True)


@pytest.mark.parametrize(
    ("vary", "code", "places"),
    [
        ({}, "nothing_varied", ()),
        ({"energy_mwh": "3:1:1"}, "empty_range", ("energy_mwh",)),
        ({"energy_mwh": [1, float("nan")]}, "not_a_value", ("energy_mwh",)),
        ({"fcr.capture_rate": [1], "markets.fcr.capture_rate": [0.5]}, "varied_twice", ()),
        ({"fcr.capture_rate": [1, 0.5]}, "setting_without_effect", ()),
    ],
)
def test_a_refused_grid_names_its_fault_and_its_setting(generated, vary, code, places):
    with pytest.raises(ri.InputError) as refusal:
        ri.sweep(generated, vary, markets="da", **WEEK)
    assert (refusal.value.notice.code, refusal.value.notice.places) == (code, places)


def test_an_interrupted_sweep_resumes(generated, tmp_path, monkeypatch):
    vary, options = {"energy_mwh": "1:10.9:0.1"}, {"journal": tmp_path / "journal", "threads": 1, **WEEK}
    expected, chunks, run_chunk = ri.sweep(generated, vary, **WEEK), [], run.run_chunk
    monkeypatch.setattr(run, "run_chunk", lambda job, chunk: chunks.append(chunk) or run_chunk(job, chunk))

    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ri.sweep(generated, vary, progress=interrupt, **options)
    options["journal"].write_bytes(options["journal"].read_bytes()[:-9])  # as if killed while writing
    pd.testing.assert_frame_equal(ri.sweep(generated, vary, **options), expected, check_exact=True)
    assert chunks == [0, 1, 2, 2, 3, 4]
    assert not ri.sweep(ri.generate_prices(2), vary, **options).equals(expected)
    assert len(chunks) == 11


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning:(distributed|dask|tornado)")
def test_a_cluster_that_loses_a_worker_gives_the_local_results(generated):
    distributed = pytest.importorskip("distributed")
    address, vary = f"tcp://127.0.0.1:{free_port()}", {"energy_mwh": "1:5:0.1", "cycles_per_day": "1:3:0.25"}
    with ExitStack() as stack:

        def start(role, *options):
            command = [
                sys.executable,
                "-m",
                f"distributed.cli.dask_{role}",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                *options,
            ]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--host", address)
        workers = [start("worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        table = ri.sweep(
            generated, vary, scheduler=address, progress=lambda done, total: done == 5 and workers[0].kill(), **WEEK
        )
        assert (workers[0].wait(10) != 0, workers[1].poll()) == (True, None)
        dutch = ri.generate_prices(zone="NL")  # the worker must not mistake the next zone's job for the last
        next_zone = ri.sweep(dutch, vary, markets="mix", last_day="2025-01-31", scheduler=address)
    pd.testing.assert_frame_equal(table, ri.sweep(generated, vary, **WEEK), check_exact=True)
    local = ri.sweep(dutch, vary, markets="mix", last_day="2025-01-31")
    pd.testing.assert_frame_equal(next_zone, local, check_exact=True)


def test_the_limit_counts_the_batteries_that_the_grid_starts_from(cli, tmp_path):
    grid = ["--vary", "energy_mwh=1:501:1", "--vary", "power_mw=1:500:1", "--data", tmp_path / "none"]
    assert "no such folder" in cli("sweep", *grid).err  # 250,500 combinations get as far as the prices
    four = [word for name in ("1h1c", "1h2c", "2h1c", "4h1c") for word in ("--battery", name)]
    assert "limit of 1,000,000" in cli("sweep", *grid, *four).err
