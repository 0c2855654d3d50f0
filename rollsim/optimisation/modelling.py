"""Pyomo's modelling layer, and the components and domains of it that can be compiled.

It is imported without the second that `pyomo.environ` takes to load parts that a run never uses.
"""

import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from typing import Any

import pyomo.core as pyo
from pyomo.common.dependencies import DeferredImportCallbackFinder
from pyomo.common.gc_manager import PauseGC
from pyomo.core import expr as expressions
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.range import NumericRange
from pyomo.repn import generate_standard_repn

__all__ = ["PauseGC", "expressions", "generate_standard_repn", "pyo"]

_COMPILED = pyo.Block, pyo.Constraint, pyo.Objective
_TRANSFORMATIONS = {
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Complementarity": "mpec.simple_disjunction and gdp.bigm",
    "Arc": "network.expand_arcs",
}
"""Those of Pyomo that turn each kind of component into linear constraints."""


def _import_scipy_alone() -> None:
    """Import SciPy past Pyomo's hook, which would also load `scipy.stats` and so nearly double the start-up.

    Pyomo still loads that when it first uses SciPy itself. A process that imported SciPy earlier gains nothing.
    """
    import_module("numpy")  # SciPy would bring it past the hook too, and Pyomo would then warn of each of its types.
    finders = sys.meta_path[:]
    sys.meta_path[:] = [each for each in finders if not isinstance(each, DeferredImportCallbackFinder)]
    try:
        import_module("scipy")
    finally:
        sys.meta_path[:] = finders


_import_scipy_alone()


def refuse_unsupported(block: Any) -> None:
    """Raise `ValueError` for an active component or a variable's domain that cannot be compiled.

    The compiler would leave it out, and so solve another problem. Sets, parameters, expressions and suffixes restrict
    nothing by themselves, and so they all pass.
    """
    for component in block.component_objects(active=True):
        is_unknown = isinstance(component, ActiveComponent) and component.ctype not in (*_COMPILED, pyo.Suffix)
        if is_unknown and any(entry.active for entry in component.values()):
            kind = component.ctype.__name__
            raise ValueError(f"{component.name} is a Pyomo {kind}, which cannot be compiled. {_remedy(kind)}")
    checked: set[int] = set()
    for variable in block.component_data_objects(pyo.Var):
        if not variable.fixed and id(variable.domain) not in checked:
            checked.add(id(variable.domain))
            if not _is_plain_range(variable.domain):
                raise ValueError(
                    f"{variable.name} has the domain {variable.domain!s:.60}, which cannot be compiled. Give it an "
                    "unbroken range of real or whole numbers, and write a step as a multiple of an integer variable."
                )


def _remedy(kind: str) -> str:
    if kind not in _TRANSFORMATIONS:
        return "Write it as linear constraints on binary variables, or deactivate it."
    return f"Write it as linear constraints, or have Pyomo's {_TRANSFORMATIONS[kind]} do so first."


def _is_plain_range(domain: Any) -> bool:
    """Return whether the domain holds all real numbers between its bounds, or all whole ones."""
    *bounds, step = domain.get_interval()
    is_whole = step == 1 and all(bound is None or float(bound).is_integer() for bound in bounds)
    return bool(step == 0 or is_whole or domain is pyo.Any)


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
