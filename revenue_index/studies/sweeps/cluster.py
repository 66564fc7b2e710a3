"""A sweep's chunks on a Dask cluster."""

import pickle
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.studies.sweeps.work import Outcome, SweepJob, run_chunk

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_TIMEOUT_S = 10
_WORKER_TIMEOUT_S = 60
_CHUNKS_IN_FLIGHT = 1000


def run_on_cluster(job: SweepJob, chunks: list[int], address: str) -> Iterator[tuple[int, list[Outcome]]]:
    """Yield each chunk's number and outcomes as it finishes."""
    with _connect(address) as client:
        try:
            yield from _run_chunks(client, job, chunks)
        except RevenueIndexError:
            raise
        except Exception as error:  # whatever a worker or the connection raised
            raise RevenueIndexError(
                f"the cluster at {address} failed ({type(error).__name__}: {error}).",
                "Check that it has workers with this release of revenue-index, and run the sweep again to resume it.",
                code="cluster_failed",
            ) from None


def _connect(address: str) -> "Client":
    """Connect to the scheduler, or say why that is impossible."""
    try:
        from distributed import Client
    except ImportError:
        remedy = 'In the checkout, run `pip install ".[cluster]"`.'
        raise InputError("a cluster needs Dask.", remedy, code="dask_missing") from None

    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except ValueError:
        problem = f"{address!r} is no scheduler address."
        raise InputError(problem, "Write it like tcp://host:8786.", code="bad_scheduler_address") from None
    except OSError:
        problem = f"no Dask scheduler answers at {address}."
        raise RevenueIndexError(problem, "Start it, or check the address.", code="no_scheduler") from None


def _run_chunks(client: "Client", job: SweepJob, chunks: list[int]) -> Iterator[tuple[int, list[Outcome]]]:
    """Submit a limited number of chunks, and one more whenever one finishes."""
    from distributed import as_completed

    client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
    # The prices travel once, inside a task. Unlike scattered data, a task outlives the workers that hold it.
    shared_job = client.submit(pickle.loads, pickle.dumps(job), pure=False)
    waiting = (client.submit(_run_numbered_chunk, shared_job, chunk, pure=False) for chunk in chunks)
    running = as_completed(islice(waiting, _CHUNKS_IN_FLIGHT), loop=client.loop)
    for finished in running:
        yield finished.result()
        finished.release()
        running.update(islice(waiting, 1))


def _run_numbered_chunk(job: SweepJob, chunk: int) -> tuple[int, list[Outcome]]:
    return chunk, run_chunk(job, chunk)
