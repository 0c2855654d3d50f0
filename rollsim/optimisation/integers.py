"""Leave out on-off decisions, where a model need not keep them."""

from collections.abc import Iterable
from typing import Any

from rollsim.optimisation.modelling import pyo


def relax_integers(variables: Iterable[Any]) -> None:
    for variable in variables:
        if variable.is_integer():
            variable.domain = pyo.UnitInterval if variable.is_binary() else pyo.Reals
