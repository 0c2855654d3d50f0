"""Keeps a simulation's snapshot on the disk, so that the run can be resumed."""

import json
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from rollsim.base.disk import replace_file, writing
from rollsim.base.errors import InputError
from rollsim.simulation.plain import answer_from, plain_answer
from rollsim.simulation.simulation import Memory, Recorded, Simulation, Snapshot

TIME_SHARE = 0.01
"""A midnight is skipped while checkpoints have taken more than `GRACE_S` plus this share of the run."""
GRACE_S = 0.05
_ORPHAN_S = 60
"""How long to wait for the worker of a killed job to notice, and let go of its checkpoint."""


@contextmanager
def checkpointing(folder: Path) -> Iterator["Checkpoint"]:
    """Lock a folder of checkpoints for one run."""
    with ExitStack() as stack:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / "lock", timeout=_ORPHAN_S))
        yield Checkpoint(folder)


class Checkpoint:
    """Reads and writes a snapshot: its answers in a journal that only grows, and its memory in a file of its own."""

    def __init__(self, folder: Path) -> None:
        self._journal_file, self._state_file = folder / "journal.jsonl", folder / "state.json"
        self._started, self._spent_s = time.perf_counter(), 0.0
        self._saved: dict[str, Any] = {"days": 0, "bytes": 0, "crc": 0}
        """The last checkpoint: its memory, and the length and checksum of its journal."""

    def read(self) -> Snapshot | None:
        """Return the snapshot that the folder holds, if any. Raises `InputError` if it is damaged."""
        if not self._state_file.exists():
            return None
        try:
            crc, _, state = self._state_file.read_bytes()[1:-1].partition(b",")
            self._saved = json.loads(state)
            lines = self._journal_file.read_bytes()[: self._saved["bytes"]]
            if (int(crc), self._saved["crc"]) != (zlib.crc32(state), zlib.crc32(lines)):
                raise ValueError("its checksum is wrong")
            answers = [(answer_from(plain), notes) for line in lines.splitlines() for plain, notes in json.loads(line)]
            return Snapshot(recorded=Recorded(answers), memory=Memory(*(self._saved[key] for key in Memory._fields)))
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise InputError(
                f"The checkpoint in {self._state_file.parent} cannot be used ({error}). Run again without --resume."
            ) from error

    def midnight(self, simulation: Simulation, days: int) -> None:
        """Save the simulation when so many days are settled, unless saving has taken too long already."""
        now = time.perf_counter()
        if days > self._saved["days"] and self._spent_s < GRACE_S + TIME_SHARE * (now - self._started):
            self._save(simulation)
            self._spent_s += time.perf_counter() - now

    def _save(self, simulation: Simulation) -> None:
        """Move the simulation's new answers to the journal on the disk, and then replace the memory."""
        memory = simulation.remember()
        line = _line([[plain_answer(answer), notes] for answer, notes in simulation.take_journal()])
        with writing(self._journal_file), self._journal_file.open("ab") as file:
            if file.tell() != self._saved["bytes"]:
                file.truncate(self._saved["bytes"])
            file.write(line)
        self._saved |= {"bytes": self._saved["bytes"] + len(line), "crc": zlib.crc32(line, self._saved["crc"])}
        self._saved |= memory._asdict()
        state = _line(self._saved)
        replace_file(self._state_file, b"[%d,%b]" % (zlib.crc32(state), state), durable=False)


def _line(content: Any) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode() + b"\n"
