"""The unit-commitment cases of PyPSA's example, which the portfolio's model and the operator must both solve."""

import pytest

COAL = {"kind": "thermal", "min_mw": 3000, "max_mw": 10_000, "cost_eur_per_mwh": 20, "initial_mw": 3000}
GAS = {"kind": "thermal", "min_mw": 100, "max_mw": 1000, "cost_eur_per_mwh": 70, "initial_mw": 100}

commitment_cases = pytest.mark.parametrize(
    ("coal", "gas", "load", "coal_mw", "cost"),
    [
        (COAL, GAS, [4000, 6000, 5000, 800], [4000, 6000, 5000, 0], 356_000),
        (COAL, GAS | {"initial_h": 1, "min_up_h": 4}, [4000, 800, 5000, 3000], [3900, 0, 4900, 3000], 306_000),
        (
            COAL | {"initial_mw": 0, "initial_h": 2, "min_down_h": 3},
            GAS | {"min_mw": 400, "max_mw": 4000, "initial_mw": 400},
            [3000, 800, 3000, 8000],
            [0, 0, 3000, 8000],
            486_000,
        ),
    ],
    ids=["minimum load", "minimum up time", "minimum down time"],
)
