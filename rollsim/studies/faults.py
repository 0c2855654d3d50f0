"""Pydantic's findings as sentences that name the key and the fix."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from rollsim.base.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)

_MOST_FAULTS = 5


def validated(model: type[Model], given: Mapping[str, Any], label: str) -> Model:
    """Raises `InputError`, with `label` before each fault."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise InputError("\n".join(f"{label}: {fault}" for fault in _describe(error, given))) from None


def _describe(error: ValidationError, given: Mapping[str, Any]) -> list[str]:
    sentences: dict[str, str] = {}
    for fault in error.errors():
        key = _key(fault["loc"], given, fault["type"] == "missing")
        sentences.setdefault(key if fault["type"] != "value_error" else fault["msg"] + key, _sentence(key, fault))
    return list(sentences.values())[:_MOST_FAULTS]


def _key(location: tuple[int | str, ...], given: Any, is_missing: bool) -> str:
    """The dotted key, without the names that pydantic gives to the members of a union."""
    key = ""
    for place, part in enumerate(location):
        if isinstance(given, Mapping) and part in given:
            key, given = f"{key}.{part}", given[part]
        elif isinstance(given, list | tuple) and isinstance(part, int):
            key, given = f"{key}[{part + 1}]", given[part] if part < len(given) else None
        elif is_missing and place == len(location) - 1:
            key = f"{key}.{part}"
    return key.lstrip(".")


def _sentence(key: str, fault: Any) -> str:
    kind, value, context = fault["type"], fault["input"], fault.get("ctx", {})
    if kind == "value_error":
        text = str(context["error"])
        return f"{key} {text}" if text.startswith("is ") else f"{key}.{text}".lstrip(".")
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "literal_error":
        return f"{key} is {value}. {suggest(str(value), _quoted(context['expected']))}"
    if kind == "too_short":
        return f"{key} is empty. Give it at least one entry."
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return f'{key} is {value!r}. It must be a table, such as {{ column = "name" }} or a [section].'
    if kind == "tuple_type":
        return f'{key} is {value!r}. It must be a list, such as ["a", "b"].'
    return f"{key} is {value!r}. {fault['msg'].replace('Input should', 'It must')}."


def _quoted(text: str) -> list[str]:
    return text.split("'")[1::2]
