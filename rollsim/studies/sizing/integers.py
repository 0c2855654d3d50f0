"""A sizing program leaves out on-off decisions. A year of them would take too long, and the simulations keep them."""

from typing import Any

from rollsim.optimisation.modelling import pyo


def relax_integers(block: Any) -> None:
    for variable in block.component_data_objects(pyo.Var):
        if variable.is_integer():
            variable.domain = pyo.UnitInterval if variable.is_binary() else pyo.Reals
