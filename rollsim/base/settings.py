"""The base of every table in a study file."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, model_validator

from rollsim.base.errors import suggest

PROBABILITY_TOLERANCE = 0.011
"""How far a user's probabilities may add up from 1. It lets thirds be written as 0.33."""


class RefusedKeyError(ValueError):
    """A table has a key that it does not know, or a switch where it needs a value. Its other keys were not checked."""

    def __init__(self, key: str, fault: str) -> None:
        super().__init__(f"{key} {fault}")
        self.key = key


class Settings(BaseModel):
    """Frozen, finite and closed to unknown keys.

    A validator's message starts with the key at fault, so that the loader can put the table's path before it.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key, value in given.items():
                if key not in cls.model_fields:
                    raise RefusedKeyError(key, f"is not a known key. {suggest(str(key), cls.model_fields)}")
                if isinstance(value, bool) and not _takes_switch(cls.model_fields[key].annotation):
                    raise RefusedKeyError(key, f"is {str(value).lower()}, but it is not a switch. Give it a value.")
        return given

    def _require_at_most(self, key: str, limit_key: str) -> None:
        value, limit = getattr(self, key), getattr(self, limit_key)
        if value is not None and limit is not None and value > limit:
            raise ValueError(f"{key} is {value:g}, above {limit_key} ({limit:g}). Lower the one or raise the other.")


def _takes_switch(annotation: Any) -> bool:
    """Whether a field is meant for true or false, which pydantic would otherwise take as the number 1 or 0."""
    return any(each in (bool, Any) for each in (annotation, *get_args(annotation)))


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The values of nested tables, each under its whole key, such as `market.charges.hydro_levy`."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
