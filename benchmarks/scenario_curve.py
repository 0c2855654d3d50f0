"""One day's offer with up to 420 scenarios, against plain Pyomo."""

import math

import rollsim
from benchmarks.measuring import is_quick, require_equal, show_ratio, timing
from benchmarks.rebuilding import Solve, rebuild_and_solve, sampling
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.optimisation.compiled import CompiledModel

DAY = "2024-11-13"


def main() -> None:
    counts = (5, 20) if is_quick(__doc__) else (20, 50, 100, 200, 420)
    print("Scenarios  Solve, s")
    seconds = {}
    for count in counts:
        solve = _offer(count)
        solve.compiled.reset()
        with timing() as direct:
            solve.compiled.solve(solve.inputs)
        print(f"{count:9}  {direct.seconds:8.3f}", flush=True)
        seconds[count] = direct.seconds
    few, many = counts[0], counts[-1]
    print(f"Time grows as the scenarios to the power {math.log(seconds[many] / seconds[few], many / few):.2f}")
    with timing() as compiling:
        PortfolioProgram(solve.program.assets, solve.program.spec, CompiledModel)
    with timing() as peer:
        objective = rebuild_and_solve(solve)
    require_equal(solve.objective, objective, 2 * solve.gap, f"{many} scenarios")
    print(f"Plain Pyomo, {many} scenarios: {peer.seconds:.2f} s, {peer.in_highs:.2f} s of it in HiGHS, equal optimum")
    show_ratio("Times faster, on a day of a run", peer.seconds / seconds[many])
    show_ratio(
        "Times faster, on a first day, which also builds and compiles",
        peer.seconds / (seconds[many] + compiling.seconds),
    )


def _offer(scenarios: int) -> Solve:
    with sampling(every=1) as samples:
        rollsim.run("spain", {"start": DAY, "end": DAY, "forecast.scenarios": scenarios, "solver.full_detail": True})
    return next(sample.solves[0] for program, sample in samples.items() if program.spec.scenarios == scenarios)
