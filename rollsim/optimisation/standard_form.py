"""A Pyomo model as sparse arrays whose entries are formulas in its inputs."""

from collections.abc import Mapping, Sequence, Set
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import scipy

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.optimisation.formulas import Formulas
from rollsim.optimisation.modelling import expressions, generate_standard_repn, pyo


class Rows(NamedTuple):
    matrix: "scipy.sparse.csr_array"
    lower: Floats
    upper: Floats

    @classmethod
    def stacked(cls, parts: Sequence["Rows"]) -> "Rows":
        matrices, lower, upper = zip(*parts, strict=True)
        return cls(
            scipy.sparse.csr_array(scipy.sparse.vstack(matrices, format="csr")),
            np.concatenate(lower),
            np.concatenate(upper),
        )


class Program(NamedTuple):
    """Minimise `cost @ x + offset`, for one value of the inputs.

    A *switch* is a binary that costs nothing and shares no row with another integer, such as "pumping or
    generating". The switches are the last columns, and their rows stand apart, so that a solve can leave them out
    until they are needed. `row_switch` numbers the switch of each such row, and `row_step` is its coefficient there.
    """

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Rows
    switch_rows: Rows
    row_switch: Integers
    row_step: Floats
    switch_count: int

    @classmethod
    def linear(cls, cost: Floats, lower: Floats, upper: Floats, rows: Rows) -> "Program":
        integer, no_switches = np.zeros(len(cost), dtype=bool), np.zeros(0, dtype=np.intp)
        return cls(cost, 0.0, lower, upper, integer, rows, rows, no_switches, np.zeros(0), 0)

    @property
    def first_switch(self) -> int:
        """Return the column of the first switch, which is also the number of other columns."""
        return len(self.cost) - self.switch_count

    def fixed(self, columns: Integers, values: Floats) -> "Program":
        fixed = self._replace(lower=self.lower.copy(), upper=self.upper.copy())
        fixed.lower[columns] = fixed.upper[columns] = values
        return fixed


class LinearForms:
    """Linear expressions in a model's variables: a matrix and constants, both of which may depend on inputs."""

    def __init__(self, forms: list[Any], columns: Mapping[int, int], positions: Mapping[int, int]) -> None:
        self._coefficients = Formulas(chain.from_iterable(form.linear_coefs for form in forms), positions)
        self.columns = np.array([columns[id(v)] for form in forms for v in form.linear_vars], dtype=np.int32)
        self._row_ends = np.cumsum([0] + [len(form.linear_vars) for form in forms]).astype(np.int32)
        self._shape = len(forms), len(columns)
        self._constant_matrix: scipy.sparse.csr_array | None = None

    def matrix(self, inputs: Floats) -> "scipy.sparse.csr_array":
        """The same object each time if no coefficient depends on an input."""
        if self._constant_matrix is not None:
            return self._constant_matrix
        matrix = scipy.sparse.csr_array(
            (self._coefficients.evaluate(inputs), self.columns, self._row_ends), self._shape
        )
        if self._coefficients.is_constant:
            self._constant_matrix = matrix
        return matrix


def linear_form(expression: Any, component: Any) -> Any:
    form = generate_standard_repn(expression, compute_values=False, quadratic=False)
    if not form.is_linear():
        raise ValueError(f"{component.name} is not linear in the variables. Only linear models can be compiled.")
    return form


class ProgramTemplate:
    """Walks a model once. `fill` then gives its program for any inputs."""

    def __init__(self, model: Any, positions: Mapping[int, int], rounded: Set[int]) -> None:
        """`rounded` holds the `id` of each integer that has a rounding of its own, and so is no switch."""
        objective = _only_objective(model)
        self.sign = 1.0 if objective.sense == pyo.minimize else -1.0
        goal = linear_form(objective.expr, objective)
        costs = {id(variable): cost for variable, cost in zip(goal.linear_vars, goal.linear_coefs, strict=True)}
        constraints = [_Constraint.of(c) for c in model.component_data_objects(pyo.Constraint, active=True)]
        variables = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]

        switches = _find_switches(variables, constraints, costs.keys() | rounded)
        self.variables = sorted(variables, key=lambda variable: id(variable) in switches)
        self.columns = {id(variable): column for column, variable in enumerate(self.variables)}
        _refuse_foreign_variables([goal, *(c.form for c in constraints)], self.columns)
        owners = [next((switches[id(v)] for v in c.form.linear_vars if id(v) in switches), -1) for c in constraints]
        plain = [c for c, owner in zip(constraints, owners, strict=True) if owner < 0]
        switched = [constraints[row] for row in np.argsort(owners, kind="stable")[len(plain) :]]

        self.constraints = [c.entry for c in plain], [c.entry for c in switched]
        """Those behind the rows, and behind the switches' rows."""
        self._row_switch = np.sort(np.array(owners, dtype=np.intp))[len(plain) :]
        self._switch_count = len(switches)
        self._integer = np.array([variable.is_integer() for variable in self.variables], dtype=bool)
        self.has_commitment = int(self._integer.sum()) > len(switches)
        self._rows = LinearForms([c.form for c in plain], self.columns, positions)
        self._switch_rows = LinearForms([c.form for c in switched], self.columns, positions)
        self._switch_entries = np.flatnonzero(self._switch_rows.columns >= len(variables) - len(switches))
        parts = [
            [self.sign * costs.get(id(variable), 0.0) for variable in self.variables],
            [self.sign * goal.constant],
            [_own_bound(variable.lower, -np.inf) for variable in self.variables],
            [_own_bound(variable.upper, np.inf) for variable in self.variables],
            *([getattr(c, side) for c in group] for group in (plain, switched) for side in ("lower", "upper")),
        ]
        self._domains = (
            np.array([variable.domain.bounds() for variable in self.variables], float).reshape(-1, 2).T.copy()
        )
        self._vectors = Formulas(chain.from_iterable(parts), positions)
        ends = np.cumsum([len(part) for part in parts]).tolist()
        self._split = itemgetter(*(slice(end - len(part), end) for part, end in zip(parts, ends, strict=True)))

    def fill(self, inputs: Floats) -> Program:
        values = self._vectors.evaluate(inputs)
        cost, offset, lower, upper, row_lower, row_upper, switch_lower, switch_upper = self._split(values)
        switch_matrix = self._switch_rows.matrix(inputs)
        return Program(
            cost,
            float(offset[0]),
            np.fmax(lower, self._domains[0]),
            np.fmin(upper, self._domains[1]),
            self._integer,
            Rows(self._rows.matrix(inputs), row_lower, row_upper),
            Rows(switch_matrix, switch_lower, switch_upper),
            self._row_switch,
            switch_matrix.data[self._switch_entries],
            self._switch_count,
        )


class _Constraint(NamedTuple):
    entry: Any
    form: Any
    lower: Any
    upper: Any

    @classmethod
    def of(cls, constraint: Any) -> "_Constraint":
        lower, body, upper = constraint.to_bounded_expression()
        form = linear_form(body, constraint)
        return cls(
            constraint,
            form,
            -np.inf if lower is None else lower - form.constant,
            np.inf if upper is None else upper - form.constant,
        )


def _own_bound(bound: Any, if_none: float) -> Any:
    """Pyomo wraps an input that bounds a variable in a max or min with its domain's bound. `fill` applies that."""
    if isinstance(bound, expressions.numeric_expr.MaxExpression | expressions.numeric_expr.MinExpression):
        return bound.args[0]
    return if_none if bound is None else bound


def _only_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise ValueError(f"The model has {len(objectives)} active objectives. It needs exactly one.")
    return objectives[0]


def _refuse_foreign_variables(forms: list[Any], columns: Mapping[int, int]) -> None:
    for variable in chain.from_iterable(form.linear_vars for form in forms):
        if id(variable) not in columns:
            raise ValueError(
                f"{variable.name} is used, but is no variable of this model. Declare it as a Var of the model, under a "
                "name that no later component takes."
            )


def _find_switches(variables: list[Any], constraints: list[_Constraint], excluded: Set[int]) -> dict[int, int]:
    """The number of each switch, by the variable's `id`."""
    integers = {id(variable) for variable in variables if variable.is_integer()}
    alone: set[int] = set()
    shared: set[int] = set()
    for constraint in constraints:
        present = [id(variable) for variable in constraint.form.linear_vars if id(variable) in integers]
        (alone if len(present) == 1 else shared).update(present)
    candidates = alone - shared - excluded
    switches = [id(variable) for variable in variables if id(variable) in candidates and variable.is_binary()]
    return {key: number for number, key in enumerate(switches)}
