"""A second process for work that holds the interpreter lock, such as drawing charts and filling workbooks.

It is a fresh interpreter that talks through pipes. `multiprocessing` would run the user's script again on macOS and
Windows, and leave its workers behind when a night is killed. The second process only computes, and writes no file.
Whatever it fails to do is done in the first, so errors are raised as if it had never been there.
"""

import gc
import importlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from revenue_index.parallel import thread_count
from revenue_index.versions import PACKAGE_VERSION

Outcome = TypeVar("Outcome")

# By its first line, the second process shows that it runs the same code.
_GREETING = f"{PACKAGE_VERSION} {Path(__file__).resolve()}\n".encode(errors="replace")
_PIPE_BYTES = 2**20  # with smaller pipes, each reply would wait for the interpreter lock many times


@dataclass(frozen=True)
class Job(Generic[Outcome]):
    """Work that either process may do."""

    work: Callable[[], Outcome]
    pickled: bytes  # empty if there is no second process
    outcome: Future[Outcome] = field(default_factory=Future)


class Jobs:
    """A queue of jobs, which this process works off while it waits for an outcome. A second one may help."""

    def __init__(self) -> None:
        self._waiting: deque[Job[Any]] = deque()
        self._changed = threading.Condition()
        self._process: subprocess.Popen[bytes] | None = None
        self._feeder: threading.Thread | None = None
        self._is_closed = False

    def start_second_process(self, module: str) -> None:
        """Start the second process once, if there is a core for it. It imports the module before it takes a job."""
        if self._process is not None or thread_count(None) < 2:
            return
        with suppress(OSError, RuntimeError):  # the system allows no more processes or threads
            self._process = _launch(module)
            feeder = threading.Thread(target=self._feed, args=[self._process], daemon=True)
            feeder.start()
            self._feeder = feeder

    def add(self, work: Callable[[], Outcome]) -> Job[Outcome]:
        """Queue the work, which must be fit for pickling and must change nothing."""
        # It is pickled at once, since this thread may go on to fill the caches of its arguments.
        job = Job(work, pickle.dumps(work, pickle.HIGHEST_PROTOCOL) if self._feeder else b"")
        with self._changed:
            self._waiting.append(job)
            self._changed.notify_all()
        return job

    def outcome(self, job: Job[Outcome]) -> Outcome:
        """Work off the queue until the job is done, and return its outcome or raise its error."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: job.outcome.done() or self._waiting)
                if job.outcome.done():
                    return job.outcome.result()
                next_job = self._waiting.popleft()

            try:
                next_job.outcome.set_result(next_job.work())
            except Exception as error:
                next_job.outcome.set_exception(error)

    def close(self) -> None:
        """End the second process, whatever it is doing."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        if self._process is None:
            return

        with suppress(OSError), self._process:  # closing a pipe that has broken raises an error
            self._process.kill()
            if self._feeder:
                self._feeder.join()

    def _feed(self, process: subprocess.Popen[bytes]) -> None:
        """Pass jobs to the second process, until the queue is closed or anything goes wrong."""
        assert process.stdout
        if process.stdout.readline() != _GREETING:
            return

        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._is_closed or self._waiting)
                if self._is_closed:
                    return
                job = self._waiting.popleft()

            is_done = _delegate(job, process)
            with self._changed:
                if not is_done:
                    self._waiting.appendleft(job)
                self._changed.notify_all()
            if not is_done:
                return


def _launch(module: str) -> subprocess.Popen[bytes]:
    """Start an interpreter that finds the same packages as this one."""
    if not Path(sys.executable or "").name.lower().startswith("python"):
        raise OSError("Python is embedded in another program, which must not be started again.")

    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        pipesize=_PIPE_BYTES,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # only Windows has it
    )


def _delegate(job: Job[Any], process: subprocess.Popen[bytes]) -> bool:
    """Have the second process do the job, and tell whether it did."""
    assert process.stdin
    assert process.stdout
    try:
        pickle.dump(job.pickled, process.stdin)
        process.stdin.flush()
        job.outcome.set_result(pickle.load(process.stdout))
    except Exception:
        return False
    return True


def _serve(module: str) -> None:
    """Be the second process: do one job after another. The first error ends it."""
    replies = sys.stdout.buffer
    sys.stdout = sys.stderr  # whatever a library prints must not get among the replies
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()

    gc.disable()  # one collection after each job is much quicker than many during it
    importlib.import_module(module)
    replies.write(_GREETING)
    while True:
        replies.flush()
        gc.collect(generation=0)
        work = pickle.loads(requests.get())
        replies.write(pickle.dumps(work(), pickle.HIGHEST_PROTOCOL))


def _listen(requests: queue.SimpleQueue[bytes]) -> None:
    """Receive jobs. The pipe closes when the first process ends in any way, and this one then ends at once."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    try:
        _serve(sys.argv[1])
    finally:
        os._exit(1)  # an orderly exit would wait for the thread that listens
