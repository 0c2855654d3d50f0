"""One HiGHS instance, with every status checked."""

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy
from numpy.typing import NDArray

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import InputError, SolveError, suggest
from rollsim.optimisation.settings import SolverSettings
from rollsim.optimisation.standard_form import Program, Rows

_ERROR = highspy.HighsStatus.kError
_STATUS = highspy.HighsModelStatus
_PRESOLVE_FROM_COLUMNS = 10_000
_INTERIOR_POINT_FROM_COLUMNS = 40_000
_SHARED_FROM_ROWS = 16
_SEARCHES = (
    "mip_allow_restart",
    *(f"mip_heuristic_run_{name}" for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")),
)


class Answer(NamedTuple):
    """A solution, its cost, and a proven lower bound on the cost of any other."""

    x: Floats
    cost: float
    bound: float
    duals: Callable[[], Floats] | None = None
    """Gives the dual price of each row of the relaxation."""

    @property
    def gap(self) -> float:
        return max(0.0, self.cost - self.bound) / max(1.0, abs(self.cost))


class Basis(NamedTuple):
    """HiGHS's status of each column and each row."""

    columns: NDArray[np.object_]
    rows: NDArray[np.object_]

    @classmethod
    def of_slacks(cls, columns: int, rows: int) -> "Basis":
        status = highspy.HighsBasisStatus
        return cls(np.full(columns, status.kNonbasic, dtype=object), np.full(rows, status.kBasic, dtype=object))


class Highs:
    """Loads programs into one HiGHS instance and solves them, each from the last basis where it can.

    One that `is_solved_often` keeps its basis through changed coefficients and added rows, and prices pivots by the
    cheap Devex rule. Branching from a given solution then spends no time on finding another.
    """

    def __init__(self, settings: SolverSettings, is_solved_often: bool = False) -> None:
        self._settings, self._is_solved_often = settings, is_solved_often
        self._highs = highspy.Highs()
        self._loaded: Program | None = None
        self._is_mip = self._is_interior = False
        self._kept: highspy.HighsBasis | None = None
        self._columns: Flags | None = None
        """Programs of one shape share their array of integers."""
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("mip_max_nodes", settings.node_limit)
        for name, value in settings.options.items():
            self._set_users_option(name, value)

    @property
    def status(self) -> str:
        return str(self._highs.modelStatusToString(self._highs.getModelStatus())).lower()

    def forget(self) -> None:
        """Drop the basis and all else that was learned, so that the next answer depends on no earlier solve."""
        self._loaded = self._kept = None

    def load_relaxation(self, program: Program) -> bool:
        """The program without integrality, switches and their rows. True if it starts from the last basis."""
        count, rows = program.first_switch, program.rows
        before, self._loaded = self._loaded, program
        if before is None or before.integer is not program.integer or not self._is_same(rows, before.rows):
            basis, self._kept = self._highs.getBasis() if before and self._is_solved_often else self._kept, None
            is_small = count < _PRESOLVE_FROM_COLUMNS
            self._set_default("presolve", "off" if is_small else "on")
            self._set_default("simplex_dual_edge_weight_strategy", 1 if is_small and self._is_solved_often else -1)
            self._use_interior_point(_suits_interior_point(rows))
            self._pass(program, rows, np.zeros(count, dtype=bool))
            if basis is None or not basis.valid or self._columns is not program.integer:
                self._columns = program.integer
                return False
            self._use_interior_point(False)
            _check(self._highs.setBasis(basis))
            return True
        # HiGHS takes time for each entry that it is given, and between two re-dispatches few of them change.
        highs = self._highs
        if len(at := _where((program.cost != before.cost)[:count])):
            _check(highs.changeColsCost(len(at), at, program.cost[at]))
        if len(at := _where(((program.lower != before.lower) | (program.upper != before.upper))[:count])):
            _check(highs.changeColsBounds(len(at), at, program.lower[at], program.upper[at]))
        if len(at := _where((rows.lower != before.rows.lower) | (rows.upper != before.rows.upper))):
            _check(highs.changeRowsBounds(len(at), at, rows.lower[at], rows.upper[at]))
        if program.offset != before.offset:
            _check(highs.changeObjectiveOffset(program.offset))
        return True

    def basis(self) -> Basis | None:
        found = self._highs.getBasis()
        return Basis(np.array(found.col_status, object), np.array(found.row_status, object)) if found.valid else None

    def start_from(self, basis: Basis) -> None:
        """Take a basis that was put together from parts. From there, steepest edge needs fewer pivots than Devex."""
        if self._is_solved_often:
            self._set_default("simplex_dual_edge_weight_strategy", 2)
        start = highspy.HighsBasis()
        start.col_status, start.row_status = basis.columns.tolist(), basis.rows.tolist()
        start.valid, start.alien = True, False
        _check(self._highs.setBasis(start))
        self._use_interior_point(False)

    def solve_from(self, program: Program, start: Any) -> tuple[Answer | None, Any]:
        """The relaxation's answer, and its basis, which can be the `start` of a later program of the same shape."""
        self.forget()
        self.load_relaxation(program)
        self._use_interior_point(False)
        if start is not None and start.valid:
            self._set_default("simplex_dual_edge_weight_strategy", 1)
            _check(self._highs.setBasis(start))
        return self.run(), self._highs.getBasis()

    def restrict(self, program: Program, columns: Integers) -> None:
        """Take the bounds of those columns from the program, which is otherwise the one that is loaded."""
        places = columns.astype(np.int32)
        _check(self._highs.changeColsBounds(len(places), places, program.lower[columns], program.upper[columns]))
        if self._loaded is not None:
            self._loaded = program

    def load_mip(self, program: Program, rows: Rows, gap: float, start: Floats | None) -> None:
        self._set_default("mip_rel_gap", gap)
        self._pass(program, rows, program.integer)
        if start is not None:
            if self._is_solved_often:
                for name in _SEARCHES:
                    self._set_default(name, False)
            self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def add_rows(self, rows: Rows) -> None:
        matrix = rows.matrix
        if self._is_solved_often and self._kept is None:
            self._kept = self._highs.getBasis()
        _check(self._highs.addRows(len(rows.lower), *rows[1:], matrix.nnz, matrix.indptr, matrix.indices, matrix.data))

    def run_for(self, seconds: float, *, until_feasible: bool) -> Answer | None:
        """Branch for that long, and then, if asked and still empty-handed, on to the first solution."""
        highs = self._highs
        self._set_default("time_limit", highs.getRunTime() + seconds)  # HiGHS counts all solves of an instance.
        answer = self.run()
        if answer is None and until_feasible and highs.getModelStatus() == _STATUS.kTimeLimit:
            self._set_default("time_limit", np.inf)
            self._set_default("mip_max_improving_sols", 1)
            return self.run()
        return answer

    def run(self) -> Answer | None:
        """The best solution, or None if there is none; `status` then says why."""
        highs = self._highs
        if highs.run() == _ERROR and highs.getModelStatus() == _STATUS.kNotset:
            highs.setOptionValue("threads", 0)  # An earlier solve in this process has fixed another thread count.
            highs.run()
        if highs.getModelStatus() == _STATUS.kMemoryLimit:
            raise MemoryError
        solved = highs.getModelStatus() == _STATUS.kOptimal
        if self._is_interior:
            self._use_interior_point(False)  # Changes to a solved program are quickest from its basis.
        if self._is_mip:
            solved = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
            solved &= highs.getModelStatus() not in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible)
        if not solved:
            return None
        cost = highs.getObjectiveValue()
        bound = highs.getInfo().mip_dual_bound if self._is_mip else cost
        solution = highs.getSolution()
        duals = None if self._is_mip or not solution.dual_valid else lambda: np.array(solution.row_dual)
        return Answer(np.array(solution.col_value), cost, bound, duals)

    def require(self, answer: Answer | None, sought: str = "solution") -> Answer:
        """Return the last run's answer. If it had none, raise `SolveError` with the reason."""
        if answer is None:
            raise SolveError(f"HiGHS found no {sought} ({self.status})")
        return answer

    def _is_same(self, rows: Rows, before: Rows) -> bool:
        if rows.matrix is before.matrix:
            return True
        return self._is_solved_often and np.array_equal(rows.matrix.data, before.matrix.data)

    def _pass(self, program: Program, rows: Rows, integer: Flags) -> None:
        count, matrix = len(integer), rows.matrix
        self._is_mip = bool(integer.any())
        self._highs.clearModel()
        _check(
            self._highs.passModel(
                *(count, len(rows.lower), matrix.nnz),
                *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.offset),
                *(program.cost[:count], program.lower[:count], program.upper[:count], rows.lower, rows.upper),
                *(matrix.indptr, matrix.indices, matrix.data, integer.astype(np.int32)),
            )
        )

    def _use_interior_point(self, is_interior: bool) -> None:
        self._is_interior = is_interior
        self._set_default("solver", "ipm" if is_interior else "simplex")

    def _set_default(self, name: str, value: Any) -> None:
        if name not in self._settings.options:
            self._highs.setOptionValue(name, value)

    def _set_users_option(self, name: str, value: Any) -> None:
        if self._highs.getOptionType(name)[0] == _ERROR:
            known = [option for option in dir(highspy.HighsOptions) if not option.startswith("_")]
            raise InputError(f"solver.options.{name} is not an option of HiGHS. {suggest(name, known)}")
        if self._highs.setOptionValue(name, value) == _ERROR:
            raise InputError(f"solver.options.{name} is {value!r}, which HiGHS refuses. See its list of options.")


def shared_columns(rows: Rows) -> Flags:
    """Those that stand in many rows, as a decision does that all scenarios share."""
    return np.bincount(rows.matrix.indices, minlength=rows.matrix.shape[1]) >= _SHARED_FROM_ROWS


def _suits_interior_point(rows: Rows) -> bool:
    """It wins on a large program whose scenarios share columns. On a long chain of periods, simplex does."""
    return rows.matrix.shape[1] >= _INTERIOR_POINT_FROM_COLUMNS and bool(shared_columns(rows).any())


def _where(flags: Flags) -> NDArray[np.int32]:
    return flags.nonzero()[0].astype(np.int32)


def _check(status: Any) -> None:
    if status == _ERROR:
        raise SolveError("HiGHS refused the model's numbers. Look for an extreme value among its inputs")


def minimise(
    cost: Floats,
    bounds: tuple[Floats, Floats],
    matrix: "Floats | scipy.sparse.csr_array",
    row_bounds: tuple[Floats, Floats],
) -> Floats | None:
    """Return the cheapest `x` within `bounds` for which `matrix @ x` is within `row_bounds`, or None if there is none.

    It serves linear programs whose shape changes with every solve, and which are therefore not compiled.
    """
    highs = Highs(SolverSettings())
    highs.load_relaxation(Program.linear(cost, *bounds, Rows(scipy.sparse.csr_array(matrix), *row_bounds)))
    answer = highs.run()
    return None if highs.status == "infeasible" else highs.require(answer).x
