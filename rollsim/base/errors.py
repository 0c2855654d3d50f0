"""The errors that rollsim reports to its user.

Each can be rebuilt from its own `args`, which SimPy and worker processes both rely on.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class RollsimError(Exception):
    """A fault whose message says where it is and what to do.

    Catch it to handle any error that rollsim reports: each is an `InputError` or a `RunError`.
    """


class InputError(RollsimError):
    """A study, a data file or an argument is wrong. Nothing has been run."""


class ColumnError(InputError):
    """The data lacks those `columns`, or their values cannot be used."""

    def __init__(self, message: str, columns: Iterable[str] = ()) -> None:
        super().__init__(message, tuple(columns))
        self.columns: tuple[str, ...] = self.args[1]

    def __str__(self) -> str:
        return str(self.args[0])


class RunError(RollsimError):
    """A run could not go on.

    A strategy or other code of the user's failed, a model had no solution, a download failed, or a result could not be
    written.
    """


class SolveError(RunError):
    """A model has no solution. `model_lp` is that model in LP format, with the inputs that it failed on."""

    def __init__(self, message: str, model_lp: str = "") -> None:
        super().__init__(message, model_lp)
        self.model_lp = model_lp

    def __str__(self) -> str:
        return str(self.args[0])


@contextmanager
def noting(faults: list[str]) -> Iterator[None]:
    """Add an input error to those faults, and go on."""
    try:
        yield
    except InputError as error:
        faults.append(str(error))


def suggest(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them all if none is near."""
    names = {name.lower(): name for name in known}
    if nearest := get_close_matches(wrong.lower(), names, n=1):
        return f"Did you mean {names[nearest[0]]}?"
    return f"Choose from: {', '.join(names.values())}." if names else "There is none to choose from."
