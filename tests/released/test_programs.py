"""Programs that were written for 0.1. `examples-0.1` holds its examples as they were released."""

import runpy
import shutil
from importlib import import_module
from pathlib import Path

import pytest

import rollsim
from tests.making import profit
from tests.released.components import seen_by_amend

HERE = Path(__file__).parent
DAY = {"end": "2024-01-01", "forecast.scenarios": 2}


@pytest.fixture
def example(tmp_path):
    return lambda name: shutil.copy(HERE / "examples-0.1" / f"{name}.txt", tmp_path / name)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("agents.central", "Operator as_planned build_least_cost"),
        ("markets.clearing", "Book check_book clear"),
        ("data.examples.series", "generate"),
    ],
)
def test_the_imports_that_its_docs_show(module, names):
    assert all(callable(getattr(import_module(f"rollsim.{module}"), name)) for name in names.split())


@pytest.mark.slow
def test_amend_finds_every_component_that_it_found():
    released = set((HERE / "components.txt").read_text(encoding="utf-8").splitlines())
    assert not released - seen_by_amend(vars)


@pytest.mark.parametrize(
    "reference", ["cautious.py:cautious", "export_limit.py:ExportLimit", "thresholds.py:Thresholds"]
)
def test_its_strategies_run(example, reference):
    file, name = reference.split(":")
    assert profit(rollsim.run("spain", DAY | {"agents.owner.strategy": f"{example(file)}:{name}"})) > 0


def test_its_island_script_solves_a_week(example):
    script = runpy.run_path(str(example("island_weeks.py")))
    island = script["Island"]({"market.central.curve_convex": True})
    week = island.case(island.demand[0], 300 * island.wind_share[2])
    assert week["avoided_eur"] > 0
    assert week["unserved_mwh"] == pytest.approx(0, abs=1e-6)


def test_a_view_has_the_plants_parameters_and_states_and_its_old_names():
    seen = {}

    def offer(view):
        store, farm = view.assets["store"], view.assets["farm"]
        seen.update(
            plants=(store.kind, store.pump_mw, farm.kind, farm.capacity_mw), level=view.states["store"].level_mwh
        )
        seen.update(names=(view.product, view.edition == view.revision))
        return view.wind_forecast_mw

    rollsim.run("spain", DAY | {"agents.owner.strategy": offer})
    assert seen == {"plants": ("pumped_storage", 10, "wind", 30), "level": 15, "names": (1, True)}


@pytest.mark.slow
def test_its_tariff_script_runs(example, capsys):
    runpy.run_path(str(example("tariff_farm_sizes.py")), run_name="__main__")
    assert "gain_eur" in capsys.readouterr().out
