"""Stored energy is worth its price less the cost and charges of generating it, and never less than nothing."""

import numpy as np
import pytest

import rollsim
from rollsim.assets.hydro import Hydro
from tests.making import FARM, STORE, UNIT, make_study, profit, weather

DEAR = STORE | {"storage_mwh": 800, "turbine_cost_eur_per_mwh": 500}
TOWN = {"kind": "demand", "load": {"column": "price", "scale": 3}, "forecast": {"column": "price", "scale": 3}}
SYSTEM = {"town": TOWN, "cheap": UNIT | {"min_mw": 0, "cost_eur_per_mwh": 10}, "dear": UNIT | {"min_mw": 0}}


@pytest.mark.parametrize("kind", ["replay", "tariff", "auction", "central"])
def test_a_store_that_could_never_afford_to_generate_earns_nothing(tmp_path, kind):
    assets = {"farm": FARM, "store": DEAR} | (SYSTEM if kind in ("auction", "central") else {})
    market = {"kind": kind, "imbalance": "penalty", "penalty": 0.3}
    agents = {"owner": {"assets": ["farm", "store"]}} | (
        {"system": {"assets": list(SYSTEM)}} if "town" in assets else {}
    )
    forecast = {"scenarios": 1, "horizon_h": 24}
    study = make_study(tmp_path, assets, weather(6), history=4, market=market, forecast=forecast, agents=agents)
    result = rollsim.compare(study, workers=1)
    for name in ("joint", "perfect-foresight"):
        assert result.cases[name].assets.query("asset == 'store'")["consumption_mw"].sum() == 0
    assert result.finance.set_index("case")["recovered_eur_per_year"]["perfect-foresight"] == pytest.approx(0, abs=1)


def test_a_plan_leaves_it_empty_too(tmp_path):
    study = make_study(tmp_path, {"store": DEAR}, weather(6), history=5, plan={"fresh_scenarios": 0})
    assert rollsim.plan(study).frontier["expected_profit_eur"].tolist() == [0]
    every = {"plan.operations": ["separate", "joint", "joint-sell-only"]}
    assert rollsim.plan(study, every).frontier["expected_profit_eur"].tolist() == [0, 0, 0]


@pytest.mark.parametrize(("price", "value"), [(100, 100 - 7 - 2 - 1 - 30), (20, 0), (-20, 0)])
def test_the_accounts_take_off_the_cost_and_the_charges(tmp_path, price, value):
    class Pumps:
        def dispatch(self, view):
            return {"store": -1.0}

    store = STORE | {"pump_efficiency": 0.5, "turbine_efficiency": 0.8, "turbine_cost_eur_per_mwh": 30}
    charges = {"generation_tax": 0.07, "hydro_levy": 0.02, "toll_eur_per_mwh": 1}
    study = make_study(tmp_path, {"store": store}, {"price": np.full(24, price)})
    result = rollsim.run(study, {"market.charges": charges, "agents.owner.strategy": Pumps})
    assert result.summary["accounts"]["owner"]["stored_energy_eur"] == pytest.approx(24 * 0.5 * 0.8 * value)


def cascade(upper_cost, lower_cost):
    """Each turbine gets 100 MWh from a hm³."""

    def reservoir(cost, **others):
        turbine = {"blocks_m3s": [10], "curves": [{"slopes_mw_per_m3s": [0.36]}], "cost_eur_per_mwh": cost}
        return {"max_hm3": 9, "initial_hm3": 1, "turbine": turbine, **others}

    return {
        "kind": "hydro",
        "reservoirs": {"up": reservoir(upper_cost, downstream="low"), "low": reservoir(lower_cost)},
    }


@pytest.mark.parametrize(("costs", "eur"), [((10, 30), 4000 + 2 * 2000), ((500, 0), 2 * 5000), ((0, 500), 5000)])
def test_each_turbine_of_a_cascade_takes_off_its_own_cost(costs, eur):
    plant = Hydro(**cascade(*costs))
    assert plant.stored_value_eur(plant.initial_state(), 50 - plant.generation_cost_eur_per_mwh) == pytest.approx(eur)


def test_a_hydro_plant_sells_at_a_price_above_the_mean_whatever_its_running_cost(tmp_path):
    """Water that is valued at the mean price of 50 would be kept from an hour that pays 55 less 10."""
    columns = {"price": np.tile([45.0] * 12 + [55.0] * 12, 5)}
    result = rollsim.run(make_study(tmp_path, {"dam": cascade(10, 10)}, columns, history=4), {"forecast.horizon_h": 48})
    assert profit(result) == pytest.approx(12 * 7.2 * 5, abs=0.1)


def test_plans_take_off_the_charges_too(tmp_path):
    study = make_study(tmp_path, {"store": STORE | {"storage_mwh": 800}}, weather(6), history=4)
    assert rollsim.run(study).assets["consumption_mw"].sum() > 0
    assert rollsim.run(study, {"market.charges.hydro_levy": 0.9}).assets["consumption_mw"].sum() == 0
