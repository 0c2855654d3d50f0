"""The checkpoint of one run: a journal that grows, and a small file of state that is replaced."""

import json
import logging
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from rollsim.agents.builtin import Stochastic
from rollsim.errors import InputError
from rollsim.results.folder import replace_file, writing
from rollsim.simulation.checkpoints.memory import Memory
from rollsim.simulation.world import World

TIME_SHARE = 0.01
"""A midnight is skipped while checkpoints have taken more than `GRACE_S` plus this share of the run."""
GRACE_S = 0.05
_ORPHAN_S = 60
"""How long to wait for the worker of a killed job to notice, and let go of its checkpoint."""

_log = logging.getLogger("rollsim")


@contextmanager
def checkpointing(world: World, folder: Path | None) -> Iterator[Callable[[int], None]]:
    """Gives the function to call at each midnight, with the number of days done."""
    if folder is None:
        yield lambda days: None
        return
    with ExitStack() as stack:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / "lock", timeout=_ORPHAN_S))
        yield Checkpoint(world, folder).midnight


class Checkpoint:
    """Takes up what `folder` holds, if anything."""

    def __init__(self, world: World, folder: Path) -> None:
        self._world, self._journal = world, world.journal
        self._journal_file, self._state_file = folder / "journal.jsonl", folder / "state.json"
        strategies = [each for trader in world.traders for each in (trader.strategy, trader.built_in)]
        self._memory = Memory(strategies)
        self._amends = any(
            isinstance(each, Stochastic) and not each.amend.__module__.startswith("rollsim.") for each in strategies
        )
        self._started, self._spent_s = time.perf_counter(), 0.0
        self._head: dict[str, Any] = {"days": 0, "bytes": 0, "crc": 0}
        self._earlier: dict[str, Any] = {}
        self._journal.is_recording = True
        if self._state_file.exists():
            self._read()
            self.midnight(0)
        else:
            with self._trying(0):
                self._mark(0)

    def midnight(self, days: int) -> None:
        if self._earlier:
            with self._reading():
                self._catch_up(days)
        elif self._journal.is_recording:
            now = time.perf_counter()
            if self._spent_s < GRACE_S + TIME_SHARE * (now - self._started):
                self._save(days)
                self._spent_s += time.perf_counter() - now

    def _mark(self, days: int) -> None:
        models = self._world.compiled_models
        self._head |= {"mark": days, "fixtures": self._memory.mark(models), "models": len(models)}

    def _save(self, days: int) -> None:
        models = self._world.compiled_models
        with self._trying(days):
            snapshot = self._memory.take(models)
            if snapshot.packer.unsaved:
                raise _UnsavedError(snapshot.packer.unsaved[0])
            # What `amend` added to a model may depend on the day on which that model was built.
            if self._memory.needs_mark(snapshot) or (self._amends and len(models) > self._head["models"]):
                self._mark(days)
                snapshot = self._memory.take(models)
        if not self._journal.is_recording:
            return
        line = self._journal.take_line()
        with writing(self._journal_file), self._journal_file.open("ab") as file:
            if file.tell() != self._head["bytes"]:
                file.truncate(self._head["bytes"])
            file.write(line)
        self._head |= {
            "days": days,
            "bytes": self._head["bytes"] + len(line),
            "crc": zlib.crc32(line, self._head["crc"]),
            "largest_gap": self._world.largest_gap,
        }
        state = json.dumps(self._head | {"memory": snapshot.content}, separators=(",", ":")).encode()
        replace_file(self._state_file, b"[%d,%b]" % (zlib.crc32(state), state), durable=False)

    def _read(self) -> None:
        with self._reading():
            crc, _, state = self._state_file.read_bytes()[1:-1].partition(b",")
            self._earlier = json.loads(state)
            lines = self._journal_file.read_bytes()[: self._earlier["bytes"]]
            if (int(crc), self._earlier["crc"]) != (zlib.crc32(state), zlib.crc32(lines)):
                raise ValueError("its checksum is wrong")
            self._journal.replay(lines.splitlines())
            self._journal.rehearses = True
            days, mark = self._earlier["days"], self._earlier["mark"]
        if mark > max(2, days // 2):
            _log.warning(
                f"The strategy made new functions or models up to day {mark}, so it is called again till then."
            )

    def _catch_up(self, days: int) -> None:
        if days == self._earlier["mark"]:
            self._mark(days)
            self._journal.rehearses = False
            if self._head["fixtures"] != self._earlier["fixtures"]:
                raise ValueError("the strategy no longer holds the same functions and models")
        if days == self._earlier["days"]:
            if self._journal.is_replaying:
                raise ValueError("its journal is too long")
            self._memory.restore(self._earlier["memory"])
            self._world.earlier_gap = self._earlier["largest_gap"]
            self._head |= {key: self._earlier[key] for key in ("days", "bytes", "crc")}
            self._earlier = {}

    @contextmanager
    def _trying(self, days: int) -> Iterator[None]:
        """State that cannot be saved ends the checkpoints, and not the run. Saving it runs the user's code."""
        try:
            yield
        except Exception as error:
            self._journal.is_recording = False
            reason = str(error) if isinstance(error, _UnsavedError) else f"{type(error).__name__}: {error}"
            _log.warning(
                f"The strategy's state cannot be saved after day {days} ({reason}). The run goes on, but would resume "
                f"from day {self._head['days'] + 1}. Keep plain data, or leave that part out in __getstate__."
            )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"The checkpoint in {self._state_file.parent} cannot be used ({error}). Run again without --resume."
            ) from error


class _UnsavedError(Exception):
    pass
