"""Reads the content of a study: its TOML text, the changes that `--set` gives, and the faults that its keys have."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from rollsim.base.errors import InputError, suggest
from rollsim.base.settings import RefusedKeyError

DEEPEST = 30
"""Tables and lists within each other. A study needs about six."""
_BACKSLASH = (
    "Within double quotes a backslash starts an escape. Write a Windows path with forward slashes, as "
    "\"C:/data/farm.csv\", or in single quotes, as 'C:\\data\\farm.csv'."
)
_QUOTED_BACKSLASH = re.compile(r'^[^#"]*(?:"[^"]*"[^#"]*)*"[^"]*\\')
_PATH_KEYS = ("file", "files", "typical_years", "strategy", "kind", "model", "imbalance", "value")
Model = TypeVar("Model", bound=BaseModel)

_MOST_FAULTS = 20


def parse_study(text: str, label: str) -> dict[str, Any]:
    try:
        return _parse(text, label)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        fix = (
            _BACKSLASH if _QUOTED_BACKSLASH.match(line) else "Text needs straight quotes, and numbers a decimal point."
        )
        raise InputError(f"{label} is not valid TOML: {error}. {fix}") from error


def parse_value(text: str) -> Any:
    label = f"The value {text[:60]}"
    try:
        return _parse(f"value = {text}", label)["value"]
    except tomllib.TOMLDecodeError:
        if _QUOTED_BACKSLASH.match(text):
            raise InputError(f"{label} cannot be read. {_BACKSLASH}") from None
        return text


def _parse(text: str, label: str) -> dict[str, Any]:
    try:
        content = tomllib.loads(text)
        _check(content, "", label, 0)
    except RecursionError:
        raise InputError(f"{label} has tables or lists more than {DEEPEST} deep. Check its brackets.") from None
    return content


def _check(value: Any, key: str, label: str, depth: int) -> None:
    """`"data\\farm.csv"` is valid TOML, with a form feed in it."""
    if depth > DEEPEST:
        raise RecursionError
    if isinstance(value, str) and key in _PATH_KEYS and re.search(r"[\b\t\n\f\r]", value):
        raise InputError(f"{label}: the path {value!r} has a backslash that was read as an escape. {_BACKSLASH}")
    if isinstance(value, dict | list):
        for name, each in value.items() if isinstance(value, dict) else ((key, each) for each in value):
            _check(each, name, label, depth + 1)


def apply_changes(content: Mapping[str, Any], changes: Mapping[str, Any], label: str) -> tuple[Any, list[str]]:
    """A changed copy, and the keys to remove that were not there."""
    changed, not_there = copy_tables(content), []
    for key, value in changes.items():
        if value is not None:
            _set(changed, key, value, label)
        elif not _remove(changed, key):
            not_there.append(key)
    return changed, not_there


def parse_changes(assignments: list[str]) -> dict[str, Any]:
    """`KEY=VALUE`, where the value is read as in a study file, or else as text. An empty one removes the key."""
    changes = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip() or key.count(".") > DEEPEST:
            raise InputError(f"--set {assignment[:80]} is not KEY=VALUE. Write it as in --set market.penalty=0.3.")
        changes[key.strip()] = parse_value(text.strip()) if text.strip() else None
    return changes


def _split(table: Any, key: str) -> list[str]:
    """Split a dotted key into its names. A name with dots, such as `Luz S.A.`, stays whole if the study has it."""
    known = _entries(table)
    fitting = [name for name in known if isinstance(name, str) and f"{key}.".startswith(f"{name}.")]
    name = max(fitting, key=len, default=key.partition(".")[0])
    if name == key:
        return [name]
    rest = key[len(name) + 1 :]
    return [name, *(_split(known[name], rest) if name in known else rest.split("."))]


def _entries(table: Any) -> dict[str, Any]:
    return dict(table) if isinstance(table, BaseModel | Mapping) else {}


def _set(content: dict[str, Any], key: str, value: Any, label: str) -> None:
    *tables, last = _split(content, key)
    for depth, name in enumerate(tables):
        if (
            depth == 1
            and tables[0] in ("assets", "agents", "connections")
            and name not in content
            and last not in ("kind", "assets")
        ):
            raise InputError(f"{label}: cannot set {key}, as {tables[0]} has no {name}. {suggest(name, content)}")
        content = content.setdefault(name, {})
        if not isinstance(content, dict):
            raise InputError(f"{label}: cannot set {key}, as {'.'.join(tables[: depth + 1])} is not a table.")
    content[last] = copy_tables(value)


def _remove(content: Any, key: str) -> bool:
    *tables, last = _split(content, key)
    for name in tables:
        content = content.get(name) if isinstance(content, dict) else None
    if not isinstance(content, dict) or last not in content:
        return False
    del content[last]
    return True


def refuse_unknown(table: Any, key: str, label: str) -> None:
    """A key that was left at its default may be removed to no effect. A misspelt one may not."""
    names = _split(table, key)
    for depth, name in enumerate(names):
        if table is None:
            return
        known = _entries(table)
        if name not in known:
            place = ".".join(names[:depth]) or "a study"
            raise InputError(f"{label}: cannot remove {key}, as {place} has no {name}. {suggest(name, known)}")
        table = known[name]


def copy_tables(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: copy_tables(each) for key, each in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return [copy_tables(each) for each in value] if isinstance(value, list | tuple) else value


def validated(model: type[Model], given: Mapping[str, Any], label: str) -> Model:
    """Return the checked settings. Raises one `InputError` for all their faults, with `label` before each.

    A refused key hides the faults of its table, so the rest is checked again without it.
    """
    sentences: dict[str, str] = {}
    rest, is_done = given, False
    while not is_done:
        try:
            settings = model.model_validate(rest)
        except ValidationError as error:
            _describe(error, rest, sentences)
            rest, removed = copy_tables(rest), []
            for fault in error.errors():
                if isinstance(refused := fault.get("ctx", {}).get("error"), RefusedKeyError):
                    removed.append(_remove(rest, f"{_key(fault['loc'], rest, False)}.{refused.key}".lstrip(".")))
            is_done = not any(removed) or len(sentences) > _MOST_FAULTS
        else:
            if not sentences:
                return settings
            is_done = True
    faults = "\n".join(sentences.values()).split("\n")
    more = [f"It has more faults than these {_MOST_FAULTS}."] if len(faults) > _MOST_FAULTS else []
    raise InputError("\n".join(f"{label}: {fault}" for fault in [*faults[:_MOST_FAULTS], *more]))


def _describe(error: ValidationError, given: Mapping[str, Any], sentences: dict[str, str]) -> None:
    """Add a sentence for each fault, except for a key that is missing because it was misspelt or refused."""
    earlier = " ".join(sentences.values())
    for fault in error.errors():
        key = _key(fault["loc"], given, fault["type"] == "missing")
        missing = re.match(r"(.*?(\w+)) is missing", sentence := _sentence(key, fault))
        if not (missing and (f"Did you mean {missing[2]}?" in earlier or f"{missing[1]} is " in earlier)):
            sentences.setdefault(key if fault["type"] != "value_error" else fault["msg"] + key, sentence)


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
