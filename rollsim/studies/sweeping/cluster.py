"""A sweep's runs on a Dask cluster."""

import logging
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from rollsim.base.errors import InputError, RunError
from rollsim.studies.jobs import Progress
from rollsim.studies.study import Study
from rollsim.studies.sweeping import parcel
from rollsim.studies.sweeping.task import Outcome


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install rollsim with its extra: pip install ".[cluster]"') from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Start one with `dask scheduler`, and give the "
            "address that it prints."
        ) from error
    with client:
        if not client.nthreads():
            logging.getLogger("rollsim").warning(f"Waiting for workers. Start them with `dask worker {address}`.")
        yield client


def run_on(
    client: Any,
    studies: Mapping[str, Study],
    compare: bool,
    progress: Progress | None,
    done: Callable[[str, Outcome], None],
) -> None:
    """Dask gives the runs of a worker that dies to the others. Runs with the same files share one copy of them."""
    from distributed import as_completed

    packed = {key: parcel.pack(study, compare) for key, study in studies.items()}
    listings = dict.fromkeys(tuple(files.items()) for _, files in packed.values())
    sealed, job = {listing: parcel.seal(dict(listing)) for listing in listings}, uuid.uuid4().hex
    with warnings.catch_warnings():
        # Scattered data would be lost with its worker. As part of the graph, the scheduler can send it again.
        warnings.filterwarnings("ignore", "Sending large graph")
        sent = {listing: client.submit(dict, files, pure=False) for listing, files in sealed.items()}
        keys = {
            client.submit(parcel.run, order, sent[tuple(files.items())], key=f"run-{job}{key}"): key
            for key, (order, files) in packed.items()
        }
    for count, future in enumerate(as_completed(list(keys), loop=client.loop), 1):
        try:
            outcome = future.result()
        except CancelledError as error:
            raise RunError("The scheduler was lost. Finished runs are kept: continue with --resume.") from error
        except Exception as error:
            outcome = {"error": f"The cluster could not run it ({type(error).__name__}: {error})"}
        done(keys.pop(future), outcome)
        future.release()
        if progress:
            progress(count, len(studies))
