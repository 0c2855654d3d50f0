"""A simulation stops at any gate, starts from a snapshot, and needs actuals only up to its stop."""

import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest

import rollsim
from rollsim.assets.pumped_storage import StoreState
from rollsim.data.dataset import AsOf
from rollsim.simulation.plain import plain_answer
from rollsim.simulation.simulation import GateId, Recorded, Simulation, Snapshot
from rollsim.studies.assembly import assemble
from rollsim.studies.cases import FORESIGHT, assemble_case
from rollsim.studies.running import build_result
from rollsim.studies.study import load_study
from tests.making import BATTERY, FARM, STORE, make_study, reserve_market, weather

DAYS, HISTORY = 7, 4
FIRST, LAST = date(2025, 1, 5), date(2025, 1, 7)
PLANTS = {"farm": FARM, "store": BATTERY | {"storage_mwh": 40, "initial_mwh": 20}}
ALL_MARKETS = {"market.afrr": True, "market.intraday": True, "market.continuous": True}
QUICK = {"forecast.scenarios": 2, "forecast.horizon_h": 24}
GATES = {
    GateId("day_ahead", LAST): -12,
    GateId("intraday_1", LAST): -9,
    GateId("afrr", LAST): -8,
    GateId("continuous", LAST, 3): 2,
    GateId("intraday_3", LAST): 10,
}
"""The hour at which each closes, from the last day's midnight."""
NAMES = [gate.name for gate in GATES]


def all_columns():
    later = ("intraday_price", "intraday_price_3", "continuous_price")
    prices = {name: weather(DAYS, seed)["price"] for seed, name in enumerate(later, 1)}
    return weather(DAYS) | reserve_market(DAYS) | prices


def study_of(folder, columns, changes=None, assets=PLANTS):
    content = make_study(folder, assets, columns, history=HISTORY, first_day=date(2025, 1, 1))
    return load_study(content, QUICK | {"end": LAST} | (changes or {}))


def simulation_of(study, as_of=None, **options):
    return Simulation(assemble(study, study.dataset(study.read_tables(), as_of and AsOf(as_of))), **options)


def finish(study, simulation):
    assert simulation.run() is None
    return build_result(study, simulation.world.market.data, simulation.world)


def bits(simulation):
    """Return every byte of the records."""
    records = simulation.world.records
    books = records.prices, records.deliveries, records.accounts, records.reserves, [*map(list, records.awards)]
    with np.printoptions(threshold=10**9, formatter={"float": lambda value: float(value).hex()}):
        return repr(books), records.notes(), simulation.world.largest_gap


@pytest.fixture(scope="module")
def backtest(tmp_path_factory):
    """A run of all markets that takes a snapshot at each kind of gate, and then its offers there."""
    study = study_of(tmp_path_factory.mktemp("full"), all_columns(), ALL_MARKETS)
    simulation, stops = simulation_of(study), {}
    for gate in GATES:
        simulation.run_to(gate)
        stops[gate] = simulation.snapshot(), simulation.offers_at(gate)
    simulation.run()
    return study, simulation, stops


def test_stopping_changes_no_record(backtest):
    study, stopped, _ = backtest
    unbroken = simulation_of(study)
    totals = finish(study, unbroken).summary["accounts"]["owner"]
    assert bits(stopped) == bits(unbroken)
    assert all(totals[line] for line in ("day_ahead_eur", "intraday_eur", "reserve_eur", "balancing_eur"))


@pytest.mark.parametrize("gate", GATES, ids=NAMES)
def test_a_simulation_from_a_snapshot_ends_in_the_same_records(backtest, gate):
    study, whole, stops = backtest
    snapshot = pickle.loads(pickle.dumps(stops[gate][0]))
    assert snapshot.memory.days == (1 if GATES[gate] < 0 else 2)
    restarted = simulation_of(study, start=snapshot)
    restarted.run()
    assert bits(restarted) == bits(whole)


@pytest.mark.parametrize("day", [FIRST, LAST])
def test_a_snapshot_may_hold_the_bids_of_a_gate_that_has_not_cleared_and_may_be_taken_again(tmp_path, day):
    study = study_of(tmp_path, weather(DAYS), {"agents.owner.operation": "separate"})
    whole, first = simulation_of(study), simulation_of(study)
    assert len(first.offers_at(GateId("day_ahead", day))) == 2
    second = simulation_of(study, start=first.snapshot())
    second.run(until=lambda decision: decision.view.now == decision.view.run_start + 60)
    third = simulation_of(study, start=second.snapshot())
    assert finish(study, third).summary == finish(study, whole).summary
    assert bits(third) == bits(whole)


def test_recorded_answers_stand_in_for_a_strategy_that_is_never_asked(tmp_path):
    study, recorded = study_of(tmp_path, weather(DAYS)), Recorded()
    first = simulation_of(study, kept={"owner": recorded})
    first.run()
    failing = study.changed({"agents.owner.strategy": lambda view: 1 / 0})
    second = simulation_of(failing, deciders={"owner": recorded})
    second.run()
    assert bits(second) == bits(first)


@pytest.mark.parametrize(
    "gate", [GateId("afrr", LAST), GateId("day_ahead", date(2025, 1, 8)), GateId("day_ahead", LAST, 1)]
)
def test_a_gate_that_the_run_lacks_is_refused(tmp_path, gate):
    study = study_of(tmp_path, weather(DAYS))
    with pytest.raises(rollsim.InputError, match=f"No gate {gate.name} is held for {gate.day}"):
        simulation_of(study).run_to(gate)
    with pytest.raises(rollsim.InputError, match="No gate"):
        simulation_of(study, start=Snapshot(awards={("owner", gate): np.zeros(24)}))


def test_a_start_that_names_no_plant_or_portfolio_of_the_study_is_refused(tmp_path):
    study = study_of(tmp_path, weather(DAYS))
    with pytest.raises(rollsim.InputError, match=r"a state for stor, which is not in the study\. Did you mean store"):
        simulation_of(study, start=Snapshot(states={"stor": None}))
    with pytest.raises(rollsim.InputError, match=r"awards for owne, which is not in the study\. Did you mean owner"):
        simulation_of(study, start=Snapshot(awards={("owne", GateId("day_ahead", LAST)): []}))


def test_no_snapshot_is_given_once_a_checkpoint_has_taken_answers(tmp_path):
    simulation = simulation_of(study_of(tmp_path, weather(DAYS), assets={"farm": FARM}))
    simulation.offers_at(GateId("day_ahead", FIRST))
    assert len(simulation.take_journal()) == 1
    with pytest.raises(AssertionError, match="needs the whole journal"):
        simulation.snapshot()


@pytest.mark.parametrize("case", ["joint", FORESIGHT])
def test_a_given_level_gives_the_result_of_a_study_that_starts_with_it(tmp_path, case):
    def result(initial_mwh, start):
        study = study_of(tmp_path, weather(DAYS), assets={"store": STORE | {"initial_mwh": initial_mwh}})
        study, _, world = assemble_case(study, study.read_data(), "owner", case, {})
        summary = finish(study, Simulation(world, start=start)).summary
        return summary["accounts"], summary["stores"]

    assert result(0, Snapshot(states={"store": StoreState(70.0)})) == result(70, None) != result(0, None)


def test_given_awards_of_energy_and_band_are_the_position_at_a_later_gate_and_are_paid(tmp_path):
    columns = all_columns()
    study = study_of(tmp_path, columns, {"market.afrr": True, "market.intraday": True, "end": FIRST})
    sold_mw = np.arange(24.0)
    awards = {
        ("owner", GateId("day_ahead", FIRST)): sold_mw,
        ("owner", GateId("intraday_1", FIRST)): np.full(24, -2),
        ("owner", GateId("afrr", FIRST)): rollsim.Band("store", "up", 3),
    }
    simulation = simulation_of(study, start=Snapshot(awards=awards))
    view = simulation.run_to(GateId("intraday_3", FIRST)).view
    assert view.position_mw.tolist() == list(range(10, 22))
    assert view.band_mw["store"].tolist() == [[3] * 12, [0] * 12]
    totals, day = finish(study, simulation).summary["accounts"]["owner"], slice(24 * HISTORY, 24 * HISTORY + 24)
    assert totals["day_ahead_eur"] == pytest.approx(sold_mw @ columns["price"][day])
    assert totals["reserve_eur"] == pytest.approx(3 * columns["afrr_up_capacity_price"][day].sum())


def published_by(hour, columns):
    """Return the columns as they stand at that hour from the last day's midnight, and that time."""
    midnight = 24 * (DAYS - 1)
    results_h = {"price": -11, "intraday_price": -8.6, "intraday_price_3": 10.4, "capacity": -7.5}
    cut = {}
    for name, values in columns.items():
        stop = midnight + hour + 2 * (name == "continuous_price")
        if (result_h := results_h.get("capacity" if "capacity" in name else name)) is not None:
            stop = midnight + 24 * (result_h < hour)
        cut[name] = values if name == "farm_forecast" else np.where(np.arange(len(values)) < stop, values, np.nan)
    return cut, pd.Timestamp(LAST, tz="Europe/Madrid") + pd.Timedelta(hours=hour)


def plain(offers):
    return {name: plain_answer(bids) for name, bids in offers.items()}


@pytest.mark.parametrize("gate", GATES, ids=NAMES)
def test_the_offer_on_the_data_published_by_a_gate_is_that_of_the_backtest(backtest, tmp_path, gate):
    snapshot, offers = backtest[2][gate]
    columns, as_of = published_by(GATES[gate], all_columns())
    start = None if gate.name == "day_ahead" else snapshot  # One run from the first day is enough.
    simulation = simulation_of(study_of(tmp_path, columns, ALL_MARKETS), as_of, start=start)
    assert any(bid.mw.any() for bid in offers["owner"])
    assert plain(simulation.offers_at(gate)) == plain(offers)
    with pytest.raises(rollsim.InputError, match="nothing later can be simulated"):
        simulation.run()


@pytest.mark.parametrize("changes", [{}, ALL_MARKETS], ids=["day-ahead", "all markets"])
def test_a_run_of_the_delivery_day_alone_offers_on_files_that_end_the_day_before(tmp_path, changes):
    gate, changes, store = GateId("day_ahead", LAST), changes | {"start": LAST}, {"store": PLANTS["store"]}
    offers = simulation_of(study_of(tmp_path, all_columns(), changes, store)).offers_at(gate)
    columns, as_of = published_by(-12, all_columns())
    study = study_of(tmp_path, {name: values[:-24] for name, values in columns.items()}, changes, store)
    assert any(bid.mw.any() for bid in offers["owner"])
    assert plain(simulation_of(study, as_of).offers_at(gate)) == plain(offers)
    with pytest.raises(
        rollsim.InputError, match="start is 2025-01-07, but the data runs from 2025-01-01 to 2025-01-06"
    ):
        rollsim.run(study)


@pytest.mark.parametrize("gate", [*GATES][2:], ids=NAMES[2:])
def test_a_run_of_one_day_offers_at_a_later_gate_on_given_awards_and_the_data_published_by_then(tmp_path, gate):
    changes, store = ALL_MARKETS | {"start": LAST}, {"store": PLANTS["store"]}
    won = {
        GateId("day_ahead", LAST): np.tile([4.0, -4.0], 12),
        GateId("intraday_1", LAST): np.zeros(24),
        GateId("afrr", LAST): rollsim.Band("store", "up", 3),
        GateId("continuous", LAST, 2): [-1.5],
    }
    start = Snapshot(awards={("owner", each): mw for each, mw in won.items() if each != gate})
    whole = simulation_of(study_of(tmp_path, all_columns(), changes, store), start=start)
    columns, as_of = published_by(GATES[gate], all_columns())
    cut = simulation_of(study_of(tmp_path, columns, changes, store), as_of, start=start)
    assert plain(cut.offers_at(gate)) == plain(whole.offers_at(gate))
    restarted = simulation_of(study_of(tmp_path, all_columns(), changes, store), start=cut.snapshot())
    assert whole.run() is restarted.run() is None
    assert bits(restarted) == bits(whole)
    continuous = [award.accepted_mw.tolist() for award in whole.world.records.awards if award.market == "continuous"]
    assert [-1.5] in continuous


def test_an_ordinary_run_refuses_actuals_that_end_early(tmp_path):
    with pytest.raises(rollsim.InputError, match="farm has no values from 2025-01-06 11:00 UTC to 2025-01-07 23:00"):
        rollsim.run(study_of(tmp_path, published_by(-12, weather(DAYS))[0]))


@pytest.mark.parametrize(
    ("column", "hours", "changes", "message"),
    [
        ("farm_forecast", 1, {}, "farm_forecast has no values from 2025-01-07 22:00 UTC on, and assets.farm.forecast"),
        ("price", 26, {}, "price has no values from 2025-01-06 21:00 UTC on"),
        ("price", 48, {"start": LAST}, "price has no values from 2025-01-05 23:00 UTC on"),
        ("farm", 48, {}, "farm has no values from 2025-01-05 23:00 UTC on, .* It is 12 h out of date"),
        ("farm", 48, {"start": LAST}, "farm has no values from 2025-01-05 23:00 UTC on, and assets.farm.output"),
        ("wind_forecast", 24, {"forecast.price_drivers": ["wind_forecast"]}, "and forecast.price_drivers needs them"),
        ("wind_forecast", 24, {"forecast.price": {"column": "wind_forecast"}}, "and forecast.price needs them"),
        (
            "wind_forecast",
            24,
            {"connections.grid": {"assets": ["farm"], "export_mw": {"column": "wind_forecast"}}},
            "and connections.grid.export_mw needs them",
        ),
        ("farm_forecast", 24, {"assets.farm.forecast": {"error": 0.2}}, "is simulated from the actual series, which"),
        ("farm", 36, {"market.kind": "auction"}, "market.kind is auction, which needs data for the whole run"),
    ],
)
def test_what_a_gate_needs_and_the_data_lacks_is_refused(tmp_path, column, hours, changes, message):
    columns, as_of = published_by(-12, weather(DAYS))
    columns["wind_forecast"] = columns["farm_forecast"].copy()
    columns[column][-hours:] = np.nan
    study = study_of(tmp_path, columns, changes, {"farm": FARM})
    with pytest.raises(rollsim.InputError, match=message):
        simulation_of(study, as_of).offers_at(GateId("day_ahead", LAST))
