"""Pyomo's modelling layer, without the second that `pyomo.environ` takes to import parts that a run never uses."""

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core import expr as expressions
from pyomo.core.base.component import ComponentBase
from pyomo.repn import generate_standard_repn

__all__ = ["ComponentBase", "PauseGC", "expressions", "generate_standard_repn", "pyo"]
