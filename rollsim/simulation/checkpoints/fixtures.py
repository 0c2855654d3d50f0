"""Fixtures: code, compiled models and the like, which no file may bring in.

A checkpoint refers to a fixture by number, and the resumed run finds it among its own objects. The variables that the
user's functions, classes and modules hold are the fixture's *slots*, and they are saved like any other state.
"""

import contextlib
import dis
import inspect
import logging
import os
import random
import re
import sys
from collections.abc import Collection, Iterator
from enum import Enum
from functools import cache, cached_property, partial
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from rollsim.agents.view import Desk
from rollsim.data.calendar import Calendar
from rollsim.optimisation.modelling import ComponentBase, pyo
from rollsim.plugins import is_own
from rollsim.settings import Settings

_GLOBAL = ("LOAD_GLOBAL", "STORE_GLOBAL", "DELETE_GLOBAL", "LOAD_NAME")
_DEFAULTS = ("__defaults__", "__kwdefaults__")
_CODE = (type, FunctionType, ModuleType, staticmethod, classmethod, property, cached_property, partial, np.ufunc)
_CONSTANT = (Enum, re.Pattern, np.dtype, logging.Logger, type(os.environ), Settings, Calendar, Desk, ComponentBase)


def is_fixture(value: Any) -> bool:
    if isinstance(value, _CODE + _CONSTANT) or type(value) is object or value is sys.stdout or value is sys.stderr:
        return True
    if isinstance(value, BuiltinFunctionType):
        owner = value.__self__
        return isinstance(owner, ModuleType | type | None) or owner is getattr(random.random, "__self__", None)
    if hasattr(type(value), "cache_info"):
        return not value.cache_info().currsize
    is_descriptor = inspect.isdatadescriptor(value) and type(value).__module__ in (
        "builtins",
        "collections",
        "_collections",
    )
    return is_descriptor or type(value) is type(np.mean) or type(value).__module__ in ("typing", "__future__")


def imprint(fixture: Any) -> Any:
    """What must stay equal for a fixture to be the one that it was. Only Pyomo's can change."""
    if not isinstance(fixture, ComponentBase):
        return None
    model = fixture.model()
    if model is None:
        return object()
    number = partial(pyo.value, exception=False)
    return (
        [(x.value, x.fixed, number(x.lower), number(x.upper)) for x in model.component_data_objects(pyo.Var)],
        [number(each) for each in model.component_data_objects(pyo.Param)],
        [id(each.expr) for each in model.component_data_objects((pyo.Objective, pyo.Expression), active=True)],
        [id(each) for each in model.component_data_objects(pyo.Constraint, active=True)],
    )


def label(fixture: Any) -> str:
    return fixture.__qualname__ if isinstance(fixture, type | FunctionType) else type(fixture).__name__


def slots(fixture: Any, packages: Collection[str]) -> dict[str, Any]:
    if isinstance(fixture, property):
        return {"getter": fixture.fget, "setter": fixture.fset}
    if isinstance(fixture, cached_property):
        return {"getter": fixture.func}
    if isinstance(fixture, partial):
        return {"wrapped": fixture.func, "arguments": fixture.args, "keywords": fixture.keywords}
    if isinstance(fixture, ModuleType):
        held = vars(fixture) if is_own(fixture.__name__, packages) else {}
        return {f"attribute {name}": value for name, value in held.items() if not _is_special(name)}
    if isinstance(fixture, type):
        if not is_own(fixture.__module__, packages) or issubclass(fixture, Enum):
            return {}
        held = {name: value for name, value in vars(fixture).items() if _is_written(name, value)}
        bases = {f"base {place}": base for place, base in enumerate(fixture.__bases__)}
        return bases | {f"attribute {name}": value for name, value in sorted(held.items())}
    if isinstance(fixture, FunctionType) and is_own(fixture.__globals__.get("__name__"), packages):
        return _function_slots(fixture, packages)
    return {"wrapped": fixture.__wrapped__} if callable(fixture) and hasattr(fixture, "__wrapped__") else {}


def set_slot(fixture: Any, slot: str, value: Any) -> None:
    kind, _, name = slot.partition(" ")
    if kind == "global" and name in _names_in(fixture.__code__, _GLOBAL):
        fixture.__globals__[name] = value
    elif kind == "variable":
        fixture.__closure__[fixture.__code__.co_freevars.index(name)].cell_contents = value
    elif kind in ("arguments", "keywords"):
        arguments, keywords = (value, fixture.keywords) if kind == "arguments" else (fixture.args, value)
        fixture.__setstate__((fixture.func, arguments, keywords, vars(fixture)))
    elif name in _DEFAULTS or (kind == "attribute" and not _is_special(name)):
        setattr(fixture, name, value)
    else:
        raise ValueError(f"{label(fixture)} has no {slot}")


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _function_slots(function: FunctionType, packages: Collection[str]) -> dict[str, Any]:
    code, known = function.__code__, function.__globals__
    names = _names_in(code, _GLOBAL)
    if "globals" in names:
        raise TypeError("it calls globals()")
    found = {f"global {name}": known[name] for name in names if name in known and not _is_special(name)}
    for name in _names_in(code, ("IMPORT_NAME",)):
        if getattr(sys.modules.get(name), "__file__", None) and is_own(name, packages):
            found[f"import {name}"] = sys.modules[name]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # The variable has no value yet.
            found[f"variable {name}"] = cell.cell_contents
    found |= {f"attribute {name}": value for name, value in vars(function).items() if not _is_special(name)}
    return found | {f"defaults {name}": getattr(function, name) for name in _DEFAULTS}


@cache
def _names_in(code: CodeType, operations: tuple[str, ...]) -> list[str]:
    steps = (step for each in nested_code(code) for step in dis.get_instructions(each))
    return sorted({step.argval for step in steps if step.opname in operations})


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_written(name: str, value: Any) -> bool:
    """Leaves out what Python adds to a class, a dataclass or a named tuple."""
    if not _is_special(name):
        return name not in ("_abc_impl", "_field_defaults")
    is_generated = name == "__repr__" or getattr(value, "__code__", None) is None
    return not is_generated and not (name != "__call__" and value.__code__.co_filename == "<string>")
