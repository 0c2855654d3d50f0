"""A plant may be under several limits. Physics keeps them all, and plans see each from its notice on."""

from datetime import date

import numpy as np
import pytest

from rollsim.assets.asset import Delivery
from rollsim.assets.connection import Connection, net_range_within, within_export
from rollsim.assets.flows import Flows, Limit
from rollsim.simulation.simulation import Simulation
from rollsim.studies.cases import FORESIGHT, assemble_case
from rollsim.studies.running import build_result
from rollsim.studies.study import load_study
from tests.making import BATTERY, FARM, make_study, reserve_market, rows, weather

DAYS, HISTORY = 6, 4
PLANTS = {"farm": FARM, "second": FARM, "store": BATTERY | {"initial_mwh": 10}}
GRID = {"grid": {"assets": ["farm", "store"], "export_mw": 25}}
OUTAGE = slice(28, 44)
"""In hours from the run's start. The second day's gate closes at hour 12."""


def simulate(folder, limits, case="joint", changes=None, assets=PLANTS, connections=GRID, **options):
    """Run a case under further limits: (plants, export MW, import MW, hours, hour of notice) by name."""
    columns = weather(DAYS) | reserve_market(DAYS) | {"intraday_price_2": weather(DAYS, 1)["price"]}
    content = make_study(folder, assets, columns, history=HISTORY, connections=connections, **options)
    study = load_study(content, {"forecast.scenarios": 2, "forecast.horizon_h": 24} | (changes or {}))
    study, data, world = assemble_case(study, study.read_data(), "owner", case, {})
    for name, (plants, export_mw, import_mw, hours, notice) in limits.items():
        mw = np.full((2, len(data.calendar)), np.inf)
        mw[:, data.run][:, hours] = [[export_mw], [import_mw]]
        at = np.arange(len(data.calendar)) if notice == "each period" else data.run.start + notice
        world.notices.add(name, Connection(plants, *mw), at)
    simulation, decisions = Simulation(world), []
    while decision := simulation.run(until=lambda decision: True):
        view, answer = decision.view, decision.ask()
        seen = view.over(slice(view.now, view.plan_periods.stop)).connections
        decisions.append((view.now - data.run.start, repr(answer), seen))
        simulation.answer(answer)
    return build_result(study, data, world), decisions


def flow_mw(result, *names):
    plants = (rows(result.assets, asset=name) for name in names)
    return sum((each["generation_mw"] - each["consumption_mw"]).to_numpy() for each in plants)


def known_before(hour, decisions):
    return [(answer, repr(seen)) for now, answer, seen in decisions if now < hour]


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        ("joint", {}),
        pytest.param("joint", {"agents.owner.strategy": "deterministic", "market.afrr": True}, marks=pytest.mark.slow),
        ("separate", {"agents.owner.strategy": "deterministic"}),
        (FORESIGHT, {}),
    ],
)
def test_physics_keeps_nested_and_overlapping_limits_whenever_they_become_known(tmp_path, case, changes):
    limits = {
        "outer": (("second", "farm", "store"), 38, 2, slice(None), -24),
        "overlapping": (("second", "farm"), 30, np.inf, slice(None), 20),
        "outage": (("store",), 1, 0, OUTAGE, OUTAGE.start),
    }
    result, _ = simulate(tmp_path, limits, case, changes)
    for plants, export_mw, import_mw, hours, _ in [*limits.values(), (("farm", "store"), 25, np.inf, slice(None), 0)]:
        flow = flow_mw(result, *plants)[hours]
        assert -import_mw - 1e-4 <= flow.min() <= flow.max() <= export_mw + 1e-4
    assert flow_mw(result, "second", "farm").max() == pytest.approx(30, abs=1e-4)
    assert list(result.summary["connections"]) == ["grid"]


@pytest.mark.parametrize("case", ["joint", "separate"])
def test_nothing_is_seen_or_decided_otherwise_before_the_notice(tmp_path, case):
    _, free = simulate(tmp_path, {}, case)
    result, limited = simulate(tmp_path, {"outage": (("farm",), 2, 0, OUTAGE, 20)}, case)
    assert known_before(20, limited) == known_before(20, free)
    seen = next(seen for now, _, seen in limited if now == 20)
    assert seen["outage"].export_mw.tolist() == [30] * 8 + [2] * 16 + [30] * 4
    assert flow_mw(result, "farm")[OUTAGE].max() == pytest.approx(2)


def test_a_gate_that_closes_inside_a_period_sees_no_notice_of_the_next(tmp_path):
    def seen_at_the_gate(notice):
        """It closes at 17:50, when the period from 17:00 has been delivered."""
        outage, store = {"outage": (("store",), 0, 0, slice(24, 48), notice)}, {"store": PLANTS["store"]}
        changes, six_sessions = {"market.intraday": True}, date(2023, 1, 1)
        _, decisions = simulate(tmp_path, outage, "joint", changes, store, {}, first_day=six_sessions)
        return next(seen for now, _, seen in decisions if now == 18)

    assert list(seen_at_the_gate(17)) == ["outage"]
    assert list(seen_at_the_gate(18)) == []


def test_a_limit_whose_periods_each_have_their_notice_never_shows_when_it_will_end(tmp_path):
    outages = [(("store",), 0, 0, slice(28, stop), "each period") for stop in (32, 44)]
    short, long = (simulate(tmp_path, {"outage": each})[1] for each in outages)
    assert known_before(32, short) == known_before(32, long)
    assert known_before(33, short) != known_before(33, long)


def test_only_a_plan_that_has_notice_before_the_gate_avoids_the_imbalance_and_foresight_needs_none(tmp_path):
    def imbalance_mwh(notice, case="joint"):
        outage = {"outage": (("store",), 0, 0, slice(24, 48), notice)}
        result, _ = simulate(tmp_path, outage, case, assets={"store": PLANTS["store"]}, connections={})
        assert not flow_mw(result, "store")[24:].any()
        return (result.accounts["metered_mwh"] - result.accounts["day_ahead_mwh"]).abs().sum()

    assert imbalance_mwh(12) == pytest.approx(0, abs=1e-4)
    assert imbalance_mwh(13) > 20
    assert imbalance_mwh(24, FORESIGHT) == pytest.approx(0, abs=1e-4)


def test_a_limit_that_is_known_from_the_start_earns_what_a_connection_does(tmp_path):
    connected, _ = simulate(tmp_path, {})
    limited, _ = simulate(tmp_path, {"grid": (("farm", "store"), 25, np.inf, slice(None), -24)}, connections={})
    assert limited.summary["accounts"] == connected.summary["accounts"]


def test_a_neighbour_is_left_the_room_that_a_known_outage_frees(tmp_path):
    _, decisions = simulate(tmp_path, {"outage": (("farm",), 2, 0, slice(None), -24)}, "separate")
    rooms = next(seen for now, _, seen in decisions if now == 0 and seen and seen["grid"].assets == ("store",))
    assert set(rooms["grid"].export_mw) == {23}


def limit(plants, export_mw, import_mw=np.inf):
    return Connection(tuple(plants.split()), np.array([export_mw]), np.array([import_mw]))


def test_plans_fit_output_and_the_net_range_under_every_limit(tmp_path):
    assets = load_study(make_study(tmp_path, PLANTS, weather(2))).settings.assets
    nested = {"outer": limit("farm store", 18, 4), "inner": limit("farm", 5), "same": limit("farm store", 99, 3)}
    assert np.ravel(net_range_within(nested, assets)).tolist() == [-3, 45]
    wanted = dict.fromkeys(("farm", "second"), np.array([20.0]))
    fitted = within_export({"both": limit("farm second", 22), "inner": limit("farm", 5)}, wanted, {})
    assert np.ravel(list(fitted.values())).tolist() == [5, 17]


def test_a_store_stops_charging_from_output_that_another_limit_throws_away():
    def attempt(name, mw):
        return Delivery(None, 0, 20, 0, 0) if name == "unit" else Delivery(None, 0, 0, -mw, 0)

    limits = [Limit(["unit", "store"], np.inf, 0.0), Limit(["unit"], 5.0, np.inf)]
    flows = Flows(limits, {"unit": attempt("unit", 20.0), "store": attempt("store", -10.0)}, attempt)
    assert flows.keep_limits() == ["unit"]
    assert [each.net_mw for each in flows.deliveries.values()] == [5, -5]
