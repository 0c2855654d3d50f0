import subprocess
import sys

WORKER = """
import sys, time
from rollsim.studies.parallel import follow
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
