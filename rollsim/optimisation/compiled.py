"""Build a Pyomo model once, and solve it many times on new inputs."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from rollsim.base.arrays import Floats
from rollsim.base.errors import SolveError
from rollsim.optimisation.components import Inputs, Marginals, Outputs
from rollsim.optimisation.decomposition.master import Goal
from rollsim.optimisation.decomposition.rounds import decompose
from rollsim.optimisation.external import ExternalSolver, lp_text
from rollsim.optimisation.highs import Answer
from rollsim.optimisation.merging import Mergers, Resolution
from rollsim.optimisation.modelling import pyo, refuse_unsupported
from rollsim.optimisation.rounding import Fixing, Rounding
from rollsim.optimisation.search import Search
from rollsim.optimisation.settings import SolverSettings
from rollsim.optimisation.standard_form import Program, ProgramTemplate

Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Solution:
    """The answer of one solve.

    `solution[name]` is a variable or a linear expression of the model, with one axis for each index set.
    """

    objective: float
    gap: float
    """The proven distance from the optimum, as a share of the objective."""
    _read: Callable[[str], Floats] = field(repr=False)
    bound: float = float("nan")
    """No solution has a better objective."""
    _marginal_cost: Callable[[str], Floats] | None = field(default=None, repr=False)

    def __getitem__(self, name: str) -> Floats:
        return self._read(name)


def marginal_costs(solution: Solution) -> Callable[[str], Floats] | None:
    """Gives a variable's `Marginals` by its name. None if the solver gave no dual prices."""
    return solution._marginal_cost


class CompiledModel:
    """A linear or mixed-integer Pyomo model, compiled to sparse arrays so that it solves quickly on new inputs.

    The model's mutable parameters are its inputs. They may stand in costs, bounds and coefficients, added and
    multiplied. Changes made to the model after compiling are not seen. In a strategy, get one from `view.compile`,
    which gives it the study's solver.

    Raises `ValueError` for what it cannot compile, such as a disjunction, a logical constraint or a stepped domain.
    """

    def __init__(self, model: Any, solver: SolverSettings | None = None) -> None:
        refuse_unsupported(model)
        self._model = model
        self._settings = solver or SolverSettings()
        self._solver = open_solver(self._settings, bool(vars(model).get("rollsim_is_solved_often")))
        self._inputs = Inputs(model)
        blocks = [block for block in model.block_data_objects() if isinstance(vars(block).get("rounding"), Rounding)]
        rounded = {id(entry) for block in blocks for entry in block.rounding.variable.values()}
        self._template = ProgramTemplate(model, self._inputs.positions, rounded)
        self._outputs = Outputs(model, self._template.columns, self._inputs.positions)
        self._roundings = [
            ("" if block is model else f"{block.name}.", block.rounding, columns)
            for block in sorted(blocks, key=lambda block: block.rounding.stage)
            if (columns := self._outputs.columns_of(block.rounding.variable)) is not None
        ]
        self._mergers = Mergers(self._template, model)
        self._marginals: Marginals | None = None
        self.has_commitment = self._template.has_commitment
        """Whether it has integers, such as whether a machine runs, beyond free binaries that only choose a mode."""
        self.largest_gap = 0.0
        """The largest relative gap of its solves so far."""
        self.reports_gap = True
        """Whether its gaps count towards a run's largest."""

    def solve(
        self,
        inputs: Mapping[str, ArrayLike] | None = None,
        *,
        gap: float | None = None,
        branch: bool = True,
        resolution: Resolution | None = None,
    ) -> Solution:
        """Solve with these values of the parameters, by name. One left out has the value it was declared with.

        The answer has the `objective`, the proven relative `gap`, and each variable or linear expression as an array,
        under `solution[name]`. Raises `SolveError` if there is no solution.

        `gap` takes the place of `solver.gap`. Without `branch`, an answer that rounding and repair lead to is kept,
        whatever its gap. `resolution` is for the built-in plans, which solve several periods as one.
        """
        vector = self._inputs.pack(inputs or {})
        return self._solve(self._template.fill(vector), vector, gap, branch, resolution)

    def _solve(
        self, program: Program, vector: Floats, gap: float | None, branch: bool, resolution: Resolution | None
    ) -> Solution:
        try:
            if isinstance(self._solver, Search):
                solve = partial(self._solver.solve, gap=self._settings.gap if gap is None else gap, branch=branch)
                answer = self._mergers.solve(solve, program, self._fixings(vector), resolution)
            else:
                self._inputs.store_in_model(vector)
                answer = self._solver.solve(self._model, self._template, program)
        except SolveError as error:
            self._inputs.store_in_model(vector)
            raise SolveError(str(error), lp_text(self._model)) from error
        self.largest_gap = max(self.largest_gap, answer.gap)
        sign = self._template.sign
        read = partial(self._outputs.read, inputs=vector, x=answer.x)
        return Solution(
            sign * answer.cost, answer.gap, read, sign * answer.bound, self._cost_reader(program, answer, vector)
        )

    def reset(self) -> None:
        """Forget earlier solves. They speed up the next one, but also decide which of several tied optima it gives."""
        if isinstance(self._solver, Search):
            self._solver.forget()

    def _cost_reader(self, program: Program, answer: Answer, inputs: Floats) -> Callable[[str], Floats] | None:
        if (duals := answer.duals) is None:
            return None
        costs: list[Floats] = []

        def read(name: str) -> Floats:
            if not costs:
                self._marginals = self._marginals or Marginals(self._template, program)
                costs.append(self._marginals.costs(program, duals()))
            return self._outputs.read(name, inputs, costs[0])

        return read

    def _fixings(self, inputs: Floats) -> list[Fixing]:
        return [
            Fixing(columns.ravel(), partial(self._candidates, prefix, rounding, inputs))
            for prefix, rounding, columns in self._roundings
        ]

    def _candidates(self, prefix: str, rounding: Rounding, inputs: Floats, x: Floats) -> Iterable[ArrayLike]:
        return rounding.candidates(lambda name: self._outputs.read(prefix + name, inputs, x))


def solve_by_scenario(
    model: CompiledModel, inputs: Sequence[Mapping[str, ArrayLike]], goal: Goal
) -> tuple[Iterator[Solution], float]:
    """A solution for each scenario's inputs, and a bound on the goal.

    The model is that of one scenario, compiled for HiGHS. Its variables that are not indexed by a set called
    `scenarios` get the same values in all.
    """
    template, vectors = model._template, [model._inputs.pack(each) for each in inputs]
    programs = [template.fill(vector) for vector in vectors]
    own = {
        id(variable)
        for variable in model._model.component_objects(pyo.Var)
        if variable.is_indexed() and any(each.local_name == "scenarios" for each in variable.index_set().subsets())
    }
    shared = np.flatnonzero([id(each.parent_component()) not in own for each in template.variables])
    x, bound = decompose(programs, shared, model._fixings(vectors[0]), goal, model._settings)
    solutions = (
        model._solve(program.fixed(shared, x), vector, None, True, None)
        for program, vector in zip(programs, vectors, strict=True)
    )
    return solutions, template.sign * bound


def open_solver(settings: SolverSettings, is_solved_often: bool = False) -> Search | ExternalSolver:
    """Open the study's solver. Raises `InputError` if it is missing or HiGHS does not know an option."""
    return Search(settings, is_solved_often) if settings.name == "highs" else ExternalSolver(settings)


class Solvers:
    """The compiled models of one portfolio in one run."""

    def __init__(self, settings: SolverSettings) -> None:
        self.settings = settings
        self.models: list[CompiledModel] = []
        self.earlier_gap = 0.0
        """The largest of the solves whose decisions are replayed."""
        self._kept: dict[Hashable, tuple[object, list[CompiledModel]]] = {}

    def compile(self, model: Any) -> CompiledModel:
        self.models.append(CompiledModel(model, self.settings))
        return self.models[-1]

    def keep(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """What `make` compiles, made once for this run and for any that follow it."""
        if key not in self._kept:
            earlier = len(self.models)
            self._kept[key] = make(), self.models[earlier:]
        return cast("Kept", self._kept[key][0])

    def for_another_run(self) -> "Solvers":
        """With the kept models, as if they had never been solved."""
        solvers = Solvers(self.settings)
        solvers._kept = self._kept
        solvers.models = [model for _, models in self._kept.values() for model in models]
        for model in solvers.models:
            model.reset()
            model.largest_gap = 0.0
        return solvers

    def reset(self) -> None:
        for model in self.models:
            model.reset()

    @property
    def largest_gap(self) -> float:
        return max([self.earlier_gap, *(model.largest_gap for model in self.models if model.reports_gap)])
