from types import SimpleNamespace

import numpy as np
import pytest

from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.offer_limits import OfferLimits
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs
from rollsim.assets.asset import TimeIndex
from rollsim.assets.hydro import Hydro
from rollsim.assets.inflexible import Wind
from rollsim.optimisation.compiled import CompiledModel
from tests.assets.hydro import paper
from tests.assets.hydro.plants import PUMP, TURBINE, two_reservoirs
from tests.making import FARM
from tests.solving import market

CONCAVE, UNEVEN = [0.8, 0.3, 0.2, 0.1], [0.8, 0.2, 0.5, 0.1]
CASES = [(0, CONCAVE, 0), (1, CONCAVE, 0.5), (2, UNEVEN, 0.1), (3, UNEVEN, 0.85)]


def instance(seed, slopes, beta):
    """Two scenarios of four hours, with volumes so small that an hour's flow changes the curve."""
    random = np.random.default_rng(seed)
    price = np.array([25, 60, 110, 150]) + random.uniform(-8, 8, (2, 4))
    wind = random.uniform(0, 60, (2, 4))
    rhopp = (1.62 + 15 * 0.9) / 17
    return SimpleNamespace(
        **{"tp": 4, "rho": np.array([0.4, 0.6]), "alpha": 0.5, "beta": beta},
        **{"price": price, "long_price": 0.7 * price, "short_price": 1.3 * price},
        **{"pmax": 60, "wind": wind, "b_minus": wind.mean(axis=0) - 3, "b_plus": wind.mean(axis=0) + 3},
        **{"umin": 2, "umax": [15] * 4, "porho": [1.44, 1.53, 1.62], "slopes": np.add.outer([0, 0.05, 0.1], slopes)},
        **{"vc1": 0.2, "vc2": 0.35, "vmax": [0.5, 0.6], "vmin": [0.05, 0.1], "r0": [random.uniform(0.15, 0.4), 0.3]},
        **{"inflow": random.uniform(0, 30, (2, 2, 4)), "ppm": 35, "eff": 0.8, "rhopp": rhopp},
        **{"c_wind": 16.26, "c_hydro": 10, "c_pump": 3, "c_start": 110},
        **{"fwp1": 1.1 * 25 * rhopp / paper.CV, "fwp2": 1.2 * 25 * rhopp / paper.CV},
    )


def fast(data, connected, gap=1e-8):
    curves = [
        {"from_hm3": volume, "min_mw": least, "slopes_mw_per_m3s": slopes.tolist()}
        for volume, least, slopes in zip([0, data.vc1, data.vc2], data.porho, data.slopes, strict=True)
    ]
    upper = {"max_hm3": 0.5, "initial_hm3": data.r0[0], "turbine": TURBINE | {"curves": curves}, "pump": PUMP}
    upper["min_hm3"] = 0.05
    lower = {"max_hm3": 0.6, "min_hm3": 0.1, "initial_hm3": 0.3}
    inflow = {"inflow": {"column": "river"}}
    assets = {
        "farm": Wind(**FARM | {"capacity_mw": 60}, cost_eur_per_mwh=16.26),
        "dam": Hydro(**two_reservoirs(upper | inflow, lower | inflow)),
    }
    states = {name: asset.initial_state() for name, asset in assets.items()}

    def build(assets, shape):
        model = build_model(assets, shape)
        index = TimeIndex(model.scenarios, model.periods, 1.0, model.is_active)
        assets["dam"].set_end_of_single_plan(model.assets["dam"], index, states["dam"])
        if connected:
            OfferLimits(assets, shape, strict=True).add_to(model)
        return model

    shape = ModelSpec(2, 4, 1.0, cvar_weight=data.beta, cvar_confidence=data.alpha)
    program, always = PortfolioProgram(assets, shape, CompiledModel, build), np.ones(4, dtype=bool)
    series = {
        "farm.output": data.wind,
        "dam.reservoirs.upper.inflow": data.inflow[0],
        "dam.reservoirs.lower.inflow": data.inflow[1],
    }
    limits = np.array([data.b_minus, data.b_plus])
    trading = market(always, data.price, data.long_price, data.short_price, offer_limits=limits)
    fetched = 25 + assets["dam"].generation_cost_eur_per_mwh  # The paper's water value of 25 is a net one here.
    given = SolveInputs(states, always, series, fetched, market=trading, probability=data.rho)
    return program.solve(given, gap=gap).solution


@pytest.mark.slow
@pytest.mark.parametrize("connected", [False, True])
@pytest.mark.parametrize(("seed", "slopes", "beta"), CASES)
def test_fast_formulation_equals_the_papers(seed, slopes, beta, connected):
    data = instance(seed, slopes, beta)
    optimum = paper.optimum(data, connected)
    assert fast(data, connected).objective == pytest.approx(optimum, abs=0.05)
    repaired = fast(data, connected, gap=0.5)
    assert repaired.objective <= optimum + 0.05 <= repaired.bound + 0.1
    assert repaired.gap == pytest.approx(repaired.bound / repaired.objective - 1, abs=1e-9)


def test_the_connections_limits_bind_in_those_instances():
    instances = [instance(*case) for case in CASES]
    losses = [fast(data, connected=False).objective - fast(data, connected=True).objective for data in instances]
    assert min(losses) > -1e-3
    assert sum(loss > 10 for loss in losses) >= 2
