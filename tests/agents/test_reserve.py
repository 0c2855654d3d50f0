"""What the built-in strategies make of band."""

import numpy as np
import pandas as pd
import pytest

import rollsim
from rollsim.simulation.simulation import Simulation
from rollsim.studies.assembly import assemble
from rollsim.studies.batch import Shared, run_case
from rollsim.studies.study import load_study
from tests.assets.hydro.plants import two_reservoirs
from tests.making import BATTERY, FARM, STORE, UNIT, make_study, profit, reserve_market, rows, weather

DAYS, HISTORY = 7, 4
HALF_FULL = BATTERY | {"storage_mwh": 40, "initial_mwh": 20}
PUMPED = STORE | {"initial_mwh": 40, "min_turbine_mw": 4}
BOTH = {"market.afrr": True, "market.continuous": True}


def study_of(folder, assets, **columns):
    return make_study(folder, assets, weather(DAYS) | reserve_market(DAYS) | columns, history=HISTORY)


def totals(result):
    return result.summary["accounts"]["owner"]


@pytest.mark.parametrize(
    "plant",
    [
        HALF_FULL,
        pytest.param(HALF_FULL | {"cycles_per_day": 2}, marks=pytest.mark.slow),
        pytest.param(PUMPED, marks=pytest.mark.slow),
        pytest.param(PUMPED | {"min_turbine_mw": 0, "variable_speed": True}, marks=pytest.mark.slow),
        pytest.param(two_reservoirs(variable_speed=True), marks=pytest.mark.slow),
    ],
)
def test_a_store_earns_more_with_band_and_foresight_holds_what_it_wins(tmp_path, plant):
    study = load_study(study_of(tmp_path, {"plant": plant}), BOTH | {"end": "2024-01-06"})
    rolling, foresight = (
        totals(run_case(study, study.read_data(), "owner", case, Shared())) for case in ("joint", "perfect-foresight")
    )
    without = profit(rollsim.run(study, {"market.afrr": False}))
    assert foresight["profit_eur"] > rolling["profit_eur"] > without + 0.3 * rolling["reserve_eur"] > without
    assert rolling["reserve_penalty_eur"] < 0.2 * rolling["reserve_eur"]
    assert foresight["reserve_penalty_eur"] + foresight["absolute_imbalance_mwh"] < 0.01


def test_less_caution_offers_more_band(tmp_path):
    study = study_of(tmp_path, {"plant": HALF_FULL})
    bold, usual = (totals(rollsim.run(study, BOTH | {"agents.owner.band_caution": each})) for each in (0, 1))
    assert bold["reserve_eur"] > 1.05 * usual["reserve_eur"]
    assert bold["reserve_penalty_eur"] > usual["reserve_penalty_eur"]


def test_a_thermal_unit_leaves_room_for_band_that_pays_more_than_its_margin(tmp_path):
    count = 24 * DAYS
    prices = {"price": np.full(count, 55.0), "afrr_up_capacity_price": np.full(count, 20.0)}
    result = rollsim.run(study_of(tmp_path, {"unit": UNIT}, **prices), {"market.afrr": True})
    assert set(result.accounts["day_ahead_mwh"].round()) == {140}
    assert set(result.reserves["up_held_mw"].round()) == set(result.reserves["down_held_mw"].round()) == {60}


@pytest.mark.parametrize("continuous", [False, True])
def test_worthless_band_changes_nothing(tmp_path, continuous):
    price, nothing = weather(DAYS)["price"], np.zeros(24 * DAYS)
    columns = {"afrr_up_price": price, "afrr_down_price": price}
    study = study_of(
        tmp_path, {"plant": HALF_FULL}, afrr_up_capacity_price=nothing, afrr_down_capacity_price=nothing, **columns
    )
    without, with_it = (
        rollsim.run(study, {"market.afrr": on, "market.continuous": continuous}) for on in (False, True)
    )
    assert profit(with_it) == pytest.approx(profit(without), rel=1e-3)
    assert not with_it.reserves[["up_mw", "down_mw"]].to_numpy().any()


def test_activation_that_is_expected_to_lose_raises_the_least_price(tmp_path):
    """A fifth of the band is activated, at 50 EUR/MWh below the unit's cost."""
    flat = {"price": 50, "afrr_up_share": 0.2, "afrr_up_price": 0, "afrr_up_capacity_price": 30}
    study = study_of(tmp_path, {"unit": UNIT}, **{name: np.full(24 * DAYS, value) for name, value in flat.items()})
    assert set(rows(rollsim.run(study, {"market.afrr": True}).offers, market="afrr_up")["price"]) == {10}


@pytest.mark.parametrize(("band_price", "held", "imbalance"), [(1, 5, 0), (200, 10, -5)])
def test_under_joint_the_headroom_covers_the_farm_only_where_that_pays_more(tmp_path, band_price, held, imbalance):
    """The farm is 5 MW short for an hour, which loses 15 EUR/MWh."""

    class Fixed:
        def offer(self, view):
            return view.renewable_forecast_mw

        def reserve(self, view):
            return [rollsim.Band("plant", "up", 10)]

    flat = {"price": 50, "farm": 15, "farm_forecast": 15, "afrr_up_capacity_price": band_price}
    flat |= {"afrr_down_capacity_price": 0, "afrr_up_share": 0, "afrr_down_share": 0}
    columns = {name: np.full(24 * DAYS, value) for name, value in flat.items()}
    columns["farm"][24 * HISTORY + 6] = 10
    lossless = HALF_FULL | {"charge_efficiency": 1, "discharge_efficiency": 1}
    study = study_of(tmp_path, {"farm": FARM, "plant": lossless}, **columns)
    result = rollsim.run(study, {"market.afrr": True, "agents.owner.strategy": Fixed, "end": "2024-01-05"})
    assert (result.reserves["up_held_mw"][6], result.accounts["imbalance_mwh"][6]) == (held, imbalance)


def test_with_no_past_it_offers_no_band_and_says_so(tmp_path):
    result = rollsim.run(study_of(tmp_path, {"plant": HALF_FULL}), BOTH | {"start": "2024-01-01", "end": "2024-01-02"})
    assert result.reserves["up_mw"][:24].sum() == 0 < result.reserves["up_mw"][24:].sum()
    assert any("had no past band prices and activations" in note for note in result.summary["notes"])


def decisions(folder, columns, hour):
    """All that is decided up to that hour, counted from the data's start."""
    study = load_study(
        study_of(folder, {"farm": FARM, "plant": HALF_FULL}, **columns), BOTH | {"forecast.scenarios": 2}
    )
    simulation = Simulation(assemble(study, study.read_data()))
    simulation.run(until=lambda decision: decision.view.now - decision.view.run_start + 24 * HISTORY > hour)
    return [repr(answer) for answer, _ in simulation.take_journal()]


@pytest.mark.parametrize(
    "hour", [24 * HISTORY - 8, 24 * HISTORY + 12, pytest.param(24 * HISTORY + 16, marks=pytest.mark.slow)]
)
def test_what_is_unpublished_at_a_gate_changes_no_decision_made_by_then(tmp_path, hour):
    true = reserve_market(DAYS) | {"continuous_price": weather(DAYS, seed=3)["price"]}
    midnight = hour - hour % 24
    first_unpublished = {"continuous_price": hour + 2}
    for direction in ("up", "down"):
        first_unpublished |= {f"afrr_{direction}_capacity_price": midnight + 24, f"afrr_{direction}_share": hour}
        first_unpublished[f"afrr_{direction}_price"] = midnight

    def spoilt(earlier):
        return {
            name: np.where(np.arange(24 * DAYS) < first - earlier.get(name, 0), true[name], 0.9)
            for name, first in first_unpublished.items()
        }

    made = decisions(tmp_path, true, hour)
    assert decisions(tmp_path, spoilt({}), hour) == made
    if hour % 24 == 16 and hour > 24 * HISTORY:
        for name in ("continuous_price", "afrr_up_share", "afrr_up_price", "afrr_up_capacity_price"):
            assert decisions(tmp_path, spoilt({name: 12}), hour) != made


@pytest.mark.slow
def test_a_stopped_run_resumes_to_the_same_bytes(tmp_path):
    study = study_of(tmp_path, {"farm": FARM, "plant": PUMPED})
    changes = BOTH | {"forecast.scenarios": 2}

    def stop(days, _):
        if days == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rollsim.run(study, changes, out=tmp_path / "out", progress=stop)
    resumed, whole = rollsim.run(study, changes, out=tmp_path / "out", resume=True), rollsim.run(study, changes)
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(resumed.tables[name], table, check_exact=True)


@pytest.mark.slow
def test_size_counts_the_band_of_each_size(tmp_path):
    study = study_of(tmp_path, {"plant": HALF_FULL})
    changes = {"market.afrr": True, "size.neighbours": "none", "size.max_turbine_mw": 15, "end": "2024-01-06"}
    result = rollsim.size(study, changes, workers=1)
    assert rows(result.sizes, size="optimum")["power_mw"][0] == 15
    assert totals(result.cases["best"])["reserve_eur"] > 0


def test_a_battery_leaves_cycles_for_its_activation(tmp_path):
    result = rollsim.run(study_of(tmp_path, {"plant": HALF_FULL | {"cycles_per_day": 0.75}}), BOTH)
    assert totals(result)["absolute_imbalance_mwh"] < 10
    assert totals(result)["reserve_penalty_eur"] < 0.1 * totals(result)["reserve_eur"]
    assert any("may pass its cycles_per_day" in note for note in result.summary["notes"])


def test_the_offer_counts_on_no_band_that_the_users_own_strategy_may_not_offer(tmp_path):
    class NoBand:
        def reserve(self, view):
            return []

    study = study_of(tmp_path, {"plant": HALF_FULL})
    result = rollsim.run(study, {"market.afrr": True, "agents.owner.strategy": NoBand})
    assert profit(result) == pytest.approx(profit(rollsim.run(study)), rel=1e-6)


@pytest.mark.parametrize("worthless", ["up", "down"])
def test_symmetric_band_is_offered_if_one_direction_pays(tmp_path, worthless):
    study = study_of(tmp_path, {"plant": HALF_FULL}, **{f"afrr_{worthless}_capacity_price": np.zeros(24 * DAYS)})
    band = rollsim.run(study, {"market.afrr": True, "market.reserve.symmetric": True, "end": "2024-01-05"}).reserves
    assert band["up_mw"].mean() == band["down_mw"].mean() > 2


def test_plants_that_trade_apart_sell_a_connections_room_once(tmp_path):
    study = study_of(tmp_path, {"first": HALF_FULL, "second": HALF_FULL})
    grid = {"connections.grid": {"assets": ["first", "second"], "export_mw": 10, "import_mw": 10}}
    result = rollsim.run(study, grid | {"market.afrr": True, "agents.owner.operation": "netted"})
    assert result.reserves.groupby("time")[["up_mw", "down_mw"]].sum().sum(axis=1).max() <= 20 + 1e-4
    assert totals(result)["reserve_penalty_eur"] < 0.15 * totals(result)["reserve_eur"]


def test_an_amend_is_told_that_activation_may_break_it(tmp_path):
    class LowLevel(rollsim.Stochastic):
        def amend(self, model, view):
            model.assets["plant"].level_mwh.setub(25)

    study = study_of(tmp_path, {"plant": HALF_FULL})
    notes = rollsim.check(study, BOTH | {"agents.owner.strategy": LowLevel}).summary["notes"]
    assert any("binds only the expected activation" in note for note in notes)


def test_offer_limits_are_refused_with_band():
    with pytest.raises(rollsim.InputError, match=r"agents\.owner\.connection ties the storage to the wind"):
        rollsim.check("spain", {"market.afrr": True, "agents.owner.connection": {}})


def test_the_bands_price_is_never_forecast_below_zero(tmp_path):
    """A pattern within the hour would take it there after a fall in price, and the margin's risk would then pay."""
    forecasts = []

    class Watch:
        def offer(self, view):
            forecasts.append(view.band_forecast.price)
            return []

    columns = {name: np.repeat(values, 2) for name, values in reserve_market(4).items()}
    columns["afrr_up_capacity_price"] = np.resize([0.0, 100.0], 4 * 48) * (np.arange(4 * 48) < 48)
    study = make_study(tmp_path, {"plant": HALF_FULL}, columns, history=3, minutes=30)
    rollsim.run(study, {"market.afrr": True, "agents.owner.strategy": Watch})
    assert np.min(forecasts) == 0
