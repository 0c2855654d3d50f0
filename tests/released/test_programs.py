"""Runs programs that were written for earlier releases.

`examples-0.1` holds the examples of 0.1 as they were released, and `examples-0.2` those that 0.2 added or changed.
`imports-0.2.txt` has what the manual and the examples of 0.2 show from inner modules, with each argument's place.
"""

import pkgutil
import runpy
import shutil
from importlib import import_module
from pathlib import Path

import pytest

import rollsim
from tests.making import profit
from tests.released.components import RUNS_OF_0_2, components_of, seen_by_amend
from tests.released.recording import signature

HERE = Path(__file__).parent
DAY = {"end": "2024-01-01", "forecast.scenarios": 2}


@pytest.fixture
def example(tmp_path):
    return lambda name, release: shutil.copy(HERE / f"examples-{release}" / f"{name}.txt", tmp_path / name)


def recorded(file):
    return set((HERE / file).read_text(encoding="utf-8").splitlines())


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("agents.central", "Operator as_planned build_least_cost"),
        ("markets.clearing", "Book check_book clear"),
        ("data.examples.series", "generate"),
    ],
)
def test_the_imports_that_the_docs_of_0_1_show(module, names):
    assert all(callable(getattr(import_module(f"rollsim.{module}"), name)) for name in names.split())


def test_the_imports_that_0_2_shows_keep_their_arguments_and_fields_in_order():
    released = recorded("imports-0.2.txt")
    names = [line for line in released if "(" not in line]
    assert not released - {line for name in names for line in signature(name, pkgutil.resolve_name(name))}


@pytest.mark.slow
def test_amend_finds_every_component_that_it_found():
    seen = seen_by_amend(RUNS_OF_0_2, lambda block: [*vars(block), *components_of(block)])
    assert not recorded("components.txt") - seen
    assert not recorded("components-0.2.txt") - seen


@pytest.mark.parametrize(
    ("release", "reference"),
    [
        ("0.1", "cautious.py:cautious"),
        ("0.1", "export_limit.py:ExportLimit"),
        ("0.1", "thresholds.py:Thresholds"),
        ("0.2", "export_limit.py:ExportLimit"),
    ],
)
def test_its_strategies_run(example, release, reference):
    file, name = reference.split(":")
    assert profit(rollsim.run("spain", DAY | {"agents.owner.strategy": f"{example(file, release)}:{name}"})) > 0


def test_the_forecaster_of_0_2_fits_its_trees(example):
    changes = DAY | {"forecast.price.model": f"{example('boosted_prices.py', '0.2')}:BoostedPrices"}
    errors = rollsim.run("spain", changes).summary["price_forecast"]
    assert 0 < errors["error_eur_per_mwh"] != errors["built_in_error_eur_per_mwh"]


@pytest.mark.years
def test_the_training_script_of_0_2_ranks_its_policy(example):
    script = runpy.run_path(str(example("train_policy.py", "0.2")))
    script["TRIAL"]["end"] = "2024-09-02"
    ranked = script["main"](steps=256).ranking["strategy"]
    assert set(ranked) == {"learned", "stochastic", "deterministic", "perfect-foresight"}


@pytest.mark.years
@pytest.mark.filterwarnings("ignore")
def test_the_pretrained_forecaster_of_0_2_runs(example):
    changes = DAY | {"forecast.price.model": f"{example('chronos_prices.py', '0.2')}:ChronosPrices"}
    errors = rollsim.run("spain", changes).summary["price_forecast"]
    assert 0 < errors["error_eur_per_mwh"] != errors["built_in_error_eur_per_mwh"]


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_its_island_script_solves_a_week(example, release):
    script = runpy.run_path(str(example("island_weeks.py", release)))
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
    runpy.run_path(str(example("tariff_farm_sizes.py", "0.1")), run_name="__main__")
    assert "gain_eur" in capsys.readouterr().out
