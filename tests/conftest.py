import shutil
from datetime import date
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from rollsim.base.collector import collect_seldom

SHARED = Path(__file__).resolve().parents[2] / "shared"

collect_seldom()  # As the command line does.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    """Mark each test that reads the real data or needs LibreOffice, so that `-m` can select it."""
    for name in {"shared", "libreoffice"}.intersection(item.fixturenames):
        item.add_marker(name)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Fail a test of the whole years if the real data is absent. To skip it would pass the figures unchecked."""
    if item.get_closest_marker("years") and not (SHARED / "data").is_dir():
        pytest.fail(f"The whole years need the real data in {SHARED}, which is absent.", pytrace=False)


@pytest.fixture(scope="session")
def shared():
    """Return the folder of real data beside the project, or skip the test if there is none."""
    if not (SHARED / "data").is_dir():
        pytest.skip("../shared is absent")
    return SHARED


@pytest.fixture(scope="session")
def libreoffice():
    """Return LibreOffice's command, or skip the test if it is not installed."""
    return shutil.which("soffice") or pytest.skip("LibreOffice is not installed")


@pytest.fixture
def short_base_years(monkeypatch):
    """Let a few days stand for a base year, so that a test of forward curves need not simulate whole ones."""

    def base_years(start, end):
        years = range(start.year, end.year + 1)
        return {year: (max(start, date(year, 1, 1)), min(end, date(year, 12, 31))) for year in years}

    monkeypatch.setattr("rollsim.studies.outlook.base_years", base_years)
