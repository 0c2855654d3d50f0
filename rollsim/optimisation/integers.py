"""Leave out on-off decisions, where a model need not keep them."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from rollsim.optimisation.modelling import NumericRange, pyo


def relax_integers(variables: Iterable[Any]) -> None:
    """Let each integer variable take any value between the bounds of its domain."""
    for variable in variables:
        if variable.is_integer():
            variable.domain = _reals_between(*variable.domain.bounds())


@cache
def _reals_between(lowest: float | None, highest: float | None) -> Any:
    """Return that domain. It is one of Pyomo's own where there is one, as those are far quicker to compile."""
    own = (each for each in (pyo.UnitInterval, pyo.Reals, pyo.NonNegativeReals) if each.bounds() == (lowest, highest))
    return next(own, pyo.RangeSet(ranges=[NumericRange(lowest, highest, 0)]))
