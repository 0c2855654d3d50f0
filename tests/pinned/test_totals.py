import json

import pytest

from tests.pinned.jobs import JOBS, TOTALS, totals


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
def test_a_job_gives_the_money_that_it_gave(job):
    """The margin is for another build of the solver, which may choose another of two equally good plans."""
    recorded, found = json.loads(TOTALS.read_text())[job], totals(JOBS[job]())
    noise = 1e-3 * max(recorded.values(), default=0)
    moved = [key for key in recorded | found if abs(found.get(key, 0) - recorded.get(key, 0)) > noise]
    assert moved == [], "If that is meant, record them again: python -m tests.pinned.jobs"
