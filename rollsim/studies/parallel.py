"""Independent simulations on the machine's cores, with one count of their progress."""

import os
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import joblib
import numpy as np
import psutil
from joblib.externals.loky import BrokenProcessPool

from rollsim.base.collector import collect_seldom
from rollsim.base.errors import InputError, RunError
from rollsim.studies.jobs import Progress

Outcome = TypeVar("Outcome")

_POLL_S = 0.2


class WorkerDiedError(RunError):
    """A worker ended without an answer. The tasks of the others are lost with it."""


def run_all(
    tasks: Sequence[Callable[[Progress], Outcome]], days: int, workers: int | None, progress: Progress | None
) -> list[Outcome]:
    """Each task runs so many days. They start in this order, so put the longest first.

    Workers are fresh processes, which take functions by value: a strategy from a notebook or a script runs there too.
    """
    outcomes: dict[int, Outcome] = {}
    run_each(tasks, days, min(max(1, len(tasks)), worker_count(workers)), progress, outcomes.__setitem__)
    return [outcomes[place] for place in range(len(tasks))]


def worker_count(workers: int | None) -> int:
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more, or leave it out to use every core.")
    return workers or int(joblib.cpu_count())


def run_each(
    tasks: Sequence[Callable[[Progress], Outcome]],
    days: int,
    workers: int,
    progress: Progress | None,
    done: Callable[[int, Outcome], None],
) -> None:
    """Tell `done` each task's place and outcome as it ends. One worker means this process."""
    with _counting(len(tasks), days, progress) as counters, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A worker stopped while")  # One that has grown is replaced between two tasks.
        calls = (joblib.delayed(_count_days)(task, counters, place) for place, task in enumerate(tasks))
        with joblib.parallel_config("loky", inner_max_num_threads=1, initializer=follow, initargs=(os.getpid(),)):
            pool = joblib.Parallel(workers, batch_size=1, max_nbytes=None, return_as="generator_unordered")
        try:
            with _deaf_to_ctrl_c():
                outcomes = pool(calls)
            for place, outcome in outcomes:
                try:
                    done(place, outcome)
                except BaseException as error:
                    outcomes.throw(error)  # The pool stops its workers, and raises it again.
        except BrokenProcessPool as error:
            reason = " ".join(str(error).split("\n\n")[0].split())
            raise WorkerDiedError(f"A worker process died. If memory is short, use fewer workers. {reason}") from error


def follow(parent: int) -> None:
    """Make this worker leave Ctrl-C to its parent, and end when the parent does, even by a kill.

    It waits on a handle of that process. `os.getppid` will not do: on Windows a virtual environment starts Python
    through a launcher, and an orphan keeps its parent's id.
    """

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while psutil.WINDOWS or process.status() != psutil.STATUS_ZOMBIE:  # `wait` sees no end in a zombie.
                with suppress(psutil.TimeoutExpired):
                    process.wait(_POLL_S)
                    break
        os._exit(1)

    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers that start now inherit this, and so print no traceback if Ctrl-C comes while they import."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _counting(tasks: int, days: int, progress: Progress | None) -> Iterator[Path]:
    """A file with the days that each task has done, whose sum is reported as it grows."""
    with tempfile.TemporaryDirectory() as folder:
        counters = Path(folder) / "days"
        np.zeros(tasks, dtype=np.int32).tofile(counters)
        finished = threading.Event()

        def watch() -> None:
            while progress and not finished.wait(_POLL_S):
                progress(int(np.fromfile(counters, dtype=np.int32).sum()), days * tasks)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield counters
        finally:
            finished.set()
            watcher.join()
    if progress:
        progress(days * tasks, days * tasks)


def _count_days(task: Callable[[Progress], Outcome], counters: Path, place: int) -> tuple[int, Outcome]:
    with counters.open("r+b", buffering=0) as file:

        def count(done: int, total: int) -> None:
            file.seek(4 * place)
            file.write(np.int32(done).tobytes())

        return place, task(count)
