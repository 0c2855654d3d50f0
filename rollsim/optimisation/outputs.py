"""A model's outputs: its variables and linear expressions, read off a solution by name."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.optimisation.formulas import Formulas
from rollsim.optimisation.inputs import shape_of
from rollsim.optimisation.modelling import pyo
from rollsim.optimisation.standard_form import LinearForms, linear_form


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
