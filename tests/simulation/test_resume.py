"""A run that is stopped and resumed ends with the bytes of an unbroken one."""

import errno
import json
import os
import shutil
import textwrap
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest

import rollsim
from rollsim.simulation import checkpoint
from tests.making import FARM, STORE, UNIT, make_study, weather

STRATEGIES = {
    "attributes": """
        class strategy:
            def __init__(self):
                self.random, self.errors = np.random.default_rng(3), pd.Series(dtype=float)
            def offer(self, view):
                view.note("It was asked")
                self.errors = view.history("farm.output").tail(30) * self.random.random() + len(self.errors)
                return view.wind_forecast_mw * self.random.random() + self.errors.sum() % 1
        """,
    "globals": """
        days, __seen = 0, []
        def count():
            global days
            days += 1
        def strategy(view, memo={}):
            count()
            __seen.append(days)
            memo[view.day] = 1
            return view.wind_forecast_mw / days + len(__seen) + len(memo) / 7
        """,
    "closure": """
        def make(share):
            def offer(view):
                nonlocal share
                share *= 0.9
                return share * view.wind_forecast_mw
            return offer
        strategy = make(1.0)
        """,
    "class variable and shared generators": """
        import random
        random.seed(1), np.random.seed(2)
        class strategy:
            days = 0
            def offer(self, view):
                type(self).days += 1
                return view.wind_forecast_mw * random.random() + np.random.normal() + self.days
        """,
    "a module beside it": """
        import tally
        def strategy(view):
            tally.days += 1
            return view.wind_forecast_mw / tally.days
        """,
    "partial": """
        from functools import partial
        def offer(seen, view):
            seen.append(view.day)
            return view.wind_forecast_mw / len(seen)
        strategy = partial(offer, [])
        """,
    "last view": """
        class strategy:
            last = None
            def offer(self, view):
                last, self.last = self.last, view
                return view.wind_forecast_mw if last is None else last.position_mw * 0.9 + last.price / 100
        """,
    "compiled model": """
        import pyomo.environ as pyo
        class strategy:
            compiled, days = None, 0
            def offer(self, view):
                self.days += 1
                if self.days == 2:
                    self.model = m = pyo.ConcreteModel()
                    m.most = pyo.Param(mutable=True, initialize=0)
                    m.mw = pyo.Var(bounds=lambda m: (0, m.most + float(view.wind_forecast_mw[0])))
                    m.goal = pyo.Objective(expr=m.mw, sense=pyo.maximize)
                    self.compiled = view.compile(m)
                return np.full(24, self.compiled.solve({"most": self.days})["mw"] if self.compiled else 0)
        """,
    "amended model": """
        import rollsim
        class strategy(rollsim.Stochastic):
            built = 0
            def amend(self, model, view):
                self.built += 1
                for each in model.assets["store"].generation_mw.values():
                    each.setub(min(each.ub, 2 + view.day.day))
        """,
    "dataclass with a generator": """
        from dataclasses import dataclass, field
        @dataclass
        class strategy:
            shares: object = field(default_factory=lambda: (1 / n for n in range(2, 99)))
            def offer(self, view):
                return view.wind_forecast_mw * next(self.shares)
        """,
}
SAVING = """
    import rollsim
    class strategy({base}):
        def __init__(self):
            self.random, self.seen = np.random.default_rng(3), np.zeros(0)
        def offer(self, view):
            with open(os.environ["ASKED"], "a") as file:
                file.write(str(view.day.day))
            self.seen = np.append(self.seen, self.random.random())
            return {offer}
        def save_state(self):
            return {state}
        def restore_state(self, state):
            self.random.bit_generator.state, self.seen = state
    """
PLAIN = {
    "base": "",
    "offer": "view.wind_forecast_mw * self.seen.mean()",
    "state": "self.random.bit_generator.state, self.seen",
}


class StopError(Exception):
    pass


@pytest.fixture(autouse=True)
def every_midnight(monkeypatch):
    monkeypatch.setattr(checkpoint, "GRACE_S", float("inf"))


@pytest.fixture
def study(tmp_path):
    return make_study(tmp_path, {"farm": FARM}, weather(9), history=3, forecast={"scenarios": 1, "horizon_h": 24})


def own(folder, code):
    (folder / "tally.py").write_text("days = 0\n")
    (folder / "mine.py").write_text(f"import os\nimport numpy as np\nimport pandas as pd\n{textwrap.dedent(code)}")
    return {"agents.owner.strategy": f"{folder / 'mine.py'}:strategy"}


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def stop(study, changes, out, day, **options):
    def progress(done, total):
        if done == day:
            raise StopError

    with pytest.raises(StopError):
        rollsim.run(study, changes, out=out, progress=progress, **options)


def assert_resumes(study, changes, folder, days=(1, 4)):
    rollsim.run(study, changes, out=folder / "whole")
    for day in days:
        stop(study, changes, folder / "broken", day, resume=day != days[0])
        assert not (folder / "broken" / "summary.json").exists()
    rollsim.run(study, changes, out=folder / "broken", resume=True)
    assert files(folder / "broken") == files(folder / "whole")


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_custom_strategy_without_saved_state_is_called_again_and_says_so(study, tmp_path, caplog, name):
    if name in ("attributes", "amended model"):
        study |= {"assets": {"farm": FARM, "store": STORE}, "agents": {"owner": {"assets": ["farm", "store"]}}}
    assert_resumes(study, own(tmp_path, STRATEGIES[name]), tmp_path)
    assert "agents.owner.strategy saved no state, so it is called again from day 1 to day 4" in caplog.text


def test_built_in_strategies_resume_across_a_clock_change_with_intraday_trades(tmp_path):
    columns = weather(9)
    columns["intraday_price"] = columns["intraday_price_3"] = columns["price"][::-1]
    assets = {"farm": FARM | {"forecast": {"error": 0.3}}, "store": STORE, "unit": UNIT | {"min_up_h": 8}}
    columns = {name: values[:-1] for name, values in columns.items()}
    study = make_study(tmp_path, assets, columns, history=4, first_day=date(2025, 3, 24))
    changes = {"market.intraday": True, "forecast.scenarios": 2, "agents.owner.operation": "netted"}
    assert_resumes(study, changes, tmp_path, days=(2, 3, 5))


@pytest.mark.parametrize(
    "form",
    [{}, {"base": "rollsim.Stochastic", "offer": "[*super().offer(view), rollsim.Order([self.seen.sum()] * 24)]"}],
)
def test_a_strategy_that_saves_its_state_is_asked_only_for_the_days_left(study, tmp_path, monkeypatch, caplog, form):
    study |= {"assets": {"farm": FARM, "store": STORE}, "agents": {"owner": {"assets": ["farm", "store"]}}}
    monkeypatch.setenv("ASKED", str(tmp_path / "asked"))
    assert_resumes(study, own(tmp_path, SAVING.format(**PLAIN | form)), tmp_path, days=(3,))
    assert (tmp_path / "asked").read_text() == "456789" + "4567" + "89"
    assert not caplog.text


def test_state_that_is_not_plain_is_named_and_the_run_still_resumes(study, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("ASKED", str(tmp_path / "asked"))
    assert_resumes(study, own(tmp_path, SAVING.format(**PLAIN | {"state": "self.random"})), tmp_path, days=(3,))
    assert "cannot be saved, so resuming will call it again from day 1" in caplog.text
    assert "it holds a Generator" in caplog.text


def test_only_the_strategy_without_saved_state_is_called_again(study, tmp_path, monkeypatch):
    monkeypatch.setenv("ASKED", str(tmp_path / "asked"))
    agents = {
        "owner": {"assets": ["farm"]},
        "other": {"assets": ["second"], "strategy": lambda view: view.price_forecast / 9},
    }
    study |= {"assets": {"farm": FARM, "second": FARM}, "agents": agents}
    assert_resumes(study, own(tmp_path, SAVING.format(**PLAIN)), tmp_path, days=(3,))
    assert (tmp_path / "asked").read_text() == "456789" + "4567" + "89"


def test_a_failed_day_resumes_and_a_finished_run_is_not_done_again(study, tmp_path, monkeypatch):
    monkeypatch.setenv("ASKED", str(tmp_path / "asked"))
    monkeypatch.setenv("FAILS", "7")
    fails = 'view.wind_forecast_mw / np.ones(24 + (str(view.day.day) == os.environ["FAILS"]))'
    changes = own(tmp_path, SAVING.format(**PLAIN | {"offer": fails}))
    with pytest.raises(rollsim.RunError, match="ValueError"):
        rollsim.run(study, changes, out=tmp_path / "out")
    monkeypatch.setenv("FAILS", "")
    first = rollsim.run(study, changes, out=tmp_path / "out", resume=True)
    again = rollsim.run(study, changes, out=tmp_path / "out", resume=True)
    assert (tmp_path / "asked").read_text() == "4567" + "789"
    assert again.summary == first.summary


def test_a_strategy_that_decides_otherwise_when_called_again_is_refused(study, tmp_path, caplog):
    def scaled(share):
        return {"agents.owner.strategy": lambda view: share * view.wind_forecast_mw}

    stop(study, scaled(0.9), tmp_path / "out", 2)
    with pytest.raises(rollsim.InputError, match="the strategy of owner decides otherwise on 2024-01-04"):
        rollsim.run(study, scaled(0.8), out=tmp_path / "out", resume=True)
    assert "agents.owner.strategy is a Python object" in caplog.text


@pytest.mark.parametrize("is_finished", [False, True])
def test_an_unfinished_folder_of_the_first_release_starts_again(study, tmp_path, caplog, is_finished):
    """Its job.json names no format and lacks the newer keys, and its checkpoint has other entries."""
    whole, old = rollsim.run(study, out=tmp_path / "whole"), tmp_path / "old"
    rollsim.run(study, out=old) if is_finished else stop(study, {}, old, 3)
    job = next(old.rglob("job.json"))
    newer = "the format", "the keys", "finance.battery", "forecast.generators.solar"
    job.write_text(
        json.dumps({key: each for key, each in json.loads(job.read_text()).items() if not key.startswith(newer)})
    )
    for state in old.rglob("state.json"):
        state.write_text('[0,{"mark":0,"memory":{}}]')
    assert rollsim.run(study, out=old, resume=True).summary == whole.summary
    assert ("started by another release of rollsim, so this starts again" in caplog.text) != is_finished
    assert ("finished by another release" in caplog.text) == is_finished


def test_skipped_midnights_lose_nothing(study, tmp_path, monkeypatch):
    def progress(done, total):
        monkeypatch.setattr(checkpoint, "GRACE_S", float("inf") if done == 2 else 0)
        if done == 5:
            raise StopError

    changes = own(tmp_path, STRATEGIES["compiled model"])
    whole = rollsim.run(study, changes)
    monkeypatch.setattr(checkpoint, "TIME_SHARE", 0)
    with pytest.raises(StopError):
        rollsim.run(study, changes, out=tmp_path / "out", progress=progress)
    assert rollsim.run(study, changes, out=tmp_path / "out", resume=True).summary == whole.summary


def test_checkpoints_do_not_pause_once_the_grace_is_spent(study, tmp_path, monkeypatch):
    """On a made-up clock a checkpoint takes 1 s and a day 80 s, so the grace and the share together pay for each."""
    now, saved = [0.0], []

    def save(self, simulation):
        now[0] += 1
        saved.append(simulation.remember().days)

    def progress(done, total):
        now[0] += 80

    monkeypatch.setattr(checkpoint, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(checkpoint, "GRACE_S", 1)
    monkeypatch.setattr(checkpoint.Checkpoint, "_save", save)
    rollsim.run(study, out=tmp_path / "out", progress=progress)
    assert saved[:5] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("changed", ["market.penalty", "data.csv", "mine.py", "tally.py"])
def test_a_change_is_refused_by_name(study, tmp_path, changed):
    changes = own(tmp_path, STRATEGIES["a module beside it"])
    stop(study, changes, tmp_path / "out", 2)
    before = files(tmp_path / "out")
    if changed == "market.penalty":
        changes[changed] = 0.4
    else:
        (tmp_path / changed).write_text((tmp_path / changed).read_text() + "\n")
    with pytest.raises(rollsim.InputError, match=f"{changed} changed since it was started"):
        rollsim.run(study, changes, out=tmp_path / "out", resume=True)
    assert files(tmp_path / "out") == before


def test_a_new_script_beside_the_strategy_is_no_change(study, tmp_path):
    changes = own(tmp_path, STRATEGIES["a module beside it"])
    stop(study, changes, tmp_path / "out", 2)
    (tmp_path / "plots.py").write_text("")
    assert len(rollsim.run(study, changes, out=tmp_path / "out", resume=True).prices) == 6 * 24


def test_a_strategy_object_resumes_and_another_is_refused(study, tmp_path):
    class Fading:
        def __init__(self, share):
            self.share = share

        def offer(self, view):
            self.share *= 0.9
            return self.share * view.wind_forecast_mw

    assert_resumes(study, {"agents.owner.strategy": Fading(1.0)}, tmp_path, days=(3,))
    with pytest.raises(rollsim.InputError, match=r"starting state of agents\.owner\.strategy changed"):
        rollsim.run(study, {"agents.owner.strategy": Fading(0.5)}, out=tmp_path / "broken", resume=True)


def test_a_copied_folder_resumes_and_a_damaged_one_is_refused(study, tmp_path):
    stop(study, {}, tmp_path / "out", 3)
    for name in ("journal.jsonl", "state.json", "job.json"):
        copy = Path(shutil.copytree(tmp_path / "out", tmp_path / name))
        path = next(copy.rglob(name))
        path.write_bytes(path.read_bytes()[:-9])
        with pytest.raises(rollsim.InputError, match="without --resume"):
            rollsim.run(study, out=copy, resume=True)
    copy = Path(shutil.copytree(tmp_path / "out", tmp_path / "torn"))
    with next(copy.rglob("journal.jsonl")).open("ab") as journal:
        journal.write(b'[[{"farm":')
    stop(study, {}, copy, 5, resume=True)
    assert rollsim.run(study, out=copy, resume=True).summary == rollsim.run(study).summary


def test_a_full_disk_fails_the_run_and_it_resumes(study, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill(done, total):
        patch.setattr(os, "fsync", full)

    rollsim.run(study, out=tmp_path / "whole")
    with monkeypatch.context() as patch, pytest.raises(rollsim.RunError, match="No space left on device"):
        rollsim.run(study, out=tmp_path / "out", progress=fill)
    with pytest.raises(rollsim.InputError, match="no finished result"):
        rollsim.load(tmp_path / "out")
    rollsim.run(study, out=tmp_path / "out", resume=True)
    assert files(tmp_path / "out") == files(tmp_path / "whole")


def test_a_finished_result_outlives_bad_input_and_a_failed_run(study, tmp_path):
    first = rollsim.run(study, out=tmp_path / "out")
    with pytest.raises(rollsim.InputError):
        rollsim.run(study, {"agents.owner.strategy": "missing.py:name"}, out=tmp_path / "out")
    stop(study, {"market.penalty": 0.5}, tmp_path / "out", 1)
    assert rollsim.load(tmp_path / "out").summary == first.summary


def test_resume_needs_a_folder_and_says_when_it_starts_afresh(study, tmp_path, caplog):
    with pytest.raises(rollsim.InputError, match="Give it as out"):
        rollsim.run(study, resume=True)
    stop(study, {}, tmp_path / "new", 1, resume=True)
    assert "holds nothing to resume" in caplog.text


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("auction", {"start": "2024-03-30", "end": "2024-04-01", "forecast.horizon_h": 24}),
        pytest.param(
            "gran-canaria",
            {"start": "2024-03-29", "end": "2024-04-01", "forecast.horizon_h": 24},
            marks=pytest.mark.slow,
        ),
        ("portugal-tariff", {"start": "2024-03-29", "end": "2024-04-01"}),
        ("risk-week", {"end": "2024-01-17", "forecast.horizon_h": 24, "forecast.generators": None}),
    ],
)
@pytest.mark.slow
def test_every_kind_of_market_and_plant_resumes(tmp_path, caplog, example, changes):
    assert_resumes(example, changes | {"forecast.scenarios": 2}, tmp_path, days=(1,))
    assert not caplog.text
