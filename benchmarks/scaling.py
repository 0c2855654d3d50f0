"""Ten years against one, and ten agents against one, with the deterministic strategy.

Years differ in how many of their days need branching, so "one year" is the mean of the same ten, each run alone.
Start-up is taken off each time, as it would flatter the longer run.
"""

import re
import statistics
import tempfile
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from benchmarks.measuring import Usage, command, is_quick, show_ratio, start_up_seconds
from rollsim.data import examples
from rollsim.data.examples.series import generate

START, HISTORY = date(2015, 1, 1), timedelta(92)


def main() -> None:
    year, quarter = (2, 3) if is_quick(__doc__) else (365, 91)
    series = generate("es", START - HISTORY, START + timedelta(10 * year))
    start_up = statistics.median(start_up_seconds() for _ in range(3))
    print(f"Start-up takes {start_up:.1f} s.")

    def show(title: str, ones: list[Usage], ten: Usage) -> None:
        seconds = [one.seconds for one in ones]
        mean = statistics.mean(seconds)
        print(f"{title}: {ten.seconds:.1f} s, against {mean:.1f} s ({min(seconds):.1f} to {max(seconds):.1f})")
        show_ratio(f"{title}, time", (ten.seconds - start_up) / (mean - start_up))

    # The long run stands between the short ones, as a shared machine's speed drifts.
    ones = [_run(series, number * year, year) for number in range(5)]
    ten = _run(series, 0, 10 * year)
    ones += [_run(series, number * year, year) for number in range(5, 10)]
    show("Ten times the days", ones, ten)
    one_mb = statistics.mean(one.peaks_mb[0] for one in ones)
    print(f"Ten times the days: {ten.peaks_mb[0]:.0f} MB, against {one_mb:.0f} MB")
    show_ratio("Ten times the days, memory", ten.peaks_mb[0] / one_mb)
    before, ten, after = (_run(series, 0, quarter, agents) for agents in (1, 10, 1))
    show("Ten times the agents", [before, after], ten)


def _run(series: pd.DataFrame, days_before: int, days: int, agents: int = 1) -> Usage:
    """The bundled example on data of just that length. Each agent has a copy of its farm and store."""
    start = START + timedelta(days_before)
    end = start + timedelta(days - 1)
    head, mark, plants = examples.study_text("spain").partition("[assets.farm]")
    text = head + mark + plants
    for number in range(2, agents + 1):
        text += re.sub(r'(assets\.\w+|agents\.owner|"farm|"store)(?=[]"])', rf"\g<1>{number}", mark + plants)
    with tempfile.TemporaryDirectory() as name:
        rows = series[str(start - HISTORY) : str(end + timedelta(2))]
        rows.to_csv(Path(name, "synthetic-spain.csv"), date_format="%Y-%m-%dT%H:%M:%SZ")
        Path(name, "study.toml").write_text(text.replace('"stochastic"', '"deterministic"'))
        return command("run", Path(name, "study.toml"), changes={"start": start, "end": end})
