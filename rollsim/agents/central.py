"""Where 0.1 had the operator and its model. It is kept so that programs keep working."""

from rollsim.regimes.central.fleet import as_planned
from rollsim.regimes.central.model import build_least_cost
from rollsim.regimes.central.operator import Operator

__all__ = ["Operator", "as_planned", "build_least_cost"]
