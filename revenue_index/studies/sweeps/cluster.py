"""A sweep's chunks on a Dask cluster."""

import pickle
from collections.abc import Iterator
from itertools import islice

from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.studies.sweeps.work import Job, Outcome, run_chunk

_CONNECT_TIMEOUT_S = 10
_WORKER_TIMEOUT_S = 60
_CHUNKS_IN_FLIGHT = 1000


def run_on_cluster(job: Job, chunks: list[int], address: str) -> Iterator[tuple[int, list[Outcome]]]:
    """Yield each chunk's outcomes as it finishes."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("a cluster needs Dask.", 'In the checkout, run `pip install ".[cluster]"`.') from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except ValueError:
        raise InputError(f"{address!r} is no scheduler address.", "Write it like tcp://host:8786.") from None
    except OSError:
        raise RevenueIndexError(f"no Dask scheduler answers at {address}.", "Start it, or check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
            # The prices travel once, inside a task. Unlike scattered data, a task outlives the workers that hold it.
            shared = client.submit(pickle.loads, pickle.dumps(job), pure=False)
            futures = (client.submit(_numbered, shared, chunk, pure=False) for chunk in chunks)
            running = as_completed(islice(futures, _CHUNKS_IN_FLIGHT), loop=client.loop)
            for finished in running:
                yield finished.result()
                finished.release()
                running.update(islice(futures, 1))
        except RevenueIndexError:
            raise
        except Exception as error:  # whatever a worker or the connection raised
            raise RevenueIndexError(
                f"the cluster at {address} failed ({type(error).__name__}: {error}).",
                "Check that it has workers with this release of revenue-index, and run the sweep again to resume it.",
            ) from None


def _numbered(job: Job, chunk: int) -> tuple[int, list[Outcome]]:
    return chunk, run_chunk(job, chunk)
