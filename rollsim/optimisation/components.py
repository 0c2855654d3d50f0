"""A compiled model's components by name: its parameters as inputs, and its values and marginal costs as outputs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import suggest
from rollsim.optimisation.formulas import Formulas
from rollsim.optimisation.modelling import pyo
from rollsim.optimisation.standard_form import LinearForms, Program, ProgramTemplate, linear_form


def shape_of(component: Any) -> tuple[int, ...]:
    """The array shape of a Pyomo component: one axis for each of its index sets, or flat if it is sparse."""
    if not component.is_indexed():
        return ()
    shape = tuple(len(axis) for axis in component.index_set().subsets())
    return shape if np.prod(shape) == len(component) else (len(component),)


class Inputs:
    """Turns the values of a model's mutable parameters, given by name, into one vector."""

    def __init__(self, model: Any) -> None:
        self._entries: list[Any] = []
        places = {}
        for parameter in model.component_objects(pyo.Param):
            if parameter.mutable:
                first = len(self._entries)
                self._entries += [parameter[index] for index in parameter.index_set()]
                places[parameter.name] = slice(first, len(self._entries)), shape_of(parameter)
        self.positions = {id(entry): position for position, entry in enumerate(self._entries)}
        declared = [entry(exception=False) for entry in self._entries]
        self._declared = np.array([np.nan if value is None else value for value in declared] + [1.0], dtype=float)
        self._vector = self._declared.copy()
        self._by_name = {name: self._vector[place].reshape(shape) for name, (place, shape) in places.items()}

    def pack(self, given: Mapping[str, ArrayLike]) -> Floats:
        """The given values over the declared ones. HiGHS would answer NaN with its previous solution: refuse it."""
        self._vector[:] = self._declared
        for name, values in given.items():
            if name not in self._by_name:
                raise ValueError(f"The model has no mutable parameter {name}. {suggest(name, self._by_name)}")
            try:
                self._by_name[name][...] = values
            except ValueError:
                shapes = f"{np.shape(values)}, but the model's is {self._by_name[name].shape}"
                raise ValueError(f"The input {name} has the shape {shapes}.") from None
        if not np.isfinite(self._vector).all():
            name = next(name for name, values in self._by_name.items() if not np.isfinite(values).all())
            raise ValueError(f"The input {name} is missing, NaN or infinite. Give it finite values.")
        return self._vector.copy()

    def store_in_model(self, vector: Floats) -> None:
        for entry, value in zip(self._entries, vector[:-1].tolist(), strict=True):
            entry.set_value(value)


class Outputs:
    """Reads a model's components off a solution.

    `columns` and `positions` give the place of each variable and each input, by its `id`.
    """

    def __init__(self, model: Any, columns: Mapping[int, int], positions: Mapping[int, int]) -> None:
        self._model, self._columns, self._positions = model, columns, positions
        self._readers: dict[str, Callable[[Floats, Floats], Floats]] = {}

    def read(self, name: str, inputs: Floats, x: Floats) -> Floats:
        if name not in self._readers:
            self._readers[name] = self._reader(name)
        return self._readers[name](inputs, x)

    def columns_of(self, variable: Any) -> Integers | None:
        """In the variable's shape. None if the model has fixed some of its entries."""
        columns = np.array([self._columns.get(id(entry), -1) for entry in variable.values()], dtype=np.intp)
        return None if (columns < 0).any() else columns.reshape(shape_of(variable))

    def _reader(self, name: str) -> Callable[[Floats, Floats], Floats]:
        components = self._model.component_objects((pyo.Var, pyo.Expression))
        component = next((each for each in components if each.name == name), None)
        if component is None:
            raise KeyError(f"The model has no variable or expression {name}.")
        if component.ctype is pyo.Var and (columns := self.columns_of(component)) is not None:
            return lambda inputs, x: np.asarray(x[columns])
        entries = component.values() if component.is_indexed() else [component]
        forms, shape = [linear_form(entry, component) for entry in entries], shape_of(component)
        terms = LinearForms(forms, self._columns, self._positions)
        constants = Formulas((form.constant for form in forms), self._positions)
        return lambda inputs, x: (terms.matrix(inputs) @ x + constants.evaluate(inputs)).reshape(shape)


class Marginals:
    """Works out what one more unit of each variable costs, from a solve's dual prices.

    Only the constraints of a variable's own block count, so a plant's cost is that of its water and its running.
    """

    def __init__(self, template: ProgramTemplate, program: Program) -> None:
        matrix = program.rows.matrix
        row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        row_block, column_block = (
            np.array([id(entry.parent_block()) for entry in entries])
            for entries in (template.constraints[0], template.variables)
        )
        self._entries = np.flatnonzero(row_block[row] == column_block[matrix.indices])
        self._rows, self._columns = row[self._entries], matrix.indices[self._entries]

    def costs(self, program: Program, duals: Floats) -> Floats:
        """Of one more unit of each column."""
        priced = program.rows.matrix.data[self._entries] * duals[self._rows]
        return np.asarray(program.cost - np.bincount(self._columns, priced, len(program.cost)), dtype=float)
