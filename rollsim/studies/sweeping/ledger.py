"""What a sweep keeps on the disk as it goes: each run's fingerprint, its checkpoint, and then its rows."""

import json
from collections.abc import Mapping
from pathlib import Path

from rollsim.base.disk import remove, replace_file, writing
from rollsim.results.folder import ResultFolder
from rollsim.studies.resuming import Fingerprint, open_checkpoints, read_json, refuse_changes, warn_of_objects
from rollsim.studies.sweeping.task import Outcome


class Ledger:
    """Keeps a sweep's finished runs on the disk, so that it can be resumed.

    Runs are known by their key, so a resumed sweep may have more values or seeds than the first.
    """

    def __init__(self, folder: ResultFolder, command: str, runs: Mapping[str, Fingerprint], resume: bool) -> None:
        self._place = open_checkpoints(folder, {"the command": command}, resume)
        index = self._place / "runs.json"
        earlier = read_json(index) if index.exists() else {}
        for key in [key for key in runs if key in earlier]:
            refuse_changes(earlier[key], runs[key], folder.path)
        warn_of_objects(runs[key] for key in runs if key in earlier)
        replace_file(index, json.dumps(earlier | dict(runs)).encode())
        self.finished = {key: read_json(path) for key in runs if (path := self._place / f"{key}.json").exists()}

    def checkpoints(self, key: str) -> Path:
        return self._place / key

    def enter(self, key: str, outcome: Outcome) -> None:
        """A failed run keeps its checkpoint, and is tried again on resuming."""
        if "error" not in outcome:
            replace_file(self._place / f"{key}.json", json.dumps(outcome).encode())
            with writing(self._place):
                remove(self.checkpoints(key))
