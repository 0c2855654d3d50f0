"""Changes to a study's content by dotted keys, as `--set` gives them."""

import os
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from rollsim.base.errors import InputError, suggest
from rollsim.studies.toml import DEEPEST, parse_value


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
