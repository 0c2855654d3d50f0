"""Asking the user's forecaster or scenario generator, and refusing an answer that cannot be used."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rollsim.base import plugins
from rollsim.base.arrays import Floats
from rollsim.base.errors import RunError

_LARGEST_VALUE = 1e9


class _AboutTimes(Protocol):
    @property
    def times(self) -> pd.DatetimeIndex: ...


Request = TypeVar("Request", bound=_AboutTimes)


def checked_answer(
    model: Callable[[Request], ArrayLike], request: Request, shape: tuple[int, ...], who: str, wanted: str
) -> Floats:
    """`who` begins a message, and `wanted` says in words what the shape holds.

    A series in time is read at the request's times.
    """
    try:
        answer = model(request)
        if isinstance(answer, pd.Series) and isinstance(answer.index, pd.DatetimeIndex):
            answer = answer.reindex(request.times)
        values = np.asarray(answer, dtype=float)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise RunError(f"{who} raised {plugins.describe_failure(error, model)}") from error
    if values.shape != shape or not (np.abs(values) < _LARGEST_VALUE).all():
        fault = f"an array of shape {values.shape}" if values.shape != shape else "NaN or an endless value"
        raise RunError(
            f"{who} gave {fault}. Return finite numbers of shape {shape}: {wanted}.\n"
            f"  {plugins.describe_definition(model)}"
        )
    return values
