from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rollsim
from rollsim.assets.battery import Battery
from rollsim.finance.investment import Investment, life_years
from rollsim.finance.settings import FinanceSettings
from rollsim.testing import check_asset
from tests.making import BATTERY, FARM, STORE, make_study, profit, rows, weather
from tests.simulation.test_balances import Hostile
from tests.solving import best_profit, deliveries

LOSSLESS = {"power_mw": 10, "storage_mwh": 10}


def released_by_day(result, battery):
    own = rows(result.assets, asset="battery")
    period_h = (own["time"][1] - own["time"][0]).total_seconds() / 3600
    released = own["generation_mw"] * period_h / battery.get("discharge_efficiency", 1)
    return released.groupby(own["time"].dt.tz_convert("Europe/Madrid").dt.date).sum()


def test_the_level_follows_both_efficiencies():
    made = deliveries(Battery(**BATTERY | {"charge_mw": 5, "cost_eur_per_mwh": 2}), [-99, -5, 4, 99])
    assert [each.net_mw for each in made] == pytest.approx([-5, -5, 4, 3.2])
    assert [each.level_end_mwh for each in made] == pytest.approx([4.5, 9, 4, 0])
    assert made[2].cost_eur == 8


@pytest.mark.parametrize(("cycles", "earned"), [(None, 1000), (1.5, 800), (1, 600)])
def test_it_spends_its_cycles_on_the_best_spreads(cycles, earned):
    assert best_profit(Battery(**LOSSLESS, cycles_per_day=cycles), [10, 50, 10, 70]) == pytest.approx(earned)


def test_a_cycle_is_what_leaves_the_level():
    battery = Battery(**LOSSLESS, initial_mwh=10, discharge_efficiency=0.8, cycles_per_day=0.5)
    made = deliveries(battery, [10, 10])
    assert [each.generation_mw for each in made] == [4, 0]
    assert deliveries(battery, [10], battery.next_day(made[-1].state))[0].generation_mw == 4


@pytest.mark.parametrize("cycles", [None, 1])
def test_its_physics_delivers_its_plans(cycles):
    assert check_asset(Battery(**BATTERY, cycles_per_day=cycles)) is None


def test_with_no_cycle_limit_it_earns_what_pumped_storage_does(tmp_path):
    store = STORE | {"turbine_mw": 10, "storage_mwh": 20, "pump_efficiency": 0.9, "turbine_efficiency": 0.8}
    one, other = (
        profit(rollsim.run(make_study(tmp_path, {"farm": FARM, "store": each}, weather(8), history=4)))
        for each in (BATTERY, store)
    )
    assert one == other


@pytest.mark.parametrize(
    ("first_day", "hours", "minutes"), [(date(2024, 3, 28), 119, 60), (date(2024, 10, 24), 121, 15)]
)
def test_trades_keep_to_the_cycles_of_days_of_any_length(tmp_path, first_day, hours, minutes):
    """The best prices lie on both sides of midnight, so a day that is taken for 24 hours leaves an imbalance."""
    price = np.repeat(np.resize([200, 190, *[10, 100] * 10, 10, 195], hours), 60 // minutes).astype(float)
    battery, columns = BATTERY | {"cycles_per_day": 1}, {"price": price, "intraday_price": price[::-1]}
    study = make_study(tmp_path, {"battery": battery}, columns, history=2, first_day=first_day, minutes=minutes)
    result = rollsim.compare(study, {"market.intraday": True}, workers=1)
    for case in ("joint", "perfect-foresight"):
        assert released_by_day(result.cases[case], battery).max() == pytest.approx(20, abs=1e-4)
        assert result.cases[case].accounts["imbalance_mwh"].abs().max() < 1e-4


batteries = st.fixed_dictionaries(
    {
        "kind": st.just("battery"),
        "power_mw": st.sampled_from([10, 0, 40]),
        "charge_mw": st.sampled_from([20, 0, 4]),
        "storage_mwh": st.sampled_from([10, 60]),
        "initial_mwh": st.sampled_from([0, 10]),
        "charge_efficiency": st.sampled_from([0.7, 1]),
        "discharge_efficiency": st.sampled_from([0.8, 1]),
        "cycles_per_day": st.sampled_from([0.3, 1, 2.5]),
    }
)


@settings(max_examples=15)
@given(batteries, st.sampled_from([Hostile, Hostile, "stochastic"]), st.sampled_from([60, 30]), st.integers(0, 1000))
def test_its_energy_balances_and_keeps_to_its_cycles(tmp_path_factory, battery, strategy, minutes, seed):
    columns = {"price": np.random.default_rng(seed).uniform(-80, 200, 3 * 1440 // minutes).round(2)}
    study = make_study(tmp_path_factory.mktemp("battery"), {"battery": battery}, columns, history=1, minutes=minutes)
    result = rollsim.run(study, {"agents.owner.strategy": strategy, "seed": seed})
    taken, given, level = (result.assets[key] for key in ("consumption_mw", "generation_mw", "level_end_mwh"))
    change = (battery["charge_efficiency"] * taken - given / battery["discharge_efficiency"]) * minutes / 60
    assert np.allclose(np.diff(level, prepend=battery["initial_mwh"]), change, atol=1e-5)
    assert level.between(0, battery["storage_mwh"] + 1e-6).all()
    assert (taken * given == 0).all()
    assert taken.max() <= battery["charge_mw"]
    assert given.max() <= battery["power_mw"]
    assert released_by_day(result, battery).max() <= battery["cycles_per_day"] * battery["storage_mwh"] + 1e-4


def test_it_pays_no_hydro_levy(tmp_path):
    def charges(store):
        study = make_study(tmp_path, {"store": store}, weather(4), history=2)
        return rollsim.run(study, {"market.charges.hydro_levy": 0.2}).summary["accounts"]["owner"]["charges_eur"]

    assert charges(BATTERY) == 0 < charges(STORE)


def test_it_has_its_own_life_and_upkeep_unless_the_study_gives_them():
    battery = Battery(power_mw=10, storage_mwh=40)
    assert battery.cost_to_build_eur(battery.ratings, FinanceSettings()) == 12_870_000
    investment, own = Investment.of(battery, FinanceSettings()), FinanceSettings()
    given = FinanceSettings(lifetime_years=40, upkeep_percent=1)
    assert (life_years(investment, own), investment.upkeep_eur(own)) == (15, 150_000)
    assert (life_years(investment, given), investment.upkeep_eur(given)) == (40, 128_700)


def test_resuming_notices_that_its_life_is_now_given(tmp_path):
    study = make_study(tmp_path, {"battery": BATTERY}, weather(2), history=1)
    rollsim.compare(study, workers=1, out=tmp_path / "out")
    with pytest.raises(rollsim.InputError, match="life or upkeep changed"):
        rollsim.compare(study, {"finance.lifetime_years": 40}, workers=1, out=tmp_path / "out", resume=True)
