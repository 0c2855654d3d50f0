import numpy as np
import pytest

import rollsim
from rollsim.studies.study import load_study
from tests.making import BATTERY, FARM, STORE, make_study, profit, rows, weather

LARGE = STORE | {"turbine_mw": 10, "storage_mwh": 450, "initial_mwh": 200, "pump_efficiency": 0.76}
NO_LIMITS = {"agents.owner.price_limits": False}


def surprising(days, seed=0, minutes=60):
    """Each day's prices have a level that no forecast knows."""
    columns = weather(days, seed)
    columns["price"] = columns["price"] + np.repeat(np.random.default_rng(seed).normal(0, 35, days), 24).round(2)
    columns["intraday_price"] = columns["price"] + 3 * np.sin(np.arange(24 * days))
    return {name: np.repeat(values, 60 // minutes) for name, values in columns.items()}


def priced(result):
    return rows(result.offers.dropna(subset="price"), order="store")


@pytest.mark.parametrize(("storage_mwh", "hours"), [(80, 48), (120, 48), (121, 72), (240, 96), (450, 168), (9000, 168)])
def test_the_horizon_follows_the_stores_duration(tmp_path, storage_mwh, hours):
    study = load_study(make_study(tmp_path, {"store": LARGE | {"initial_mwh": 0}}, weather(2)))
    changes = {"assets.store.storage_mwh": storage_mwh}
    assert study.changed(changes).settings.forecast.horizon_h == hours
    assert study.changed({"forecast.horizon_h": 48}).changed(changes).settings.forecast.horizon_h == 48


def test_a_large_store_stops_selling_on_a_day_that_turns_out_cheap(tmp_path):
    price = np.tile(np.repeat([20.0, 100.0], 12), 15)
    price[-24:] = 5
    study = make_study(tmp_path, {"store": LARGE}, {"price": price}, history=14)
    with_limits, without = (rollsim.run(study, each).assets["generation_mw"].sum() for each in ({}, NO_LIMITS))
    assert with_limits == 0 < without


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("store", "minutes", "changes"),
    [
        (LARGE | {"initial_mwh": 0}, 60, {}),
        (LARGE | {"storage_mwh": 160, "initial_mwh": 160, "turbine_efficiency": 0.95}, 60, {"market.intraday": True}),
        (LARGE, 15, {"market.trading_minutes": 60}),
        (LARGE, 30, {"connections.line": {"assets": ["store"], "export_mw": 6, "import_mw": 4}}),
        (BATTERY | {"storage_mwh": 220, "initial_mwh": 100}, 60, {"market.charges.generation_tax": 0.07}),
    ],
)
def test_it_can_deliver_whatever_its_limits_win(tmp_path, seed, store, minutes, changes):
    study = make_study(tmp_path, {"store": store}, surprising(19, seed, minutes), history=14, minutes=minutes)
    result = rollsim.run(study, changes)
    assert len(priced(result)) > 20
    assert result.accounts["imbalance_mwh"].abs().max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"market.intraday": True}, {"market.continuous": True}])
def test_beside_a_farm_it_adds_no_imbalance(tmp_path, changes):
    study = make_study(tmp_path, {"farm": FARM, "store": LARGE}, surprising(17), history=14)
    with_limits, without = (rollsim.run(study, changes | each) for each in ({}, NO_LIMITS))
    assert len(priced(with_limits)) > 20
    assert priced(without).empty
    mwh = [each.accounts["imbalance_mwh"].abs().sum() for each in (with_limits, without)]
    assert mwh[0] < mwh[1] + 0.02 * with_limits.assets["generation_mw"].sum()


def test_a_short_store_has_none(tmp_path):
    study = make_study(tmp_path, {"store": STORE}, surprising(16), history=14)
    assert profit(rollsim.run(study)) == profit(rollsim.run(study, NO_LIMITS))


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"assets.store.min_turbine_mw": 3}, "assets.store got no price limits"),
        ({"agents.owner.bid_steps": 3}, "price limits, in place of bid_steps"),
    ],
)
def test_what_it_cannot_combine_is_said(tmp_path, changes, note):
    result = rollsim.run(make_study(tmp_path, {"store": LARGE}, surprising(15), history=14), changes)
    assert any(note in each for each in result.summary["notes"])
