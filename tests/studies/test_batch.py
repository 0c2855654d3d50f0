import subprocess
import sys
import time
import weakref
from unittest.mock import patch

import pytest

import rollsim
from rollsim.forecasts.price import PriceForecaster
from rollsim.optimisation.compiled import CompiledModel
from rollsim.studies.assembly import assemble
from rollsim.studies.batch import Batch, Variant
from rollsim.studies.study import load_study
from tests.making import FARM, STORE, make_study, profit, weather, write_table

WORKER = """
import sys, time
from rollsim.studies.batch import follow
follow(int(sys.argv[1]))
time.sleep(0.3)
print("alive", flush=True)
time.sleep(60)
"""


def test_a_worker_follows_the_process_that_it_is_given_and_not_whatever_launched_it():
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as leader:
        with subprocess.Popen([sys.executable, "-c", WORKER, str(leader.pid)], stdout=subprocess.PIPE) as worker:
            first = worker.stdout.readline()
            leader.kill()
        assert (first.strip(), worker.returncode) == (b"alive", 1)


def test_variants_share_their_data_unless_they_would_read_other_days(tmp_path):
    study, batch = load_study(make_study(tmp_path, {"store": STORE}, weather(5), history=3)), Batch(1, None)
    assert batch.data(study.changed({"assets.store.pump_mw": 9, "seed": 3})) is batch.data(study)
    assert batch.data(study.changed({"end": study.settings.start})) is not batch.data(study)


def counting(owner, name):
    return patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


def in_one_batch(studies):
    batch = Batch(1, None)
    variants = {str(place): Variant(study, batch.data(study)) for place, study in enumerate(studies)}
    return list(batch.run([variants], None).values())


def test_a_worker_compiles_and_forecasts_once_for_variants_that_share_them(tmp_path):
    farm = FARM | {"forecast": {"error": 0.3}}
    study = load_study(make_study(tmp_path, {"farm": farm, "store": STORE}, weather(6), history=4))
    counts = []
    for seeds in ([1], [1, 2, 3]):
        with counting(CompiledModel, "__init__") as compiling, counting(PriceForecaster, "_issue") as forecasting:
            in_one_batch([study.changed({"seed": seed}) for seed in seeds])
        counts.append((compiling.call_count, forecasting.call_count))
    assert counts[0] == counts[1] >= (1, 1)


def test_a_variant_gives_what_it_would_alone_whatever_came_before_it(tmp_path):
    farm, columns = FARM | {"forecast": {"error": 0.3}}, weather(8)
    study = load_study(make_study(tmp_path, {"farm": farm, "store": STORE}, columns, history=4))
    columns["price"][24 * 5 :] *= 1.5  # The first forecasts are the same, and the later ones are not.
    write_table(tmp_path / "other.csv", **columns)
    changes = [
        {},
        {"data.files": [str(tmp_path / "other.csv")]},
        {"assets.store.pump_efficiency": 0.9},
        {"start": "2024-01-06", "seed": 5},
        {"assets.farm.forecast.error": 0.1, "market.charges.generation_tax": 0.07},
    ]
    together = in_one_batch([study.changed(each) for each in changes])
    for result, each in zip(together, changes, strict=True):
        assert result.accounts.equals(rollsim.run(study, each).accounts)
    assert len({profit(result) for result in together}) == len(changes)


def test_a_batch_reads_its_files_once_and_lets_go_of_earlier_datasets(tmp_path):
    study, batch = load_study(make_study(tmp_path, {"store": STORE}, weather(12), history=3)), Batch(1, None)
    with counting(type(study), "read_tables") as reading:
        datasets = [weakref.ref(batch.data(study.changed({"start": f"2024-01-0{day}"}))) for day in range(1, 10)]
    assert reading.call_count == 1
    assert sum(each() is not None for each in datasets) == 3


def test_a_long_variants_world_is_freed_before_the_next_begins(tmp_path):
    study, markets = load_study(make_study(tmp_path, {"farm": FARM}, weather(29), history=1)), []

    def watching(*arguments):
        assert all(each() is None for each in markets)
        markets.append(weakref.ref((world := assemble(*arguments)).market))
        return world

    with patch("rollsim.studies.batch.assemble", watching):
        in_one_batch([study.changed({"agents.owner.strategy": "deterministic", "seed": seed}) for seed in (1, 2)])
    assert len(markets) == 2


def test_progress_is_one_count_over_all_that_a_batch_runs():
    told = []
    batch = Batch(1, lambda done, total: told.append((done, total)))
    batch.expected_steps = 30
    batch.map(dict.fromkeys("ab", lambda progress: progress(1, 2)), 10)
    batch.map({"c": lambda progress: progress(3, 4)}, 20)
    assert told == [(5, 30), (15, 30), (20, 30), (35, 40), (40, 40)]


@pytest.mark.slow
def test_a_workers_progress_is_told_while_it_runs(tmp_path):
    def task(progress):
        progress(1, 2)
        for _ in range(600):
            if (tmp_path / "10").exists():
                return True
            time.sleep(0.1)
        return False

    batch = Batch(2, lambda done, total: (tmp_path / str(done)).touch())
    assert batch.map({"a": task, "b": task}, 10) == {"a": True, "b": True}
