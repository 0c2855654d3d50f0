"""Solve the relaxation first, and bring in integers only where its answer breaks a rule."""

import time
from collections.abc import Sequence

import numpy as np

from rollsim.base.arrays import Flags, Floats
from rollsim.base.errors import SolveError
from rollsim.optimisation.highs import Answer, Highs
from rollsim.optimisation.rounding import Fixing, fix_and_repair
from rollsim.optimisation.settings import SolverSettings
from rollsim.optimisation.splitting import start_by_scenario
from rollsim.optimisation.standard_form import Program, Rows

_TOLERANCE = 1e-6
_FORBIDDEN = 1e9
"""The violation of a side that a switch's own bounds rule out."""
_HURRY_FROM_COLUMNS = 10_000


class Search:
    """Solves programs with HiGHS: the relaxation first, and then rounding, repair and branching as needed.

    It keeps one instance for the relaxation, so that each solve starts from the basis of the one before.
    """

    def __init__(self, settings: SolverSettings, is_solved_often: bool) -> None:
        self._settings, self._is_solved_often = settings, is_solved_often
        self._relaxation = Highs(settings, is_solved_often)
        self._gap, self._deadline = settings.gap, np.inf
        """The limits of the solve that is under way."""

    def forget(self) -> None:
        self._relaxation.forget()

    def solve(self, program: Program, gap: float, fixings: Sequence[Fixing], branch: bool) -> Answer:
        """An answer that keeps every rule. Its bound holds for the full model, and its duals for the relaxation."""
        self._gap, self._deadline = gap, time.monotonic() + (self._settings.time_limit_s or np.inf)
        if not self._relaxation.load_relaxation(program):
            start_by_scenario(self._relaxation, program, self._settings, self._is_solved_often)
        relaxed = self._relaxation.run()
        if relaxed is None:
            self.forget()
            if not program.integer.any():
                raise SolveError(f"HiGHS found no solution ({self._relaxation.status})")
            return self._branch(program, np.ones(program.switch_count, dtype=bool), -np.inf)
        return self._make_whole(program, relaxed, fixings, branch)._replace(duals=relaxed.duals)

    def _make_whole(self, program: Program, relaxed: Answer, fixings: Sequence[Fixing], branch: bool) -> Answer:
        x, needed = _set_switches(program, relaxed.x)
        repaired, integers = None, np.count_nonzero(program.integer)
        if integers == program.switch_count or _is_integral(program, x):
            if not np.count_nonzero(needed):
                return Answer(x, relaxed.cost, relaxed.bound)
            repaired, needed = self._repair(program, relaxed)
            integers -= int((~needed).sum())
        elif fixings:
            hurry = not branch and len(program.cost) >= _HURRY_FROM_COLUMNS
            repaired = self._round(program, relaxed, fixings, hurry)
        elif program.switch_count and not branch:
            repaired = self._branch_then_repair(program, relaxed)
        is_too_large = self._settings.time_limit_s is None and integers > self._settings.integer_limit
        if repaired and (repaired.gap <= self._gap or is_too_large or not branch):
            return repaired
        return self._branch(program, needed, relaxed.bound, repaired)

    def _branch_then_repair(self, program: Program, relaxed: Answer) -> Answer | None:
        """Branch on the other integers as if there were no switches, and repair the switches around them."""
        highs = Highs(self._settings)
        highs.load_mip(program, program.rows, self._gap, None)
        if (whole := highs.run_for(max(0.0, self._deadline - time.monotonic()), until_feasible=True)) is None:
            return None
        columns = np.flatnonzero(program.integer[: len(relaxed.x)])
        fixing = Fixing(columns, lambda x: [np.rint(whole.x[columns])])
        answer = self._round(program, relaxed, [fixing], True)
        return answer._replace(bound=max(answer.bound, whole.bound)) if answer else None

    def _round(self, program: Program, relaxed: Answer, fixings: Sequence[Fixing], hurry: bool) -> Answer | None:
        """Fix the integers that have a rounding, and settle the others around them."""
        if (outcome := fix_and_repair(self._relaxation, program, relaxed, fixings, hurry)) is None:
            return None
        fixed, answer = outcome
        x, needed = _set_switches(fixed, answer.x)
        if _is_integral(fixed, x):
            if not needed.any():
                return answer._replace(x=x)
            repaired, needed = self._repair(fixed, answer)
            if repaired:
                return repaired
        try:
            return self._branch(fixed, needed, answer.cost)._replace(bound=relaxed.bound)
        except SolveError:
            return None  # The rounding suits no value of the other integers. Branching on all of them will find one.

    def _repair(self, program: Program, relaxed: Answer) -> tuple[Answer | None, Flags]:
        """Fix each broken switch at its nearer side and solve again, until none is broken."""
        self.forget()  # The instance gains rows here, so the next solve must load afresh.
        fixed, first_switch = np.zeros(program.switch_count, dtype=bool), program.first_switch
        answer: Answer | None = relaxed
        while answer:
            x, broken = _set_switches(program, answer.x)
            broken &= ~fixed
            if not broken.any():
                return Answer(x, answer.cost, relaxed.bound) if _is_integral(program, x) else None, fixed
            fixed |= broken
            matrix, lower, upper = _rows_of(program, broken)
            shift = matrix[:, first_switch:] @ x[first_switch:]
            self._relaxation.add_rows(Rows(matrix[:, :first_switch], lower - shift, upper - shift))
            answer = self._relaxation.run()
        return None, fixed

    def _branch(self, program: Program, needed: Flags, bound: float, start: Answer | None = None) -> Answer:
        """Branch and bound with the rows of the needed switches, adding those that an answer breaks."""
        while True:
            seconds = max(0.0, self._deadline - time.monotonic())
            if start and not seconds:
                return start
            rows = Rows.stacked([program.rows, _rows_of(program, needed)])
            highs = Highs(self._settings, self._is_solved_often)
            highs.load_mip(program, rows, self._gap, start.x if start else None)
            found = highs.run_for(seconds, until_feasible=start is None)
            if start and not found:
                return start
            answer = highs.require(found)
            x, broken = _set_switches(program, answer.x)
            bound = max(bound, answer.bound)
            start = start._replace(bound=bound) if start else None
            if not (broken & ~needed).any():
                return start if start and start.cost < answer.cost else Answer(x, answer.cost, bound)
            if start and start.gap <= self._gap:
                return start
            needed = needed | broken


def _set_switches(program: Program, solution: Floats) -> tuple[Floats, Flags]:
    """The solution with each switch at the side that its rows violate least, and the switches broken even so."""
    if not program.switch_count:
        return solution, np.zeros(0, dtype=bool)
    first_switch, (matrix, lower, upper) = program.first_switch, program.switch_rows
    x = np.zeros(len(program.cost))
    x[:first_switch] = solution[:first_switch]
    activity = matrix @ x
    below, above = lower - activity, activity - upper
    off, on = program.lower[first_switch:] * _FORBIDDEN, (1 - program.upper[first_switch:]) * _FORBIDDEN
    np.maximum.at(off, program.row_switch, np.maximum(below, above))
    np.maximum.at(on, program.row_switch, np.maximum(below - program.row_step, above + program.row_step))
    x[first_switch:] = on < off
    return x, np.minimum(on, off) > _TOLERANCE


def _rows_of(program: Program, switches: Flags) -> Rows:
    matrix, lower, upper = program.switch_rows
    chosen = np.flatnonzero(switches[program.row_switch])
    return Rows(matrix[chosen, :], lower[chosen], upper[chosen])


def _is_integral(program: Program, x: Floats) -> bool:
    """The switches are left out, as they are always set whole."""
    values = x[: program.first_switch][program.integer[: program.first_switch]]
    return not len(values) or bool((np.abs(values - np.rint(values)) <= _TOLERANCE).all())
