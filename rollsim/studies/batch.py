"""Runs the variants of a study on the machine's cores: its cases, sizes, later stages, and the cells of a sweep."""

import gc
import os
import signal
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from multiprocessing.shared_memory import SharedMemory
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

import joblib
import numpy as np
import psutil
from joblib.externals.loky import BrokenProcessPool

from rollsim.base.collector import collect_seldom
from rollsim.base.errors import InputError, RunError, SolveError
from rollsim.data.dataset import Dataset
from rollsim.data.tables import Table
from rollsim.reporting.result import Result
from rollsim.simulation.simulation import Recorded
from rollsim.studies.assembly import assemble
from rollsim.studies.cases import LEADING, assemble_case, case_decision_keys
from rollsim.studies.jobs import Progress, keep_result
from rollsim.studies.reuse import DecisionKey
from rollsim.studies.running import simulate
from rollsim.studies.sharing import Shelf, current_shelf, using
from rollsim.studies.study import Study

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")
Task: TypeAlias = Callable[[Progress], Outcome]

_POLL_S = 0.2
_KEPT_DATASETS = 3
_COLLECTED_FROM_DAYS = 28
"""A finished world refers to itself, and so stays in memory until a full collection. A shorter run is not worth one."""
_STEPS = 100
"""The progress of a task of unknown length is counted in so many steps."""


class WorkerDiedError(RunError):
    """A worker ended without an answer. The tasks of the others are lost with it."""


class Variant(NamedTuple):
    """One simulation: that `case` of the owner's storage or, with no `owner`, the study as it is stated."""

    study: Study
    data: Dataset
    case: str = ""
    """The case to run. With no `owner`, it only names the run in an error."""
    owner: str = ""
    prices_from: str | None = None
    """The variant of an earlier round whose prices perfect foresight takes, where the agents make them."""
    digest: Callable[[Result], Result] | None = None
    """Reduces its result to what the job needs, before that is kept or leaves the worker."""
    prepare: Callable[[Dataset], Dataset] | None = None
    """Makes the data that it runs on from `data`, in the worker."""


@dataclass
class Shared:
    """What a variant is given of earlier rounds."""

    priced: Result | None = None
    """The run whose prices perfect foresight takes."""
    decisions: dict[DecisionKey, Recorded] = field(default_factory=dict)
    """The leading cases enter their own here."""


class Batch:
    """Runs all the variants of one job, with its data read once and one count of its progress.

    Workers are fresh processes, which take functions by value: a strategy from a notebook or a script runs there too.
    One worker means this process. Each worker keeps a `Shelf` of compiled models and forecasts. `keep` saves
    each result among the checkpoints, so that resuming need not replay it.
    """

    def __init__(self, workers: int | None, progress: Progress | None, *, keep: bool = True) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"workers is {workers}. Give 1 or more, or leave it out to use every core.")
        self._workers, self.progress, self._keep = workers or int(joblib.cpu_count()), progress, keep
        self._tables: dict[str, list[Table]] = {}
        self._datasets: dict[str, Dataset] = {}
        self._name, self._shelf = uuid.uuid4(), current_shelf()
        self._steps_done = self.expected_steps = 0
        """The steps of the whole job, if it knows of more than it has begun. A step of a simulation is a day."""

    def tables(self, study: Study) -> list[Table]:
        """Return the content of that study's files, which is read once for all the days and years that they hold."""
        key = repr((study.settings.data, study.settings.timezone))
        if key not in self._tables:
            self._tables[key] = study.read_tables()
        return self._tables[key]

    def data(self, study: Study) -> Dataset:
        """Return that study's data. Variants in a row that would read the same get one, which gathers their notes."""
        settings = study.settings
        key = repr((settings.data, settings.start, settings.end, settings.timezone, settings.forecast.horizon_h))
        self._datasets[key] = self._datasets.pop(key) if key in self._datasets else study.dataset(self.tables(study))
        if len(self._datasets) > _KEPT_DATASETS:
            del self._datasets[next(iter(self._datasets))]
        return self._datasets[key]

    def run(self, rounds: Sequence[Mapping[str, Variant]], checkpoints: Path | None) -> dict[str, Result]:
        """Run those variants, each with the checkpoints in the folder of its name.

        Those of one round run side by side. A later round repeats the decisions that it shares with an earlier one, so
        rounds may differ only in their cases.
        """
        results: dict[str, Result] = {}
        decisions: dict[DecisionKey, Recorded] = {}
        for variants in filter(None, rounds):
            tasks = {}
            for name, variant in variants.items():
                shared = Shared(results[variant.prices_from] if variant.prices_from else None, decisions.copy())
                tasks[name] = partial(_run_variant, variant, shared, checkpoints and checkpoints / name, self._keep)
            days = max(variant.study.settings.day_count for variant in variants.values())
            for name, (result, added) in self.map(tasks, days).items():
                results[name] = result
                decisions |= added
        return results

    def map(self, tasks: Mapping[Key, Task[Outcome]], steps: int) -> dict[Key, Outcome]:
        """Return the outcomes of tasks of so many steps each. They start in this order, so put the longest first."""
        outcomes: dict[Key, Outcome] = {}
        self._run_each(tasks, steps, min(len(tasks), self._workers), outcomes.__setitem__)
        return {key: outcomes[key] for key in tasks}

    def run_apart(
        self, tasks: Mapping[str, Task[Outcome]], done: Callable[[str, Outcome], None]
    ) -> dict[str, WorkerDiedError]:
        """Tell `done` each task's outcome as it ends, and return the errors of those that killed their process.

        Such a task takes the pool with it. Those that were under way are then tried one by one.
        """
        waiting, fatal = dict(tasks), {}
        self.expected_steps = self._steps_done + _STEPS * len(tasks)

        def finish(name: str, outcome: Outcome) -> None:
            del waiting[name]
            done(name, outcome)

        while waiting:
            try:
                self._run_each(waiting.copy(), _STEPS, min(self._workers, max(2, len(waiting))), finish)
            except WorkerDiedError:
                for name in list(waiting)[: self._workers]:
                    try:
                        self._run_each({name: tasks[name]}, _STEPS, 2, finish)
                    except WorkerDiedError as error:
                        del waiting[name]
                        fatal[name], self._steps_done = error, self._steps_done + _STEPS
        return fatal

    def _run_each(
        self, tasks: Mapping[Key, Task[Outcome]], steps: int, workers: int, done: Callable[[Key, Outcome], None]
    ) -> None:
        before = self._steps_done

        def tell(count: int) -> None:
            if self.progress:
                self.progress(before + count, max(self.expected_steps, before + steps * len(tasks)))

        def finish(key: Key, outcome: Outcome) -> None:
            self._steps_done += steps
            done(key, outcome)

        if workers > 1:
            shelved = {key: partial(_with_workers_shelf, self._name, task) for key, task in tasks.items()}
            _run_in_pool(shelved, steps, workers, tell, finish)
        else:
            with using(self._shelf):
                for key, task in tasks.items():
                    finish(key, task(lambda part, whole: tell(self._steps_done - before + steps * part // whole)))
        tell(steps * len(tasks))


def run_case(
    study: Study,
    data: Dataset,
    owner: str,
    case: str,
    shared: Shared,
    progress: Progress | None = None,
    checkpoints: Path | None = None,
) -> Result:
    """Simulate one case of the owner's storage, with the decisions that it shares repeated."""
    with saying(f"Case {case}"), study.fresh_modules():
        own = case_decision_keys(study, owner, case)
        study, data, world = assemble_case(study, data, owner, case, shared.priced)
        known = {name: shared.decisions[each] for name, each in own.items() if each in shared.decisions}
        kept = {name: Recorded() for name in own if case in LEADING and name not in known}
        result = simulate(study, data, world, progress, checkpoints, kept, deciders=known)
    shared.decisions |= {own[name]: each for name, each in kept.items()}
    return result


@contextmanager
def saying(where: str) -> Iterator[None]:
    """Put those words before the error of a run."""
    try:
        yield
    except SolveError as error:
        raise SolveError(f"{where}: {error}", error.model_lp) from error
    except RunError as error:
        raise RunError(f"{where}: {error}") from error


def _run_variant(
    variant: Variant, shared: Shared, checkpoints: Path | None, keep: bool, progress: Progress
) -> tuple[Result, dict[DecisionKey, Recorded]]:
    """Return its result and the decisions that it added. One that was kept adds none, and the others decide anew."""
    (study, _, case, owner, _, digest, prepare), given = variant, set(shared.decisions)

    def work() -> Result:
        data = prepare(variant.data) if prepare else variant.data
        if owner:
            result = run_case(study, data, owner, case, shared, progress, checkpoints)
        else:
            with saying(case) if case else nullcontext(), study.fresh_modules():
                result = simulate(study, data, assemble(study, data), progress, checkpoints)
        return digest(result) if digest else result

    result = keep_result(checkpoints if keep else None, work)
    if study.settings.day_count >= _COLLECTED_FROM_DAYS:
        gc.collect()
    return result, {key: each for key, each in shared.decisions.items() if key not in given}


@lru_cache(1)
def _workers_shelf(batch: uuid.UUID) -> Shelf:
    """Return this process's shelf for that batch. It replaces that of the batch before."""
    return Shelf()


def _with_workers_shelf(batch: uuid.UUID, task: Task[Outcome], progress: Progress) -> Outcome:
    with using(_workers_shelf(batch)):
        return task(progress)


def _run_in_pool(
    tasks: Mapping[Key, Task[Outcome]],
    steps: int,
    workers: int,
    tell: Callable[[int], None],
    done: Callable[[Key, Outcome], None],
) -> None:
    keys = list(tasks)
    with _counting(len(tasks), tell) as counters, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A worker stopped while")  # One that has grown is replaced between two tasks.
        calls = (joblib.delayed(_counted)(task, steps, counters, place) for place, task in enumerate(tasks.values()))
        with joblib.parallel_config("loky", inner_max_num_threads=1, initializer=follow, initargs=(os.getpid(),)):
            pool = joblib.Parallel(workers, batch_size=1, max_nbytes=None, return_as="generator_unordered")
        try:
            with _deaf_to_ctrl_c():
                outcomes = pool(calls)
            for place, outcome in outcomes:
                try:
                    done(keys[place], outcome)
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
    """Ignore Ctrl-C. Workers that start meanwhile inherit that, and so print no traceback while they import."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _counting(tasks: int, tell: Callable[[int], None]) -> Iterator[SharedMemory]:
    """Share a counter of steps with each task, and tell their sum as it grows."""
    counters, finished = SharedMemory(create=True, size=4 * tasks), threading.Event()

    def watch() -> None:
        while not finished.wait(_POLL_S):
            tell(int(np.ndarray(tasks, np.int32, counters.buf).sum()))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield counters
    finally:
        finished.set()
        watcher.join()
        counters.unlink()


def _counted(task: Task[Outcome], steps: int, counters: SharedMemory, place: int) -> tuple[int, Outcome]:
    def count(part: int, whole: int) -> None:
        np.ndarray(place + 1, np.int32, counters.buf)[place] = steps * part // whole

    return place, task(count)
