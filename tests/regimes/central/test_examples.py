import runpy
from pathlib import Path

import pandas as pd
import pytest

import rollsim
from rollsim.data.examples.sites import island as island_series
from rollsim.studies.study import load_study
from tests.making import profit
from tests.regimes.central.islands import largest_mismatch_mw

THERMAL, CONVEX = "market.central.thermal", "market.central.curve_convex"


def test_the_island_series_are_seeded_and_plausible():
    table = island_series()
    assert table.equals(island_series())
    assert (table.index.name, str(table.index.tz)) == ("time", "UTC")
    assert 230 < table["demand"].min() < table["demand"].max() < 600
    by_month = table["wind_share"].groupby(table.index.month).mean()
    assert by_month[7] > 1.5 * by_month[11]


@pytest.mark.slow
@pytest.mark.parametrize("thermal", ["aggregated", "commitment"])
def test_gran_canaria_runs_over_a_change_of_the_clocks(thermal):
    result = rollsim.run("gran-canaria", {"start": "2024-10-26", "end": "2024-10-28", THERMAL: thermal})
    assert len(result.system) == 73
    assert thermal == "commitment" or result.thermal_curve["mw"].max() == 906.25
    assert result.system["thermal_mw"].min() >= 120 - 1e-5
    assert largest_mismatch_mw(result) < 1e-4


@pytest.mark.parametrize(
    ("changes", "thermal"),
    [({}, "commitment"), ({CONVEX: False}, "aggregated"), ({CONVEX: False, THERMAL: "commitment"}, "commitment")],
)
def test_gran_canaria_commits_its_units_unless_a_curve_is_chosen(changes, thermal):
    assert load_study("gran-canaria", changes).settings.market.central.thermal == thermal


@pytest.mark.years
def test_commitment_finds_the_saving_that_the_curve_misses():
    """Branching finds 525,000 EUR in these two weeks."""
    weeks = {"end": "2024-01-14"}
    no_store = {"assets.chira": None}
    for changes, least, most in (({}, 500_000, 650_000), ({THERMAL: "aggregated"}, 100_000, 250_000)):
        with_it, without = (rollsim.run("gran-canaria", weeks | changes | each) for each in ({}, no_store))
        assert least < profit(with_it, "operator") - profit(without, "operator") < most


@pytest.mark.slow
def test_a_windy_week_of_the_grid_avoids_more_than_a_calm_one():
    island = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "island_weeks.py"))["Island"]({})
    calm, windy = (island.case(island.demand[2], level * island.wind_share[2]) for level in (50, 350))
    assert 0 < calm["avoided_eur"] < windy["avoided_eur"]
    assert windy["thermal_range_after_mw"] < windy["thermal_range_before_mw"]


@pytest.mark.slow
def test_el_hierro_could_have_burnt_less_diesel_on_the_wind_that_it_used(shared):
    exact = {"forecast": {"error": 0}}
    store = {"pump_mw": 6, "turbine_mw": 11.3, "storage_mwh": 266, "pump_efficiency": 0.75, "turbine_efficiency": 0.85}
    study = {
        "start": "2017-07-01",
        "end": "2017-07-31",
        "timezone": "UTC",
        "data": {"files": [shared / "data" / "el-hierro-2017.csv"], "max_gap_hours": 5},
        "market": {"kind": "central"},
        "assets": {
            "island": {"kind": "demand", "load": {"column": "demand"}} | exact,
            "wind": {"kind": "wind", "capacity_mw": 11.5, "output": {"column": "wind"}} | exact,
            "diesel": {"kind": "thermal", "max_mw": 11, "cost_eur_per_mwh": 200},
            "gorona": {"kind": "pumped_storage"} | store,
        },
    }
    system = rollsim.run(study).summary["system"]
    recorded = pd.read_csv(study["data"]["files"][0]).query("time.str.startswith('2017-07')")
    assert system["unserved_mwh"] == 0
    assert system["thermal_mwh"] < recorded["diesel"].sum()
