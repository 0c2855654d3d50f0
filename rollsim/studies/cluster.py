"""Runs the cells of a sweep, or the simulations of a valuation, on a Dask cluster.

Its machines have none of the study's data or code. Each run has a process and a folder of its own there, so that runs
share nothing, whatever threads the worker has.
"""

import logging
import os
import pickle
import subprocess
import sys
import tempfile
import uuid
import warnings
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

from rollsim.base.errors import InputError, RollsimError, RunError
from rollsim.base.plugins import is_own
from rollsim.data.bundled import ALMERIA
from rollsim.data.files import find_files
from rollsim.studies.batch import follow
from rollsim.studies.jobs import Progress
from rollsim.studies.study import Study, load_study

Outcome: TypeAlias = dict[str, Any]
"""What a run gave, or else its `error`."""
Order: TypeAlias = tuple[Study, Callable[[Study], Outcome]]
"""A study, and what to do with it once it is loaded on a worker."""

_ORDER, _OUTCOME = "order.pickle", "outcome.pickle"


def refuse_both(scheduler: str | None, workers: int | None) -> None:
    """Raise `InputError` if a job is given both a cluster and local workers."""
    if scheduler and workers:
        raise InputError("workers counts local processes, and a cluster has its own. Give workers or a scheduler.")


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
    client: Any, orders: Mapping[str, Order], progress: Progress | None, done: Callable[[str, Outcome], None]
) -> None:
    """Carry out those orders, and tell `done` each outcome as it comes.

    Dask gives the runs of a worker that dies to the others. Runs with the same files share one copy of them.
    """
    from distributed import as_completed

    packed = {key: _pack(*order) for key, order in orders.items()}
    listings = dict.fromkeys(tuple(files.items()) for _, files in packed.values())
    sealed = {listing: {name: zlib.compress(path.read_bytes()) for name, path in listing} for listing in listings}
    batch = uuid.uuid4().hex
    with warnings.catch_warnings():
        # Scattered data would be lost with its worker. As part of the graph, the scheduler can send it again.
        warnings.filterwarnings("ignore", "Sending large graph")
        sent = {listing: client.submit(dict, files, pure=False) for listing, files in sealed.items()}
        keys = {
            client.submit(_run_order, order, sent[tuple(files.items())], key=f"run-{batch}{key}"): key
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
            progress(count, len(orders))


def _pack(study: Study, task: Callable[[Study], Outcome]) -> tuple[bytes, dict[str, Path]]:
    """Return the order to run the study from another folder, and the files to put there, by their path in it."""
    files: dict[str, Path] = {}
    data = study.settings.data
    changes: dict[str, object] = {
        "data.files": _pack_entries(data.files, study.example_files(data.files), study.folder, files),
        "data.typical_years": _pack_entries(data.typical_years, [ALMERIA], study.folder, files),
    }
    for key, entries in study.settings.curves.entries.items() if study.settings.curves else ():
        packed = _pack_entries(entries, study.example_files(entries), study.folder, files)
        changes[key] = packed[0] if key == "curves.file" else packed
    roots: dict[Path, str] = {}
    for key, code in study.code_files().items():
        if not code.is_installed:
            root = roots.setdefault(code.root, f"code/{len(roots)}")
            files |= {f"{root}/{name}": path for name, path in code.files.items()}
            place, _, name = study.references()[key].rpartition(":")
            if place.endswith(".py"):
                changes[key] = f"{root}/{Path(place).name}:{name}"
    known_as = {name: getattr(study, name) for name in ("label", "example", "changed_keys", "repriced")}
    return pickle.dumps((version("rollsim"), _pickled((study.content(), changes, known_as, task), study))), files


def _pack_entries(
    entries: Sequence[str], in_package: Collection[str], folder: Path, files: dict[str, Path]
) -> list[str]:
    """Add the files of those entries to `files`, and return the entries that name them there."""
    packed: list[str] = []
    found: set[str] = set()
    for entry in entries:
        if entry in in_package:
            packed.append(entry)
            continue
        for name, path in find_files(entry, folder).items():
            if name not in found:
                found.add(name)
                packed.append(f"data/{len(files)}/{path.name}")
                files[packed[-1]] = path
    return packed


def _run_order(order: bytes, sealed: Mapping[str, bytes]) -> Outcome:
    """Carry out an order on a worker of the cluster, in a new process and folder."""
    with tempfile.TemporaryDirectory(prefix="rollsim-") as name:
        folder = Path(name)
        for file, content in sealed.items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(zlib.decompress(content))
        (folder / _ORDER).write_bytes(order)
        command = [sys.executable, "-m", __name__, str(os.getpid())]
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        ended = subprocess.run(command, cwd=folder, env=os.environ | threads, stderr=subprocess.PIPE, check=False)
        if ended.returncode or not (folder / _OUTCOME).exists():
            last = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            return {"error": f"Its process on the cluster died with the status {ended.returncode}. {last}".strip()}
        return dict(pickle.loads((folder / _OUTCOME).read_bytes()))


def _pickled(order: object, study: Study) -> bytes:
    """Code that was given as an object goes by value, as the worker cannot import it."""
    import cloudpickle

    names = {getattr(each, "__module__", "__main__") for each in study.code.values()}
    names -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    modules = [sys.modules[name] for name in names if name in sys.modules and is_own(name)]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(order))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _carry_out() -> Outcome:
    sys.path += [str(path.absolute()) for path in sorted(Path().glob("code/*"))]
    wanted, order = pickle.loads(Path(_ORDER).read_bytes())
    if wanted != version("rollsim"):
        return {"error": f"The worker has rollsim {version('rollsim')}. Install {wanted} there."}
    content, changes, known_as, task = pickle.loads(order)
    try:
        return dict(task(replace(load_study(content, changes), **known_as)))
    except RollsimError as error:
        return {"error": str(error)}


if __name__ == "__main__":
    follow(int(sys.argv[1]))
    Path(_OUTCOME).write_bytes(pickle.dumps(_carry_out()))
