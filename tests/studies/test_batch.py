import subprocess
import sys
import time

import pytest

from rollsim.studies.batch import Batch
from rollsim.studies.study import load_study
from tests.making import STORE, make_study, weather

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
