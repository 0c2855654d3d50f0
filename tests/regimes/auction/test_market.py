import re

import numpy as np
import pytest

import rollsim
from tests.making import UNIT, make_study, rows

CASH = ["day_ahead_eur", "intraday_eur", "balancing_eur", "imbalance_eur"]
CITY = {"kind": "demand", "load": {"column": "load"}, "forecast": {"column": "load_forecast"}}
WEEK = {"start": "2024-03-28", "end": "2024-04-02"}


def system(tmp_path, load, forecast, units, **changes):
    """One day. Each unit and the city is its own agent."""
    study = make_study(
        tmp_path, units | {"city": CITY}, {"load": np.resize(load, 24), "load_forecast": np.resize(forecast, 24)}
    )
    study |= {"market": {"kind": "auction"}, "agents": {name: {"assets": [name]} for name in study["assets"]}}
    return rollsim.run(study, changes)


FLEET = {
    name: UNIT | {"min_mw": 0, "max_mw": 100, "cost_eur_per_mwh": cost}
    for name, cost in {"a": 20, "b": 50, "c": 90}.items()
}


def check_balances(result):
    by_period = result.accounts.groupby("time")
    assert by_period[CASH].sum().sum(axis=1).abs().max() < 0.01
    assert np.allclose(by_period["metered_mwh"].sum(), result.system["dumped_mwh"], atol=1e-3)


def test_the_marginal_unit_sets_the_price(tmp_path):
    result = system(tmp_path, [50, 150, 250], [50, 150, 250], FLEET)
    assert list(result.prices["day_ahead"][:3]) == [20, 50, 90]
    assert result.accounts["imbalance_mwh"].abs().max() < 0.01


def test_a_short_system_is_met_in_merit_order_and_paid_for(tmp_path):
    result = system(tmp_path, [230], [150], FLEET)
    hour = result.accounts[result.accounts["time"] == result.prices["time"][5]].set_index("account")
    assert hour["balancing_mwh"].round(2).to_dict() == {"a": 0, "b": 50, "c": 30, "city": 0, "operator": -80}
    assert hour["balancing_eur"].round().to_dict() == {"a": 0, "b": 4500, "c": 2700, "city": 0, "operator": -7200}
    assert hour["imbalance_eur"]["city"] == pytest.approx(-80 * 90, abs=1)
    check_balances(result)


def test_a_long_system_backs_off_the_dearest_unit_first(tmp_path):
    result = system(tmp_path, [80], [150], FLEET)
    assert list(result.assets["generation_mw"][:3].round(2)) == [80, 0, 0]
    assert (result.system["balancing_down_price"][0], result.prices["imbalance_long"][0]) == (20, 20)


def test_a_shortage_prices_at_the_cap_and_is_reported(tmp_path):
    result = system(tmp_path, [340], [340], FLEET)
    assert set(result.prices["day_ahead"]) == {4000}
    assert result.summary["system"]["unserved_mwh"] == result.summary["system"]["day_ahead_shortage_mwh"] == 960
    assert set(rows(result.assets, asset="city")["consumption_mw"]) == {300}
    assert sum("short of supply" in note or "unserved" in note for note in result.summary["notes"]) == 2
    check_balances(result)


def test_a_unit_is_never_run_at_a_loss_by_its_own_orders(tmp_path):
    units = FLEET | {"b": FLEET["b"] | {"min_mw": 40, "start_eur": 9000, "no_load_eur_per_h": 300}}
    load = np.repeat([90, 190, 90], [8, 10, 6])
    result = system(tmp_path, load, load, units)
    assert result.summary["accounts"]["b"]["profit_eur"] >= 0
    assert result.summary["system"]["unserved_mwh"] == 0


def test_equal_units_share_the_margin_whatever_their_order(tmp_path):
    twins = {"x": FLEET["b"], "y": FLEET["b"]}
    results = [system(tmp_path, [130], [120], dict(units)) for units in (twins.items(), reversed(twins.items()))]
    assert results[0].accounts.equals(results[1].accounts)
    assert set(rows(results[0].assets, asset="x")["generation_mw"]) == {65}


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"market.intraday": True, "market.imbalance": "pt-shared-cost", "agents.north.operation": "separate"},
        {"market.imbalance": "es-dual", "agents.owner.bid_steps": 3, "market.charges.generation_tax": 0.07},
        {"data.period_minutes": 30, "market.trading_minutes": 60, "agents.owner.operation": "joint-sell-only"},
    ],
)
def test_cash_and_energy_sum_to_zero_in_every_period(changes):
    result = rollsim.run("auction", WEEK | {"forecast.scenarios": 3} | changes)
    check_balances(result)
    assert result.summary["system"]["unserved_mwh"] == 0


def test_a_custom_strategy_bids_in_the_auction(tmp_path):
    result = system(
        tmp_path, [150], [150], FLEET, **{"agents.b.strategy": lambda view: rollsim.Order(np.full(24, 100), 70)}
    )
    assert set(result.prices["day_ahead"]) == {70}
    assert set(rows(result.assets, asset="b")["generation_mw"]) == {50}


def test_an_auction_needs_demand():
    with pytest.raises(rollsim.InputError, match="needs buyers"):
        rollsim.check("spain", {"market.kind": "auction"})


@pytest.mark.years
def test_a_year_serves_all_demand_and_storage_narrows_the_spread():
    with_store = rollsim.run("auction")
    without = rollsim.run("auction", {"assets.store": None, "agents.owner.assets": ["farms"]})
    check_balances(with_store)
    assert with_store.summary["system"]["unserved_mwh"] == 0
    assert sum(map(int, re.findall(r"let it follow on (\d+) day", " ".join(with_store.summary["notes"])))) <= 10

    def spread(result):
        days = result.prices.groupby(result.prices["time"].dt.tz_convert("Europe/Madrid").dt.date)["day_ahead"]
        return (days.max() - days.min()).mean()

    assert spread(with_store) < spread(without)


def test_a_unit_that_sets_the_price_covers_its_no_load_cost_far_below_the_cap(tmp_path):
    unit = UNIT | {"min_mw": 50, "ramp_mw_per_h": 60, "initial_mw": 50, "no_load_eur_per_h": 100}
    assert set(system(tmp_path, [70, 100, 130, 100], [70, 100, 130, 100], {"unit": unit}).prices["day_ahead"]) == {52}


def test_a_unit_is_started_in_place_of_one_that_is_too_large(tmp_path):
    units = {"large": UNIT | {"min_mw": 90, "initial_mw": 100}, "small": FLEET["c"] | {"max_mw": 85}}
    result = system(tmp_path, [85], [100], units)
    assert (result.summary["system"]["unserved_mwh"], result.summary["system"]["dumped_mwh"]) == (0, 0)


def test_the_only_unit_is_not_stopped_for_a_small_surplus(tmp_path):
    totals = system(tmp_path, [85], [100], {"large": UNIT | {"min_mw": 90, "initial_mw": 100}}).summary["system"]
    assert (totals["unserved_mwh"], totals["dumped_mwh"]) == (0, 5 * 24)


def test_a_start_for_balancing_is_priced_over_the_energy_that_it_gives(tmp_path):
    units = {"a": FLEET["a"], "c": FLEET["c"] | {"start_eur": 500}}
    assert system(tmp_path, [150, 90], [90], units).system["balancing_up_price"][0] == 90 + 500 / 50
