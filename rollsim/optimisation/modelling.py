"""Pyomo's modelling layer, without the second that `pyomo.environ` takes to import parts that a run never uses."""

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core import expr as expressions
from pyomo.core.base.component import ActiveComponent, ComponentBase
from pyomo.core.base.range import NumericRange
from pyomo.repn import generate_standard_repn

__all__ = [
    "ActiveComponent",
    "ComponentBase",
    "NumericRange",
    "PauseGC",
    "expressions",
    "generate_standard_repn",
    "pyo",
]
