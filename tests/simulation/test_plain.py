import json
from collections import defaultdict
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from rollsim.assets.pumped_storage import StoreState
from rollsim.simulation.plain import decode, encode


@pytest.mark.parametrize(
    "value",
    [
        [1, 0.1 + 0.2, -0.0, float("inf"), float("nan"), "a", None, True, 10**30],
        {(1, 2): {3}, date(2024, 1, 1): (), 1.5: {"dict": []}},
        [np.float32(0.1), np.float64(0.1), np.int8(3), np.True_, np.datetime64("2024-01-01")],
        [np.array([[1, 2], [3, 4]]).T, np.array(["a", "bc"]), np.zeros((0, 2)), np.arange(6.0)[::-2]],
    ],
)
def test_plain_values_come_back_with_their_types(value):
    assert repr(decode(json.loads(json.dumps(encode(value))))) == repr(value)


@pytest.mark.parametrize(
    "value", [defaultdict(list), StoreState(1.0), datetime(2024, 1, 1), pd.Series([1]), np.array([None]), iter([1])]
)
def test_what_would_come_back_as_something_else_is_refused(value):
    with pytest.raises(TypeError, match=f"it holds a {type(value).__name__}"):
        encode({"inside": [value]})


@pytest.mark.parametrize("plain", [{"eval": "1"}, {"array": ["|O", [1], "AAAAAAAAAAA="]}])
def test_a_checkpoint_cannot_name_code(plain):
    with pytest.raises((KeyError, ValueError)):
        decode(plain)
