import numpy as np
import pytest

import rollsim
from rollsim.studies.study import load_study, parse_changes
from tests.making import FARM, STORE, UNIT, make_study, weather


@pytest.fixture
def study(tmp_path):
    return make_study(tmp_path, {"farm": FARM, "store": STORE, "unit": UNIT}, weather(4), history=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"assets.store.initial_mwh": 120}, r"assets.store.initial_mwh is 120, above storage_mwh \(80\)"),
        (
            {"assets.store.pump_eficiency": 1},
            "assets.store.pump_eficiency is not a known key. Did you mean pump_efficiency",
        ),
        (
            {"assets.store.pump_efficiency": 70},
            "assets.store.pump_efficiency is 70. It must be less than or equal to 1",
        ),
        ({"solver.options.time_limit": 60}, "solver.options.time_limit adds up .* solver.time_limit_s"),
        ({"solver": {"name": "appsi_highs", "options": {"time_limit": 60}}}, "time_limit_s under name = highs"),
        ({"solver.options.log_file": "notes.txt"}, "solver.options.log_file makes HiGHS write a file"),
        ({"solver.options.write_model_to_file": True}, "write_model_to_file makes HiGHS write a file"),
        ({"solver": {"name": "appsi_highs", "options": {"solution_file": "a"}}}, "makes HiGHS write a file"),
        ({"assets.store.pump_mw": None}, "assets.store.pump_mw is missing"),
        ({"assets.store.pump_mw": float("nan")}, "assets.store.pump_mw is nan"),
        ({"assets.store.pump_mw": True}, "assets.store.pump_mw is true, but it is not a switch"),
        ({"assets.store.lower_storage_mwh": 9}, "assets.store.lower_initial_mwh is missing"),
        ({"assets.store.kind": "pumped-storage"}, "assets.store.kind is pumped-storage. Did you mean pumped_storage"),
        ({"assets.store.kind": None}, "assets.store.kind is missing"),
        ({"assets.stor.pump_mw": 1}, "assets has no stor. Did you mean store"),
        ({"assets.unit.min_mw": 300}, r"assets.unit.min_mw is 300, above max_mw \(200\)"),
        ({"assets.unit.cost_eur_per_mwh": None}, "assets.unit.cost_eur_per_mwh or cost_curve"),
        ({"assets.farm.output.column": "frm"}, "assets.farm.output.column needs the column frm.*Did you mean farm"),
        ({"assets.farm.output": "farm"}, "assets.farm.output is 'farm'. It must be a table"),
        ({"assets.farm.forecast.error": 0.2}, "assets.farm.forecast.column or error must be given, but not both"),
        ({"agents.owner.assets": ["farm", "store"]}, "assets.unit has no owner"),
        ({"agents.rival.assets": ["farm"]}, "agents.rival.assets holds farm, and so does agents.owner"),
        ({"agents.owner.operation": "jointly"}, "agents.owner.operation is jointly. Did you mean joint"),
        ({"agents.owner.strategy": "stocastic"}, "agents.owner.strategy is stocastic. Did you mean stochastic"),
        ({"agents.owner.strategy": "none.py:mine"}, "none.py does not exist"),
        ({"agents.=sum.assets": ["farm"]}, "Begin it with a letter or a digit"),
        ({"market.imbalance": "recorded"}, "needs the column.*imbalance_price_long.*penalty"),
        ({"market.penalty": None}, "market.penalty is missing"),
        ({"market.trading_minutes": 15}, "market.trading_minutes is 15, but the data has 60-minute periods"),
        ({"forecast.price_drivers": ["farm"]}, "farm, which is not known before the gate"),
        ({"forecast.price_drivers": ["Precio (€/MWh)"]}, "which is not known before the gate"),
        ({"forecast.price_drivers": ["FARM"]}, "which is not known before the gate"),
        ({"market.price_cap": -600}, "market.price_floor is -500 on 2024-01-02, and market.price_cap -600"),
        ({"sede": 2}, "sede is not a known key. Did you mean seed"),
        ({"end": "2023-01-01"}, "end is 2023-01-01, before start"),
        ({"end": "2024-02-01"}, "end is 2024-02-01, but the data runs from 2024-01-01 to 2024-01-04"),
        ({"start": 2024}, "start is 2024. Write a day"),
        ({"timezone": "Europe/Madird"}, "Did you mean Europe/Madrid"),
        ({"data.files": ["none.csv"]}, "none.csv"),
        ({"solver.name": "no_such_solver"}, "solver.name is no_such_solver"),
        ({"solver.options.mip_rel_gapp": 0.1}, "Did you mean mip_rel_gap"),
    ],
)
def test_bad_input_is_refused_before_day_one_with_the_key_and_the_fix(study, tmp_path, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.run(study, changes, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_long_gap_names_its_file_its_times_and_the_setting(tmp_path):
    columns = weather(4)
    columns["farm"][30:50] = np.nan
    study = make_study(tmp_path, {"farm": FARM}, columns)
    with pytest.raises(
        rollsim.InputError, match=r"data.csv: farm has no values from 2024-01-02 05:00.*max_gap_hours = 20"
    ):
        rollsim.check(study)
    assert "farm: filled 20 h" in rollsim.check(study, {"data.max_gap_hours": 20}).summary["notes"][0]


def test_changes_are_read_as_in_a_study_file():
    assignments = ["a=0.3", "b=penalty", 'c=["x", "y"]', "d=true", "e=mine.py:rule", "f=", "g={ error = 0 }"]
    assert list(parse_changes(assignments).values()) == [
        0.3,
        "penalty",
        ["x", "y"],
        True,
        "mine.py:rule",
        None,
        {"error": 0},
    ]


def test_changes_leave_the_given_study_as_it_was(study):
    loaded = load_study(study, {"assets.store.pump_mw": 3})
    assert loaded.changed({"assets.store.pump_mw": 4}).settings.assets["store"].pump_mw == 4
    assert (loaded.settings.assets["store"].pump_mw, study["assets"]["store"]["pump_mw"]) == (3, 10)


@pytest.mark.slow
def test_a_results_resolved_study_runs_again_to_the_same_tables(study):
    first = rollsim.run(study)
    assert rollsim.run(first.summary["study"]).accounts.equals(first.accounts)


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("cp1252", "\r\n")])
def test_a_study_file_saved_on_windows_reads_the_same(tmp_path, encoding, line_end):
    path = rollsim.init(tmp_path)
    path.write_bytes(
        path.read_text()
        .replace("Wind and storage in Spain", "Eólica de España")
        .replace("\n", line_end)
        .encode(encoding)
    )
    assert load_study(path).settings == load_study("spain", {"name": "Eólica de España"}).settings


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("assets.stor", "cannot remove assets.stor, as assets has no stor. Did you mean store"),
        ("assets.stor.initial_mwh", "assets has no stor"),
        ("assets.store.intial_mwh", "assets.store has no intial_mwh. Did you mean initial_mwh"),
        ("solvr", "a study has no solvr. Did you mean solver"),
        ("start.day", "start has no day"),
    ],
)
def test_removing_a_misspelt_key_is_refused(study, key, message):
    with pytest.raises(rollsim.InputError, match=message):
        load_study(study, {key: None})


@pytest.mark.parametrize("key", ["solver.gap", "assets.store.investment_eur", "agents.owner.connection.lower_quantile"])
def test_removing_a_key_that_is_at_its_default_changes_nothing(study, key):
    assert load_study(study, {key: None}).settings == load_study(study).settings


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("replay", "tariff.export_limit_mw", 5),
        ("replay", "central.min_thermal_mw", 3),
        ("tariff", "central.min_thermal_mw", 3),
        ("tariff", "intraday", True),
        ("tariff", "penalty", 0),
        ("tariff", "price_floor", 0),
    ],
)
def test_a_key_for_another_kind_of_market_gets_a_note(tmp_path, kind, key, value):
    study = make_study(tmp_path, {"farm": FARM}, weather(2), history=1)
    notes = rollsim.check(study, {"market.kind": kind, f"market.{key}": value}).summary["notes"]
    assert f"market.{key.partition('.')[0]} is not used by this kind of market." in notes


def own_rule(system):
    return system.price, system.price


@pytest.mark.parametrize(
    ("changes", "notes"),
    [
        ({}, []),
        ({"market.imbalance": None}, ["market.penalty is not used by the imbalance rule recorded."]),
        ({"market.imbalance": "recorded"}, []),
        (
            {"market.imbalance": "recorded", "market.penalty": 0.5},
            ["market.penalty is not used by the imbalance rule recorded."],
        ),
        ({"market.dual_threshold": 0}, ["market.dual_threshold is not used by the imbalance rule penalty."]),
        ({"market.imbalance": own_rule, "market.dual_threshold": 0}, []),
        (
            {"market.late_six_sessions_from": "2020-01-01"},
            ["market.late_six_sessions_from is not used without market.intraday."],
        ),
    ],
)
def test_a_key_that_the_markets_other_settings_leave_idle_gets_a_note(tmp_path, changes, notes):
    columns = weather(2) | {"imbalance_price_long": 10, "imbalance_price_short": 90}
    found = rollsim.check(make_study(tmp_path, {"farm": FARM}, columns, history=1), changes).summary["notes"]
    assert [note for note in found if note.startswith("market.")] == notes
