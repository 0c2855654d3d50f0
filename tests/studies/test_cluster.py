"""Sweeps and valuations on a Dask cluster of this machine's own, whose workers cannot see the study's files."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import distributed
import pandas as pd
import pytest

import rollsim
from tests.assets import own_kinds
from tests.curves.making import write_curves
from tests.data import yield_files
from tests.making import FARM, STORE, make_study, weather

MINE = """
import os
import tally
def offer(view):
    tally.days += 1
    worker = os.getppid()
    if os.environ.get("DOOMED") == str(worker):
        os.kill(worker, 9)
        os._exit(1)
    return view.wind_forecast_mw / tally.days
"""
WORKER = """
import asyncio, os, sys, distributed
async def work():
    os.environ["DOOMED"] = str(os.getpid()) if sys.argv[2] == "doomed" else ""
    async with distributed.Worker(sys.argv[1], nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as worker:
        await worker.finished()
asyncio.run(work())
"""


@pytest.fixture
def address():
    with distributed.LocalCluster(
        n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster.scheduler_address


@pytest.mark.slow
def test_one_worker_two_and_a_cluster_that_loses_one_give_the_same_rows(tmp_path, monkeypatch, address):
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.chdir(home)
    (home / "mine.py").write_text(MINE)
    (home / "tally.py").write_text("days = 0\n")
    (home / "plants").mkdir()
    shutil.copy(own_kinds.__file__, home / "plants" / "kinds.py")
    farm = FARM | {"kind": "plants/kinds.py:Farm", "forecast": {"error": 0.3}}
    study = make_study(home, {"farm": farm, "store": STORE | {"kind": own_kinds.Store}}, weather(5), history=3)
    study["data"]["files"] = ["*.csv"]
    vary = {"agents.owner.strategy": ["mine.py:offer", "mine:offer", lambda view: 0.5 * view.wind_forecast_mw]}
    for workers in (1, 2):
        rollsim.sweep(study, vary=vary, workers=workers, out=tmp_path / str(workers))

    def start(fate):
        return subprocess.Popen([sys.executable, "-c", WORKER, address, fate], cwd=tmp_path, stderr=subprocess.DEVNULL)

    def replace_the_dead():
        assert workers[0].wait(120) == -9
        home.rename(tmp_path / "gone")
        workers.append(start("sound"))

    workers = [start("doomed")]
    try:
        with ThreadPoolExecutor() as threads:
            replaced = threads.submit(replace_the_dead)
            result = rollsim.sweep(study, vary=vary, scheduler=address, out=tmp_path / "dask")
            replaced.result()
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
    assert result.summary["failures"] == []
    assert len(result.sweep) == 3
    assert len({(tmp_path / name / "sweep.csv").read_bytes() for name in ("1", "2", "dask")}) == 1
    pd.testing.assert_frame_equal(result.sweep, rollsim.load(tmp_path / "1").sweep)


@pytest.mark.slow
def test_typical_years_travel_to_a_cluster_and_bundled_data_is_there(tmp_path, address):
    (tmp_path / "pv.csv").write_bytes(yield_files.pvgis())
    changes = {"end": "2025-01-01", "data.typical_years": ["almeria", tmp_path / "pv.csv"]}
    vary = {"assets.pv.output": [{"column": "p_mw"}, {"column": "solar_share"}]}
    with subprocess.Popen([sys.executable, "-c", WORKER, address, "safe"]) as worker:
        try:
            there = rollsim.sweep("solar-battery-2025", changes, vary=vary, scheduler=address)
        finally:
            worker.kill()
    assert there.summary["failures"] == []
    pd.testing.assert_frame_equal(there.sweep, rollsim.sweep("solar-battery-2025", changes, vary=vary, workers=1).sweep)


@pytest.mark.slow
def test_curves_are_valued_on_a_cluster_as_they_are_here(tmp_path, address):
    """The base year is whole, since a worker knows nothing of `short_base_years`."""
    file = write_curves(tmp_path, {"only": {2025: (60, 70, 35), 2026: (55, 66, 30)}})
    changes = {
        "start": "2024-01-01",
        "end": "2024-12-31",
        "data.typical_years": ["almeria"],
        "finance.lifetime_years": 2,
    }
    changes |= {"curves": {"file": file, "money": "real", "solar": "solar_share"}}
    with subprocess.Popen([sys.executable, "-c", WORKER, address, "safe"]) as worker:
        try:
            rollsim.value("battery-2025", changes, scheduler=address, out=tmp_path / "there")
            swept = rollsim.sweep("battery-2025", changes, seeds=1, rank_by="npv", scheduler=address)
        finally:
            worker.kill()
    here = rollsim.value("battery-2025", changes, workers=1, out=tmp_path / "here")
    for name in ("summary.json", "statements.csv", "stages.csv", "project/accounts.csv"):
        assert (tmp_path / "there" / name).read_bytes() == (tmp_path / "here" / name).read_bytes()
    assert swept.sweep["npv_eur"].tolist() == here.returns["npv_eur"].tolist()


def test_an_address_that_is_none_is_bad_input(tmp_path):
    study = make_study(tmp_path, {"farm": FARM}, weather(2))
    with pytest.raises(rollsim.InputError, match="Cannot reach a Dask scheduler"):
        rollsim.sweep(study, seeds=1, scheduler="nonsense://127.0.0.1:1")
