"""Any other solver that Pyomo can reach. The model is handed over whole at each solve.

Pyomo's solver interfaces and file writers are imported only here, when they are needed.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from rollsim.base.errors import InputError, SolveError
from rollsim.base.names import free_name
from rollsim.optimisation.highs import Answer
from rollsim.optimisation.settings import SolverSettings
from rollsim.optimisation.standard_form import Program, ProgramTemplate


class ExternalSolver:
    def __init__(self, settings: SolverSettings) -> None:
        import pyomo.environ as pyo
        from pyomo.common.log import LoggingIntercept

        self._settings, self._is_optimal = settings, pyo.check_optimal_termination
        with LoggingIntercept(module="pyomo"):  # Pyomo logs a traceback for a name that it does not know.
            self._solver = pyo.SolverFactory(settings.name)
            available = self._solver.available(exception_flag=False)
        if not available:
            raise InputError(
                f"solver.name is {settings.name}, which Pyomo cannot find here. Install it, or use highs. "
                "`pyomo help --solvers` lists the names."
            )

    def solve(self, model: Any, template: ProgramTemplate, program: Program) -> Answer:
        """`model` must already hold the inputs that `program` was filled with."""
        try:
            outcome = self._solver.solve(model, load_solutions=False, options=dict(self._settings.options))
        except Exception as error:
            raise SolveError(f"{self._settings.name} failed ({error})") from error
        if not self._is_optimal(outcome):
            raise SolveError(f"{self._settings.name} found no solution ({outcome.solver.termination_condition})")
        model.solutions.load_from(outcome)
        x = np.clip([variable.value or 0.0 for variable in template.variables], program.lower, program.upper)
        cost = float(program.cost @ x + program.offset)
        reported = outcome.problem.lower_bound if template.sign > 0 else outcome.problem.upper_bound
        is_proven = program.integer.any() and isinstance(reported, float) and np.isfinite(reported)
        return Answer(x, cost, template.sign * reported if is_proven else cost)


def lp_text(model: Any) -> str:
    """The model in the LP file format, which any solver reads."""
    import pyomo.environ  # noqa: F401
    from pyomo.core.base.label import LPFileLabeler

    plain, taken = LPFileLabeler(), set[str]()

    def label(entry: Any) -> str:
        """The format has few characters, so two of a user's names can come out the same."""
        taken.add(name := free_name(plain(entry), taken))
        return name

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.lp"
        model.write(str(path), io_options={"labeler": label})
        return path.read_text()
