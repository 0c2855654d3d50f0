"""Plain data and arrays as JSON, bit for bit. Reading it back imports nothing and calls nothing of the user's."""

import base64
from datetime import date
from typing import Any

import numpy as np

from rollsim.markets.orders import Bid

_COLLECTIONS: dict[str, type] = {"tuple": tuple, "set": set}


def encode(value: Any) -> Any:
    """Raises `TypeError` for a value that would not come back as it is, such as an instance of a subclass."""
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind is list:
        return [encode(each) for each in value]
    if kind is dict:
        return {"dict": [[encode(key), encode(each)] for key, each in value.items()]}
    if kind in _COLLECTIONS.values():
        return {kind.__name__: [encode(each) for each in value]}
    if kind is date:
        return {"date": value.isoformat()}
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufcmMU":
        parts = [value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]
        return {"array" if kind is np.ndarray else "scalar": parts}
    raise TypeError(f"it holds a {kind.__name__}, which is not plain data")


def decode(plain: Any) -> Any:
    if isinstance(plain, list):
        return [decode(each) for each in plain]
    if not isinstance(plain, dict):
        return plain
    ((tag, content),) = plain.items()
    if tag == "dict":
        return dict(decode(content))
    if tag == "date":
        return date.fromisoformat(content)
    if tag in ("array", "scalar"):
        dtype, shape, text = content
        array = np.frombuffer(base64.b64decode(text), dtype).reshape(shape).copy()
        return array if tag == "array" else array[()]
    return _COLLECTIONS[tag](decode(content))


def plain_answer(answer: Any) -> Any:
    """Return a portfolio's bids as plain data. Set-points are plain already."""
    return [encode(list(bid)) for bid in answer] if isinstance(answer, list) else answer


def answer_from(plain: Any) -> Any:
    """Return the bids or set-points that `plain_answer` was given."""
    return [Bid(*fields) for fields in decode(plain)] if isinstance(plain, list) else plain
