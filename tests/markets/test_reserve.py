"""The rules of secondary reserve, on worked hours."""

import numpy as np
import pytest

import rollsim
from rollsim import Band
from tests.assets.hydro.plants import PUMP, TURBINE
from tests.making import FARM, STORE, UNIT, make_study, profit, rows

LOSSLESS = {"kind": "battery", "power_mw": 10, "storage_mwh": 40, "initial_mwh": 20}
FIXED_SPEED = {"kind": "pumped_storage", "pump_mw": 100, "turbine_mw": 100, "min_turbine_mw": 40, "storage_mwh": 800}
FIXED_SPEED |= {"initial_mwh": 400}
MARKET = {"price": 50, "afrr_up_capacity_price": 12, "afrr_down_capacity_price": 8, "afrr_up_share": 0}
MARKET |= {"afrr_down_share": 0, "afrr_up_price": 110, "afrr_down_price": 30, "farm": 20, "farm_forecast": 20}


def scripted(setpoint, up, down):
    """Sells its set-point and offers that band in the day's first hour. It then rests."""

    class Script:
        def offer(self, view):
            return self.first_hour(view) * setpoint

        def reserve(self, view):
            hour = self.first_hour(view)
            return [Band("plant", "up", up * hour), Band("plant", "down", down * hour)]

        def dispatch(self, view):
            return {"plant": view.position_mw[0]}

        def first_hour(self, view):
            return 1.0 * (view.times.hour == 0)

    return Script


def one_day(folder, plant, strategy, changes=(), minutes=60, **columns):
    given = {name: value for name, value in (MARKET | columns).items() if value is not None}
    data = {name: np.resize(value, 24 * 60 // minutes) for name, value in given.items()}
    study = make_study(folder, {"plant": plant}, data, minutes=minutes)
    base = {"market.afrr": True, "market.reserve.hold_h": 0.5, "agents.owner.strategy": strategy}
    return rollsim.run(study, base | dict(changes))


def held(result):
    return result.reserves[["up_held_mw", "down_held_mw"]].iloc[0].tolist()


def total(result, figure):
    return result.summary["accounts"]["owner"][figure]


def test_band_is_paid_by_the_hour_at_each_quarters_price(tmp_path):
    result = one_day(tmp_path, LOSSLESS, scripted(0, 10, 6), minutes=15, afrr_up_capacity_price=[12, 12, 16, 20])
    assert total(result, "reserve_eur") == profit(result) == 198


def test_one_price_pays_both_directions(tmp_path):
    result = one_day(tmp_path, LOSSLESS, scripted(0, 10, 6), afrr_up_capacity_price=20, afrr_down_capacity_price=20)
    assert total(result, "reserve_eur") == 320


@pytest.mark.parametrize(("down_price", "cash"), [(30, 190), (-20, 240)])
def test_activation_is_pro_rata_and_causes_no_imbalance(tmp_path, down_price, cash):
    volumes = {"afrr_up_share": None, "afrr_down_share": None, "afrr_up_mwh": 200, "afrr_down_mwh": 100}
    volumes |= {"afrr_up_capacity_mw": 1000, "afrr_down_capacity_mw": 1000}
    plant = LOSSLESS | {"power_mw": 15, "discharge_efficiency": 0.9}
    result = one_day(tmp_path, plant, scripted(5, 10, 10), afrr_down_price=down_price, **volumes)
    hour = result.accounts.iloc[0]
    assert result.reserves[["up_mwh", "down_mwh"]].iloc[0].tolist() == [2, 1]
    assert hour[["balancing_eur", "balancing_mwh", "metered_mwh", "imbalance_mwh"]].tolist() == [cash, 1, 6, 0]
    assert result.assets["level_end_mwh"][0] == pytest.approx(20 - 6.667, abs=1e-3)


@pytest.mark.parametrize(("level", "up", "penalty"), [(3, 6, 72), (2, 4, 108)])
def test_band_that_is_not_held_is_paid_and_penalised(tmp_path, level, up, penalty):
    result = one_day(tmp_path, LOSSLESS | {"initial_mwh": level}, scripted(0, 10, 0))
    assert held(result) == [up, 0]
    assert (total(result, "reserve_eur"), total(result, "reserve_penalty_eur")) == (120, penalty)
    assert profit(result) == 120 - penalty


def test_activation_that_the_level_cannot_deliver_is_imbalance(tmp_path):
    result = one_day(tmp_path, LOSSLESS | {"initial_mwh": 2}, scripted(0, 4, 0), afrr_up_share=1)
    assert result.accounts[["balancing_mwh", "metered_mwh", "imbalance_mwh"]].iloc[0].tolist() == [4, 2, -2]


def reservoirs(**keys):
    upper = {
        "max_hm3": 4,
        "initial_hm3": 2,
        "downstream": "lower",
        "turbine": TURBINE | {"curves": TURBINE["curves"][:1]},
    }
    return {
        "kind": "hydro",
        "reservoirs": {"upper": upper | {"pump": PUMP}, "lower": {"max_hm3": 4, "initial_hm3": 2}},
    } | keys


@pytest.mark.parametrize(
    ("plant", "setpoint", "expected"),
    [
        (LOSSLESS, -10, [20, 0]),
        (FIXED_SPEED, 70, [30, 30]),
        (FIXED_SPEED, 0, [0, 0]),
        (FIXED_SPEED, -70, [0, 0]),
        (FIXED_SPEED | {"variable_speed": True, "min_pump_mw": 60}, -70, [10, 30]),
        (FIXED_SPEED | {"min_turbine_mw": 0}, 0, [50, 0]),
        (UNIT, 180, [20, 50]),
        (UNIT, 0, [0, 0]),
        (UNIT | {"initial_mw": 100, "ramp_mw_per_h": 30}, 110, [20, 40]),
        (reservoirs(), 0, [0, 0]),
        (reservoirs(), -20, [0, 0]),
        (reservoirs(variable_speed=True), -20, [20, 15]),
    ],
)
def test_what_a_plant_holds_of_50_mw_each_way(tmp_path, plant, setpoint, expected):
    assert held(one_day(tmp_path, plant, scripted(setpoint, 50, 50))) == pytest.approx(expected)


def test_a_hydro_turbine_moves_within_its_curve(tmp_path):
    result = one_day(tmp_path, reservoirs(), scripted(20, 50, 50), afrr_up_share=0.5)
    curve = TURBINE["curves"][0]
    most = curve["min_mw"] + np.dot(TURBINE["blocks_m3s"], curve["slopes_mw_per_m3s"])
    assert held(result) == pytest.approx([most - 20, 20 - curve["min_mw"]])
    assert result.assets["generation_mw"][0] == pytest.approx(20 + (most - 20) / 2)


def test_a_connection_limits_the_band(tmp_path):
    grid = {"connections.grid": {"assets": ["plant"], "export_mw": 7, "import_mw": 1}}
    assert held(one_day(tmp_path, LOSSLESS, scripted(2, 10, 10), grid)) == [5, 3]


def test_activation_counts_towards_the_cycles_and_is_never_refused_for_them(tmp_path):
    class Later(scripted(0, 10, 0)):
        def dispatch(self, view):
            return {"plant": 5.0 * (view.times.hour[0] == 1)}

    result = one_day(tmp_path, LOSSLESS | {"cycles_per_day": 0.1}, Later, afrr_up_share=0.8)
    assert result.assets["generation_mw"][:2].tolist() == [8, 0]


class Steps:
    def reserve(self, view):
        return [
            Band("plant", "up", 4, 12),
            Band("plant", "up", 3, 12.01),
            Band("plant", "up", 2),
            Band("plant", "down", 5),
        ]


@pytest.mark.parametrize(
    ("rules", "won", "accepted"),
    [({}, [6, 5], [4, 0, 2]), ({"most_mw": 3}, [3, 3], [1, 0, 2]), ({"symmetric": True}, [5, 5], [10 / 3, 0, 5 / 3])],
)
def test_awards_follow_the_least_price_and_the_rules(tmp_path, rules, won, accepted):
    result = one_day(tmp_path, LOSSLESS, Steps, {"market.reserve": rules})
    assert result.reserves[["up_mw", "down_mw"]].iloc[0].tolist() == won
    assert rows(result.offers, market="afrr_up")["accepted_mw"][:3].tolist() == pytest.approx(accepted)
    assert any("reached the most that it could win, 3 MW" in note for note in result.summary["notes"]) == (
        "most_mw" in rules
    )


def test_the_cap_is_the_agents_however_its_plants_trade(tmp_path):
    class All:
        def reserve(self, view):
            return [Band(name, "up", 10) for name in view.assets]

    changes = {
        "assets.other": LOSSLESS,
        "agents.owner.assets": ["plant", "other"],
        "agents.owner.operation": "separate",
    }
    result = one_day(tmp_path, LOSSLESS, All, changes | {"market.reserve.most_mw": 12})
    assert result.reserves["up_mw"][:2].tolist() == [6, 6]


def test_a_turbine_with_no_minimum_load_is_said_to_be_flattered(tmp_path):
    for plant, is_noted in ((STORE, True), (FIXED_SPEED, False)):
        notes = one_day(tmp_path, plant, scripted(0, 0, 0)).summary["notes"]
        assert any("That flatters its reserve:" in note for note in notes) == is_noted


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([Band("theirs", "up", 1)], "it offers band on theirs, but it runs plant, farm"),
        ([Band("farm", "up", 1)], "it offers band on farm, and the kind wind holds none"),
        ([Band("plant", "both", 1)], "has the direction 'both'. Choose up or down"),
        ([Band("plant", "up", np.nan)], "the MW of plant's upward band is NaN in period 1"),
        ([Band("plant", "up", 1, np.nan)], "the price of plant's upward band is NaN in period 1"),
        ([Band("plant", "down", -1)], "the MW of plant's downward band is -1 in period 1. Give zero or more"),
        ([Band("plant", "up", [1, 2])], r"has 2 value\(s\), but 24 periods are on offer"),
        ([rollsim.Order(np.ones(24))], "Return a list of rollsim.Band"),
        (None, "it is None. Return a list of rollsim.Band"),
    ],
)
def test_a_wrong_offer_is_refused(tmp_path, answer, message):
    class Wrong:
        def reserve(self, view):
            return answer

    others = {"assets.theirs": LOSSLESS, "agents.rival.assets": ["theirs"], "assets.farm": FARM}
    with pytest.raises(rollsim.RunError, match=f"Agent owner, 2024-01-01, afrr offer: .*{message}"):
        one_day(tmp_path, LOSSLESS, Wrong, others | {"agents.owner.assets": ["plant", "farm"]})


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"afrr_down_capacity_price": None}, r"needs the column\(s\) afrr_down_capacity_price. The data lacks"),
        ({"afrr_up_share": None}, r"afrr_up_share \(or afrr_up_mwh with afrr_up_capacity_mw\)"),
        ({"afrr_up_share": 30}, "afrr_up_share averages 30. Give it as a share"),
        ({"afrr_up_capacity_price": -1}, "afrr_up_capacity_price is -1 at 2023-12-31 23:00 UTC"),
        ({"afrr_up_share": 0.5, "afrr_up_price": [np.nan] * 23 + [50]}, "afrr_up_price is empty at 2023-12-31 23:00"),
    ],
)
def test_wrong_data_is_refused(tmp_path, columns, message):
    with pytest.raises(rollsim.InputError, match=message):
        one_day(tmp_path, LOSSLESS, Steps, **columns)


def test_an_energy_price_may_be_empty_where_nothing_was_activated(tmp_path):
    result = one_day(tmp_path, LOSSLESS, scripted(0, 10, 0), afrr_up_share=[0.5, 0], afrr_up_price=[110, np.nan])
    assert total(result, "balancing_eur") == 550


def test_check_warns_of_a_band_price_in_the_wrong_unit():
    for units, count in (({}, 0), ({"afrr_down_capacity_price": "EUR/MW/15min"}, 1)):
        notes = rollsim.check("reserve", {"data.units": units}).summary["notes"]
        assert sum(note.startswith("afrr_down_capacity_price") and "four" in note for note in notes) == count


@pytest.mark.parametrize(
    ("example", "key"), [("auction", "continuous"), ("gran-canaria", "afrr"), ("portugal-tariff", "afrr")]
)
def test_a_market_that_lacks_a_product_refuses_it_by_name(example, key):
    with pytest.raises(rollsim.InputError, match=f"market.{key} is true, but kind is .* which lacks that market"):
        rollsim.check(example, {f"market.{key}": True})


def test_a_single_plan_refuses_reserve_by_name():
    with pytest.raises(rollsim.InputError, match=r"market\.continuous is true, but a plan trades day-ahead only"):
        rollsim.plan("reserve", {"end": "2024-01-01"})


def test_a_strategy_may_use_the_new_names_for_its_own_ends_while_the_markets_are_off(tmp_path):
    class Earlier:
        reserve = 0.5

        def __call__(self, view):
            return np.full(len(view.times), self.reserve)

        def continuously(self):
            raise NotImplementedError

    assert total(one_day(tmp_path, LOSSLESS, Earlier, {"market.afrr": False}), "day_ahead_mwh") == 12
