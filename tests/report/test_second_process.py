import os
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from filelock import FileLock, Timeout

from revenue_index.report import second_process
from revenue_index.report.second_process import Jobs

CHECKOUT = Path(__file__).parents[2]
# A script without a __main__ guard. Its job tells that the second process is at work, and then keeps it busy.
SCRIPT = """
import functools, sys, time
from revenue_index.report import second_process

print("started", flush=True)
second_process.thread_count = lambda _: 2
jobs = second_process.Jobs()
jobs.start_second_process("json")
work = "import filelock, time; held = filelock.FileLock(lock).acquire(); open(sign, 'w'); time.sleep(100)"
jobs.add(functools.partial(exec, work, {"lock": sys.argv[1], "sign": sys.argv[2]}))
time.sleep(100)
"""


@pytest.fixture
def jobs(monkeypatch):
    monkeypatch.setattr(second_process, "thread_count", lambda _: 2)
    with closing(Jobs()) as jobs:
        yield jobs


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_second_process_does_jobs_and_what_they_print_does_no_harm(jobs):
    jobs.start_second_process("json")
    queued = [jobs.add(work) for work in (partial(print, "a word"), partial(bytes, 3_000_000), os.getpid)]
    wait_until(queued[-1].outcome.done)
    printed, zeros, process_id = map(jobs.outcome, queued)
    assert (printed, zeros) == (None, bytes(3_000_000))
    assert process_id != os.getpid()


def test_a_job_that_fails_there_raises_its_own_error_here_and_stops_no_other(jobs):
    jobs.start_second_process("json")
    failing = jobs.add(partial(int, "no number"))
    other = jobs.add(os.getpid)
    wait_until(lambda: not jobs._feeder.is_alive())
    assert jobs.outcome(other) == os.getpid()
    with pytest.raises(ValueError, match="no number"):
        jobs.outcome(failing)


@pytest.mark.parametrize("executable", [sys.executable, "/missing/python", "/opt/qgis", None])
def test_all_is_done_here_if_the_second_process_does_not_start(jobs, monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    jobs.start_second_process("a_missing_module")
    assert jobs.outcome(jobs.add(os.getpid)) == os.getpid()


def test_a_script_runs_once_and_its_second_process_ends_when_it_is_killed(tmp_path):
    script = tmp_path / "night.py"
    script.write_text(SCRIPT)
    lock = tmp_path / "lock"
    sign_of_work = tmp_path / "working"

    command = [sys.executable, script, lock, sign_of_work]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"PYTHONPATH": str(CHECKOUT)}) as night:
        try:
            wait_until(sign_of_work.exists)
            with pytest.raises(Timeout):
                FileLock(lock).acquire(timeout=0)
        finally:
            night.kill()
        assert night.stdout.read().split() == [b"started"]

    with FileLock(lock, timeout=20) as freed:
        assert freed.is_locked
