"""What checkpoints add to a deterministic year, and the time to resume it from its end."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.measuring import DETERMINISTIC, YEAR_DAYS, first_days, is_quick, show_ratio, timing
from rollsim.simulation.checkpoint import Checkpoint
from rollsim.simulation.simulation import Simulation
from rollsim.studies.assembly import assemble
from rollsim.studies.running import simulate
from rollsim.studies.study import load_study


def main() -> None:
    """The cost is clocked where it arises. It is smaller than the noise between two runs."""
    days = 20 if is_quick(__doc__) else YEAR_DAYS
    study = load_study("spain", first_days(days) | DETERMINISTIC)
    data, seconds = study.read_data(), dict.fromkeys(("saving", "recording"), 0.0)

    def clocked(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            answer = function(*arguments)
            seconds[name] += time.perf_counter() - start
            return answer

        return call

    with tempfile.TemporaryDirectory() as name:
        with (
            patch.object(Checkpoint, "midnight", clocked("saving", Checkpoint.midnight)),
            patch.object(Simulation, "answer", clocked("recording", Simulation.answer)),
            timing() as whole,
        ):
            first = simulate(study, data, assemble(study, data), None, Path(name))
        size_mb = sum(path.stat().st_size for path in Path(name).iterdir()) / 1e6
        with timing() as resumed:
            second = simulate(study, data, assemble(study, data), None, Path(name))
    if first.summary != second.summary:
        raise SystemExit("The resumed run differs.")
    cost = sum(seconds.values())
    print(f"{days} days: {whole.seconds:.2f} s, of which {cost:.3f} s for checkpoints of {size_mb:.1f} MB")
    show_ratio("Checkpoints, % of the run", 100 * cost / whole.seconds)
    show_ratio("Resuming from the end, % of the run", 100 * resumed.seconds / whole.seconds)
