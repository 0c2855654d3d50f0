import json

import pytest

from tests.pinned.jobs import JOBS, TOTALS, totals

RECORDED = json.loads(TOTALS.read_text())


def moved(recorded, found):
    """Return the figures that differ by over 0.1% of their own size, and by more than a cent of rounding.

    The margin is for another build of the solver, which may choose another of two equally good plans.
    """
    return [
        key for key in recorded | found if found.get(key, 0) != pytest.approx(recorded.get(key, 0), rel=1e-3, abs=0.011)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
def test_a_job_gives_the_money_that_it_gave(job):
    changed = moved(RECORDED[job], totals(JOBS[job]()))
    assert changed == [], "If that is meant, record them again: python -m tests.pinned.jobs"


@pytest.mark.parametrize("factor", [0, -1])
def test_no_pinned_figure_can_vanish_or_change_its_sign_unnoticed(factor):
    for recorded in RECORDED.values():
        assert moved(recorded, {key: factor * eur for key, eur in recorded.items()}) == list(recorded)
