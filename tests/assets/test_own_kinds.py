"""A kind of plant of the user's own is a plant like any other."""

import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest

import rollsim
from rollsim.assets.hydro import Hydro
from rollsim.assets.inflexible import Wind
from rollsim.assets.kinds import sizing_of
from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.assets.thermal import Thermal
from rollsim.studies.study import load_study
from rollsim.testing import check_asset
from tests.assets import own_kinds
from tests.assets.hydro.plants import two_reservoirs
from tests.making import FARM, STORE, UNIT, make_study, profit, weather

FILE = Path(own_kinds.__file__)
OWN = {"assets.store.kind": f"{FILE}:Store", "assets.farm.kind": f"{FILE}:Farm"}
FIELDS = {key: value for key, value in STORE.items() if key != "kind"}
FIELDS |= {"initial_mwh": 20, "turbine_efficiency": 0.9, "turbine_cost_eur_per_mwh": 3}
FARM_FIELDS = {key: value for key, value in FARM.items() if key != "kind"} | {"cost_eur_per_mwh": 2}
TOWN = {"kind": "demand", "load": {"column": "price"}, "forecast": {"column": "price"}}
ENGINE = {"kind": own_kinds.Engine, "max_mw": 20, "fuel_eur_per_mwh": 55}
CHARGES = {"market.charges": {"generation_tax": 0.07, "hydro_levy": 0.02, "toll_eur_per_mwh": 0.5}}


@pytest.fixture
def study(tmp_path):
    assets = {"farm": FARM | FARM_FIELDS, "store": STORE | FIELDS}
    tables = {
        "forecast": {"scenarios": 2, "horizon_h": 24},
        "solver": {"full_detail": True},
    }  # As own kinds are solved.
    return make_study(tmp_path, assets, weather(6), history=4, **tables)


def in_a_system(kind):
    return {"market": {"kind": kind}, "assets.town": TOWN, "assets.unit": UNIT | {"min_mw": 0}} | {
        "agents.system": {"assets": ["town", "unit"]}
    }


def assert_same(own, built_in, *tables):
    for name in tables:
        pd.testing.assert_frame_equal(own.tables[name], built_in.tables[name], rtol=1e-6, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [CHARGES, {"market": {"kind": "tariff"}} | CHARGES, in_a_system("auction"), in_a_system("central")],
    ids=["replay", "tariff", "auction", "central"],
)
def test_the_same_equations_give_the_same_money_in_every_case(study, changes):
    built_in, own = (rollsim.compare(study, changes | kinds, workers=1) for kinds in ({}, OWN))
    assert_same(own, built_in, "comparison", "finance")
    assert own.summary["investment_eur"] == built_in.summary["investment_eur"] == pytest.approx(10_195_719, abs=1)
    assert list(own.figures()) == list(built_in.figures())


@pytest.mark.slow
def test_it_is_sized_and_planned_like_the_built_in_kind_on_worker_processes(study):
    small = {"size.neighbours": "none", "plan.fresh_scenarios": 2, "finance.discount_percent": 0}
    for job, table in ((rollsim.size, "sizes"), (rollsim.plan, "frontier")):
        assert_same(job(study, small | OWN, workers=2), job(study, small, workers=1), table)


@pytest.mark.slow
def test_a_sweep_prices_each_size_of_a_class_that_is_given_as_itself(study):
    stated, vary = ({"market": {"kind": "tariff"}}, {"assets.store.pump_mw": [10, 20]})
    own = rollsim.sweep(study, stated | {"assets.store.kind": own_kinds.Store}, vary=vary, compare=True, workers=2)
    assert_same(own, rollsim.sweep(study, stated, vary=vary, compare=True, workers=1), "sweep")
    assert own.sweep["investment_eur"].unique().round().tolist() == [10_195_719, 14_195_719]


def test_a_module_beside_the_study_resumes_and_its_report_needs_no_code(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FILE, "my_plants.py")
    changes = {"assets.store.kind": "my_plants:Store"}
    assert profit(rollsim.run(study, changes, out="out")) == pytest.approx(profit(rollsim.run(study)))
    Path("my_plants.py").write_text(FILE.read_text() + "\n")
    with pytest.raises(rollsim.InputError, match=r"my_plants\.py changed since"):
        rollsim.run(study, changes, out="out", resume=True)
    Path("my_plants.py").unlink()
    assert '"Reservoir"' in rollsim.report("out").read_text(encoding="utf-8")


def test_a_subclass_of_a_built_in_kind_keeps_the_name_that_the_study_gave_it(study):
    class Mine(PumpedStorage):
        pass

    result = rollsim.run(study, {"assets.store.kind": Mine})
    assert result.summary["study"]["assets"]["store"]["kind"].endswith(".Mine")
    assert result.summary["roles"] == {"farm": "renewable", "store": "storage"}


def test_a_dispatchable_runs_in_a_replay_and_is_refused_by_name_elsewhere(tmp_path):
    town = TOWN | {"kind": own_kinds.Town}
    study = make_study(tmp_path, {"engine": ENGINE, "town": town}, weather(6), history=4)
    built_in = {"assets.engine": {"kind": "thermal", "max_mw": 20, "cost_eur_per_mwh": 55}, "assets.town": TOWN}
    assert profit(rollsim.run(study)) == pytest.approx(profit(rollsim.run(study, built_in)), abs=1)
    for kind in ("auction", "central", "tariff"):
        with pytest.raises(rollsim.InputError, match=r"assets\.engine is <python> Engine"):
            rollsim.check(study, {"market": {"kind": kind}})


def broken(**members):
    return type("Broken", (own_kinds.Store,), {"__module__": __name__, **members})


def without_level(self, block, index):
    own_kinds.Store.build(self, block, index)
    block.del_component("level_mwh")


def signed(self, *arguments):
    delivery = own_kinds.Store.deliver(self, *arguments)
    return delivery._replace(consumption_mw=-delivery.consumption_mw)


def with_nan(self, *arguments):
    return own_kinds.Store.deliver(self, *arguments)._replace(cost_eur=float("nan"))


@pytest.mark.parametrize(
    ("kind", "error", "message"),
    [
        ("missing.py:Store", rollsim.InputError, "assets.store.kind: the file .*missing.py does not exist"),
        (f"{FILE}:Stor", rollsim.InputError, "defines no Stor. Did you mean Store?"),
        (f"{FILE}:Level", rollsim.InputError, "Make it extend rollsim.Renewable, Storage, Load or Dispatchable"),
        (f"{FILE}:Storage", rollsim.InputError, "lacks build, deliver, generation_cost_eur_per_mwh, .*ratings"),
        (f"{FILE}:Engine", rollsim.InputError, "assets.store.pump_mw is not a known key"),
        (broken(initial_state=lambda self: 5.0), rollsim.InputError, "initial state is 5.0. Make it a named tuple"),
        (broken(build=without_level), rollsim.InputError, "assets.store: its block has no level_mwh"),
        (broken(build=lambda *_: 1 / 0), rollsim.InputError, r"building its block failed with Zero(.|\n)*test_own"),
        (broken(inputs=lambda *_: {}), rollsim.RunError, r"assets\[store\].initial_mwh was given no value"),
        (broken(cost_to_build_eur=lambda *_: 0), rollsim.InputError, "its cost_to_build_eur gives 0"),
        (broken(cost_to_build=lambda *_: 9), rollsim.InputError, "never used. Did you mean cost_to_build_eur"),
        (broken(ratings=property(lambda self: (1, 1, 1))), rollsim.InputError, "gives a rollsim.Ratings"),
        (broken(generation_per_level=lambda self: 1), rollsim.InputError, "Make that a property that gives a number"),
        (broken(deliver=signed), rollsim.RunError, "assets.store: .* or a power below zero"),
        (broken(deliver=with_nan), rollsim.RunError, "assets.store: its physics gave no finite power or cost"),
    ],
)
def test_a_faulty_kind_is_named(study, kind, error, message):
    with pytest.raises(error, match=message):
        rollsim.run(study, {"assets.store.kind": kind})


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"fields_at": rollsim.Storage.fields_at}, r"assets\.store\.kind is .*Broken, which cannot be sized"),
        ({"fields_at": lambda self, ratings: {"pump_mw": ratings.pump_mw}}, "Have it set all three"),
        ({"cost_to_build_eur": lambda self, ratings, finance: 3e6 + sum(ratings)}, "in proportion to each rating"),
    ],
)
def test_a_kind_that_cannot_make_or_price_other_sizes_is_refused_by_size(study, members, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.size(study, {"assets.store.kind": broken(**members)})


def test_a_renewable_must_give_the_output_that_its_forecasts_are_of(study):
    class Lossy(own_kinds.Farm):
        def deliver(self, state, setpoint, observed, period_h):
            return super().deliver(state, setpoint, {"output": observed["output"] / 2}, period_h)

    with pytest.raises(rollsim.InputError, match="its physics gives 15 MW where its output is 30"):
        rollsim.check(study, {"assets.farm.kind": Lossy})


def test_a_validator_changes_a_field_once_however_the_plant_is_copied(study):
    changes = {"assets.store.kind": f"{FILE}:InPercent", "assets.store.pump_efficiency": 70}
    loaded = (
        load_study(study, changes).changed({"assets.store.investment_eur": 1e6}).changed({"assets.store.pump_mw": 5})
    )
    store = loaded.settings.assets["store"]
    copies = store, pickle.loads(pickle.dumps(store)), sizing_of("store", store).at(rollsim.Ratings(1, 1, 30))
    assert [(each.pump_efficiency, each.investment_eur) for each in copies] == [(0.7, None)] * 3


@pytest.mark.parametrize(
    "plant",
    [
        own_kinds.Store(**FIELDS),
        own_kinds.Farm(**FARM_FIELDS),
        own_kinds.Town(load={"column": "x"}, forecast={"error": 0}),
        own_kinds.Engine(max_mw=20, fuel_eur_per_mwh=55),
        Wind(**FARM),
        PumpedStorage(**FIELDS, min_pump_mw=4, min_mwh=5),
        Thermal(**UNIT, start_eur=500, min_up_h=2, ramp_mw_per_h=80),
        Hydro(**two_reservoirs()),
    ],
    ids=lambda plant: type(plant).__name__,
)
def test_a_sound_plant_passes_the_check(plant):
    assert check_asset(plant) is None


def delivering(**fields):
    """Physics with other numbers than the block."""
    return broken(deliver=lambda self, *arguments: own_kinds.Store(**FIELDS | fields).deliver(*arguments))


def in_hours(self, state, setpoint, observed, period_h):
    return own_kinds.Store.deliver(self, state, setpoint, observed, 1.0)


@pytest.mark.parametrize(
    ("kind", "finding"),
    [
        (delivering(pump_efficiency=0.6), "the block plans a level_mwh of"),
        (delivering(pump_efficiency=1.2), "it makes energy"),
        (delivering(turbine_mw=15), "Its range is -10 to 12"),
        (delivering(turbine_efficiency=0.8), "it gives 0.8 MWh .* generation_per_level is 0.9"),
        (delivering(turbine_cost_eur_per_mwh=9), "costs 9 EUR, and generation_cost_eur_per_mwh is 3"),
        (broken(deliver=in_hours), "over 0.25 h"),
        (broken(inputs=lambda *_: {"initial_mwh": 20}), "the block plans a"),
        (broken(inputs=lambda *_: {}), "initial_mwh was given no value"),
    ],
)
def test_the_check_finds_physics_that_differs_from_the_block(kind, finding):
    with pytest.raises(AssertionError, match=finding):
        check_asset(kind(**FIELDS))


def test_an_optional_switch_takes_true_and_a_number_does_not():
    class Heated(own_kinds.Farm):
        de_icing: bool | None = None

    assert Heated(**FARM_FIELDS, de_icing=True).de_icing is True
    with pytest.raises(ValueError, match="capacity_mw is true, but it is not a switch"):
        Heated(**FARM_FIELDS | {"capacity_mw": True})


def test_a_method_in_place_of_a_property_is_named():
    class Forgetful(own_kinds.Farm):
        def range_mw(self):
            return 0, 30

    with pytest.raises(rollsim.InputError, match=r"assets\.farm: its range_mw is a method\. Put @property"):
        rollsim.check("spain", {"assets.farm.kind": Forgetful, "end": "2024-01-01"})
