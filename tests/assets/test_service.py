"""Known availability limits plans and physics, and a forced outage is learned only as it begins."""

from datetime import date

import numpy as np
import pytest

import rollsim
from rollsim.assets.outages import ForcedOutages
from rollsim.data.calendar import Calendar
from rollsim.simulation.simulation import Simulation
from rollsim.studies.assembly import assemble
from rollsim.studies.running import build_result
from rollsim.studies.study import load_study
from tests.assets.hydro.plants import two_reservoirs
from tests.making import BATTERY, FARM, PV, STORE, UNIT, make_study, profit, reserve_market, rows, sunshine, weather

DAYS, HISTORY = 7, 4
OFTEN = {"percent": 30, "mean_hours": 8}
QUICK = {"forecast.scenarios": 2, "forecast.horizon_h": 24}
HALF_FULL = BATTERY | {"storage_mwh": 40, "initial_mwh": 20}
MAINTENANCE = np.repeat([1, 1, 1, 1, 1, 0, 0.5], 24)
"""By hour. The run's second day is out, and its third is derated."""
PLANTS = {
    "battery": HALF_FULL,
    "pumped": STORE | {"initial_mwh": 40, "min_turbine_mw": 3},
    "thermal": UNIT | {"min_up_h": 6, "ramp_mw_per_h": 80, "start_eur": 500},
    "hydro": two_reservoirs(),
    "wind": FARM,
    "solar": PV,
}


def study_of(folder, assets, days=DAYS, **tables):
    columns = weather(days) | sunshine(days) | reserve_market(days) | {"in_service": np.resize(MAINTENANCE, 24 * days)}
    return make_study(folder, assets, columns, history=HISTORY, **tables)


def net_mw(result, name):
    plant = rows(result.assets, asset=name)
    return (plant["generation_mw"] - plant["consumption_mw"]).to_numpy()


def starts(year=2025, percent=3, seed=0, plant="store", minutes=60):
    calendar = Calendar(date(year, 1, 1), date(year, 12, 31), "Europe/Madrid", minutes)
    return ForcedOutages(percent=percent, mean_hours=24).starts(plant, seed, calendar)


def hours_out(study, name):
    """Return which periods of the run lie in a forced outage."""
    world = assemble(loaded := load_study(study, QUICK), data := loaded.read_data())
    return np.isfinite(world.market.context.service[name].outage_began[data.run])


@pytest.mark.parametrize(("year", "minutes", "periods"), [(2025, 60, 263), (2024, 60, 264), (2025, 15, 1051)])
def test_each_calendar_year_has_the_stated_share_of_outages(year, minutes, periods):
    assert {np.isfinite(starts(year, seed=seed, minutes=minutes)).sum() for seed in range(5)} == {periods}


def test_outages_have_about_the_stated_length_and_differ_by_seed_and_plant():
    lengths = [each for seed in range(40) for each in np.unique(starts(seed=seed), return_counts=True)[1][:-1]]
    assert np.mean(lengths) == pytest.approx(24, rel=0.15)
    assert (starts() != starts(seed=1)).any()
    assert (starts() != starts(plant="other")).any()


def test_a_higher_rate_keeps_the_outages_of_a_lower_one_and_a_shorter_run_has_the_same():
    low, high = starts(percent=3), starts(percent=3.1)
    assert (high[np.isfinite(low)] == low[np.isfinite(low)]).all()
    winter = Calendar(date(2024, 12, 1), date(2025, 3, 1), "Europe/Madrid", 60)
    part = ForcedOutages(percent=3, mean_hours=24).starts("store", 0, winter)[31 * 24 :]
    assert (part - 31 * 24).tolist() == low[: len(part)].tolist()


@pytest.mark.parametrize("kind", PLANTS)
def test_known_availability_limits_the_offer_and_the_delivery_of_every_kind(tmp_path, kind):
    study = study_of(tmp_path, {"plant": PLANTS[kind] | {"availability": {"column": "in_service"}}})
    result, (least, most) = (
        rollsim.run(study, {"forecast.scenarios": 2}),
        load_study(study).settings.assets["plant"].range_mw,
    )
    share = MAINTENANCE[24 * HISTORY :]
    for mw in (net_mw(result, "plant"), result.accounts["day_ahead_mwh"].to_numpy()):
        assert (share * least - 1e-4 <= mw).all()
        assert (mw <= share * most + 1e-4).all()
        assert np.abs(mw[48:]).max() > 1
    assert (rows(result.assets, asset="plant")["available_mw"] <= share * most + 1e-4).all()
    if kind not in ("wind", "solar"):
        assert result.summary["accounts"]["owner"]["absolute_imbalance_mwh"] < 0.01


def test_half_a_farm_gives_half_its_output_and_half_its_money(tmp_path):
    whole, half = (rollsim.run(study_of(tmp_path, {"farm": FARM | {"availability": it}})) for it in (1, 0.5))
    assert net_mw(half, "farm") == pytest.approx(net_mw(whole, "farm") / 2, abs=1e-5)
    assert profit(half) == pytest.approx(profit(whole) / 2, rel=1e-6)


@pytest.mark.parametrize("changes", [{}, {"market.afrr": True}], ids=["energy", "reserve"])
def test_a_battery_at_half_availability_earns_what_one_of_half_the_power_does(tmp_path, changes):
    def earned(**keys):
        study = study_of(tmp_path, {"pv": PV, "store": HALF_FULL | keys})
        return profit(rollsim.run(study, QUICK | changes))

    assert earned(availability=0.5) == pytest.approx(earned(power_mw=5), rel=2e-3)
    assert earned(availability=0.9999) == pytest.approx(earned(), rel=2e-3)


def test_full_availability_and_a_vanishing_rate_change_nothing(tmp_path):
    keys = {"availability": 1, "forced_outages": {"percent": 1e-6, "mean_hours": 24}}
    plain, stated = (study_of(tmp_path, {"farm": FARM | it, "store": HALF_FULL | it}) for it in ({}, keys))
    assert rollsim.run(stated, QUICK).summary["accounts"] == rollsim.run(plain, QUICK).summary["accounts"]


@pytest.mark.parametrize("kind", PLANTS)
def test_a_plant_in_a_forced_outage_delivers_nothing_at_no_cost_and_pays_for_its_position(tmp_path, kind):
    study = study_of(tmp_path, {"plant": PLANTS[kind] | {"forced_outages": OFTEN}})
    result, is_out = rollsim.run(study, QUICK), hours_out(study, "plant")
    plant, account = rows(result.assets, asset="plant")[is_out], result.accounts[is_out]
    assert not plant[["available_mw", "generation_mw", "consumption_mw", "operating_cost_eur"]].any(axis=None)
    assert account["imbalance_mwh"].tolist() == (-account["day_ahead_mwh"]).tolist()
    assert account["day_ahead_mwh"].abs().sum() > 5
    assert f"last {is_out.mean():.1%} of this run against 30% of a whole year" in " ".join(result.summary["notes"])


def decisions_of(study, changes):
    """Return each decision's period, answer and sight of the plants' limits and forecasts, and the run's result."""
    loaded = load_study(study, QUICK | changes)
    simulation, seen = Simulation(assemble(loaded, data := loaded.read_data())), []
    while decision := simulation.run(until=lambda decision: True):
        view, answer = decision.view, decision.ask()
        ahead = view.over(slice(view.now, view.plan_periods.stop))
        seen.append((view.now - data.run.start, repr((answer, ahead.connections, ahead.renewable_forecast_mw))))
        simulation.answer(answer)
    return seen, build_result(loaded, data, simulation.world)


@pytest.mark.parametrize("failing", ["store", "farm"])
def test_no_plan_knows_of_an_outage_before_it_begins(tmp_path, failing):
    plants, changes = (
        {"farm": FARM, "store": HALF_FULL},
        {"market.afrr": True, "agents.owner.strategy": "deterministic"},
    )
    sound, _ = decisions_of(study_of(tmp_path, plants, seed=3), changes)
    plants[failing] = plants[failing] | {"forced_outages": {"percent": 15, "mean_hours": 12}}
    study = study_of(tmp_path, plants, seed=3)
    failed, result = decisions_of(study, changes)
    first = hours_out(study, failing).argmax()
    assert first > 8
    assert [each for each in failed if each[0] < first] == [each for each in sound if each[0] < first]
    assert [each for each in failed if each[0] == first] != [each for each in sound if each[0] == first]
    if failing == "store":
        band = result.reserves[hours_out(study, "store")]
        assert band["up_mw"].sum() + band["down_mw"].sum() > 0
        assert not band[["up_held_mw", "down_held_mw", "up_mwh", "down_mwh"]].any(axis=None)
        assert result.accounts["reserve_penalty_eur"][hours_out(study, "store")].sum() > 0


def test_every_case_has_the_same_outages_and_perfect_foresight_knows_them(tmp_path):
    study = study_of(
        tmp_path, {"farm": FARM | {"forced_outages": OFTEN}, "store": HALF_FULL | {"forced_outages": OFTEN}}
    )
    cases = rollsim.compare(study, QUICK, workers=1).cases
    for name, case in cases.items():
        assert not net_mw(case, "farm")[hours_out(study, "farm")].any()
        assert name == "no-storage" or not net_mw(case, "store")[hours_out(study, "store")].any()
    assert cases["perfect-foresight"].summary["accounts"]["owner"]["absolute_imbalance_mwh"] < 1e-3
    assert cases["joint"].summary["accounts"]["owner"]["absolute_imbalance_mwh"] > 50


def test_a_farm_is_not_curtailed_for_what_its_failed_store_was_to_take(tmp_path):
    study = study_of(tmp_path, {"farm": FARM, "store": HALF_FULL | {"forced_outages": OFTEN}})
    result, is_out = rollsim.run(study, QUICK), hours_out(study, "store")
    farm, has_sold = rows(result.assets, asset="farm"), result.accounts["day_ahead_mwh"] >= 0
    assert (farm["available_mw"] - farm["generation_mw"])[is_out & has_sold].max() < 1e-4


def test_a_project_loses_revenue_to_both(tmp_path):
    def revenue(**keys):
        study = study_of(tmp_path, {"store": HALF_FULL | {"investment_eur": 1e6} | keys})
        return rollsim.value(study, QUICK, workers=1).statements["revenue_eur"].iloc[1]

    assert revenue(forced_outages=OFTEN) < 0.8 * revenue()
    assert revenue(availability=0.5) == pytest.approx(revenue(power_mw=5), rel=1e-3)


def test_sizing_with_foresight_buys_the_power_that_is_out_of_service(tmp_path):
    def open_power_mw(availability):
        study = study_of(tmp_path, {"store": HALF_FULL | {"availability": availability}})
        size = {"neighbours": "none", "max_turbine_mw": 500, "min_storage_mwh": 40, "max_storage_mwh": 40}
        return rows(rollsim.size(study | {"size": size}, workers=1).sizes, size="open ratings")["power_mw"][0]

    assert open_power_mw(0.5) == pytest.approx(2 * open_power_mw(1), rel=1e-2)


def test_a_single_plan_keeps_to_availability_and_says_that_it_knows_no_outage(tmp_path):
    plants = {"farm": FARM, "store": HALF_FULL}
    keys = {"availability": {"column": "in_service"}, "forced_outages": OFTEN}
    study = study_of(tmp_path, {name: plant | keys for name, plant in plants.items()})
    result = rollsim.plan(study, {"plan.operations": ["joint"], "plan.fresh_scenarios": 2})
    offered = result.offers["mw"].to_numpy()
    assert np.abs(offered[24:48]).max() < 1e-4 < np.abs(offered[48:]).max() <= 20 + 1e-4
    assert "assets.store.forced_outages does not apply: a plan is made before" in " ".join(result.summary["notes"])


def test_a_users_own_key_of_that_name_keeps_its_meaning(tmp_path):
    class Turbines(rollsim.Renewable):
        availability: float = 97

    own = FARM | {"kind": Turbines, "availability": 0.5}
    assert profit(rollsim.run(study_of(tmp_path, {"farm": own}))) == profit(
        rollsim.run(study_of(tmp_path, {"farm": FARM}))
    )


@pytest.mark.parametrize(
    ("keys", "changes", "message"),
    [
        ({"availability": 97}, {}, "assets.plant.availability"),
        ({"availability": {"column": "farm"}}, {}, r"availability is \S+ at 2024-01-04 23:00 UTC. Make farm a share"),
        ({"forced_outages": {"percent": 3}}, {}, "assets.plant.forced_outages.mean_hours"),
        ({"availability": 0.9}, {"market.kind": "auction"}, "availability applies to a replay, and market.kind is auc"),
        ({"forced_outages": OFTEN}, {"market.kind": "central"}, "forced_outages applies to a replay"),
        (
            {},
            {"assets.plant": {"kind": "demand", "load": FARM["output"], "forecast": {"error": 0}, "availability": 0.9}},
            "assets.plant.availability is for a plant, and that is a demand",
        ),
    ],
)
def test_what_cannot_be_is_refused_by_name(tmp_path, keys, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.run(study_of(tmp_path, {"plant": HALF_FULL | keys}), changes)
