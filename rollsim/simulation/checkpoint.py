"""A run's decisions and its strategies' states, kept on the disk so that the run can be resumed.

A resumed run steps through the same timeline, and the journal of decisions answers in place of the strategies. A
strategy whose state was not saved is called again all the same, so that it comes to remember what it did.
"""

import json
import logging
import time
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from rollsim.agents.trader import Trader
from rollsim.base import plugins
from rollsim.base.disk import replace_file, writing
from rollsim.base.errors import InputError
from rollsim.markets.orders import Bid
from rollsim.simulation.plain import decode, encode
from rollsim.simulation.world import Decision, World

TIME_SHARE = 0.01
"""A midnight is skipped while checkpoints have taken more than `GRACE_S` plus this share of the run."""
GRACE_S = 0.05
_ORPHAN_S = 60
"""How long to wait for the worker of a killed job to notice, and let go of its checkpoint."""

_log = logging.getLogger("rollsim")


@contextmanager
def checkpointing(world: World, folder: Path) -> Iterator["Checkpoint"]:
    with ExitStack() as stack:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / "lock", timeout=_ORPHAN_S))
        yield Checkpoint(world, folder)


class Checkpoint:
    """Drives a timeline, and records it. It first replays what `folder` holds, if anything."""

    def __init__(self, world: World, folder: Path) -> None:
        self._world, self._journal_file, self._state_file = world, folder / "journal.jsonl", folder / "state.json"
        self._started, self._spent_s = time.perf_counter(), 0.0
        self._unsaved = {trader for trader in world.traders if not trader.can_save_state}
        """Those whose strategies are called again on resuming."""
        self._saved: dict[str, Any] = {"days": 0, "bytes": 0, "crc": 0}
        """The last checkpoint: its day, the length and checksum of its journal, and the strategies' states."""
        self._new: list[Any] = []
        self._lines: deque[bytes] = deque()
        self._entries: deque[Any] = deque()
        if self._state_file.exists():
            self._read()

    def decide(self, decision: Decision) -> Any:
        notes = decision.trader.context.notes
        if not (self._entries or self._lines):
            answer = decision.ask()
            self._new.append([_entry(answer), list(notes)])
            return answer
        if not self._entries:
            self._entries.extend(json.loads(self._lines.popleft()))
        entry, recorded_notes = self._entries.popleft()
        if decision.trader in self._unsaved and _line(_entry(decision.ask())) != _line(entry):
            raise InputError(
                f"Cannot resume: the strategy of {decision.trader.portfolio.name} decides otherwise on "
                f"{decision.view.day} than it did. It has changed, or is not repeatable. Run again without --resume."
            )
        notes[:] = recorded_notes
        return entry if isinstance(entry, dict) else [Bid(*fields) for fields in decode(entry)]

    def midnight(self, days: int) -> None:
        """To be called when so many days are settled."""
        now = time.perf_counter()
        if days == self._saved["days"]:
            self._restore()
        elif days > self._saved["days"] and self._spent_s < GRACE_S + TIME_SHARE * (now - self._started):
            self._save(days)
            self._spent_s += time.perf_counter() - now

    def _save(self, days: int) -> None:
        states, line = [self._state_of(trader) for trader in self._world.traders], _line(self._new)
        with writing(self._journal_file), self._journal_file.open("ab") as file:
            if file.tell() != self._saved["bytes"]:
                file.truncate(self._saved["bytes"])
            file.write(line)
        self._new = []
        self._saved = {
            "days": days,
            "bytes": self._saved["bytes"] + len(line),
            "crc": zlib.crc32(line, self._saved["crc"]),
            "gaps": [trader.context.solvers.largest_gap for trader in self._world.traders],
            "states": states,
        }
        state = _line(self._saved)
        replace_file(self._state_file, b"[%d,%b]" % (zlib.crc32(state), state), durable=False)

    def _state_of(self, trader: Trader) -> Any:
        """A state that cannot be saved makes resuming slower, and does not end the run."""
        if trader not in self._unsaved:
            try:
                return encode(trader.save_state())
            except Exception as error:
                self._unsaved.add(trader)
                _log.warning(
                    f"The state of {trader.portfolio.name}'s strategy cannot be saved, so resuming will call it again "
                    f"from day 1. Have save_state return plain data and arrays. {plugins.describe_failure(error)}"
                )
        return None

    def _read(self) -> None:
        try:
            crc, _, state = self._state_file.read_bytes()[1:-1].partition(b",")
            self._saved = json.loads(state)
            lines = self._journal_file.read_bytes()[: self._saved["bytes"]]
            if (int(crc), self._saved["crc"]) != (zlib.crc32(state), zlib.crc32(lines)):
                raise ValueError("its checksum is wrong")
            states = dict(zip(self._world.traders, self._saved["states"], strict=True))
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise InputError(
                f"The checkpoint in {self._state_file.parent} cannot be used ({error}). Run again without --resume."
            ) from error
        self._lines.extend(lines.splitlines())
        self._unsaved |= {trader for trader, state in states.items() if state is None}
        own = {each.portfolio.agent for each in self._unsaved if not plugins.is_built_in(type(each.strategy))}
        for agent in sorted(own):
            _log.warning(
                f"agents.{agent}.strategy saved no state, so it is called again from day 1 to day "
                f"{self._saved['days']}. A class with save_state and restore_state resumes at once."
            )

    def _restore(self) -> None:
        for trader, state, gap in zip(self._world.traders, self._saved["states"], self._saved["gaps"], strict=True):
            trader.context.solvers.earlier_gap = max(gap, trader.context.solvers.earlier_gap)
            if trader not in self._unsaved:
                trader.restore_state(decode(state))


def _entry(answer: Any) -> Any:
    """Set-points are plain already."""
    return [encode(list(bid)) for bid in answer] if isinstance(answer, list) else answer


def _line(content: Any) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode() + b"\n"
