"""A year with 20 scenarios in full detail, against the same models rebuilt in plain Pyomo at each solve.

The peer is timed on an even sample of the run's own solves, and is charged for nothing else.
"""

import tempfile

import rollsim
from benchmarks.measuring import YEAR_DAYS, first_days, is_quick, require_equal, show_ratio, start_up_seconds, timing
from benchmarks.rebuilding import rebuild_and_solve, sampling

EVERY = 17
"""Shares no factor with 24 or 7, so the sample takes in every hour and weekday."""


def main() -> None:
    days = 3 if is_quick(__doc__) else YEAR_DAYS
    with sampling(EVERY) as samples, tempfile.TemporaryDirectory() as out, timing() as ours:
        rollsim.run("spain", first_days(days) | {"forecast.scenarios": 20, "solver.full_detail": True}, out=out)
    ours.seconds += start_up_seconds()
    print(f"rollsim, {days} days with start-up and files: {ours.seconds:.1f} s, {ours.in_highs:.1f} s of it in HiGHS")
    rebuild_and_solve(next(iter(samples.values())).solves[0])  # Pyomo's own first-use costs are not counted.
    seconds = in_highs = 0.0
    for program, sample in samples.items():
        with timing() as peer:
            for solve in sample.solves:
                require_equal(solve.objective, rebuild_and_solve(solve), 2 * solve.gap, str(program.spec))
        scale = sample.count / len(sample.solves)
        seconds, in_highs = seconds + scale * peer.seconds, in_highs + scale * peer.in_highs
        print(
            f"Pyomo, {program.spec.scenarios} x {program.spec.periods}: {peer.seconds / len(sample.solves):.3f} s"
            f" a solve, timed on {len(sample.solves)} of {sample.count}, with equal optima"
        )
    print(f"Pyomo, scaled to all the solves: {seconds:.1f} s, {in_highs:.1f} s of it in HiGHS")
    outside = ours.seconds - ours.in_highs
    show_ratio("Times faster", seconds / ours.seconds)
    show_ratio("The peer's whole time over ours outside HiGHS", seconds / outside)
    show_ratio("The peer's time outside HiGHS over ours", (seconds - in_highs) / outside)
