"""The text of a study file or of `--set`, as plain data."""

import re
import tomllib
from typing import Any

from rollsim.base.errors import InputError

DEEPEST = 30
"""Tables and lists within each other. A study needs about six."""
_BACKSLASH = (
    "Within double quotes a backslash starts an escape. Write a Windows path with forward slashes, as "
    "\"C:/data/farm.csv\", or in single quotes, as 'C:\\data\\farm.csv'."
)
_QUOTED_BACKSLASH = re.compile(r'^[^#"]*(?:"[^"]*"[^#"]*)*"[^"]*\\')
_PATH_KEYS = ("files", "strategy", "kind", "model", "imbalance", "value")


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
