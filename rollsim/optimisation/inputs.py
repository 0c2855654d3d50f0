"""A model's inputs: its mutable parameters, packed into one vector."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.base.arrays import Floats
from rollsim.base.errors import suggest
from rollsim.optimisation.modelling import pyo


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
