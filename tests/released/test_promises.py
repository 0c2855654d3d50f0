import json
import shutil

import pandas as pd
import pytest

import rollsim
from rollsim.results.stored import FORMAT
from rollsim.studies.study import load_study
from tests.released.recording import NAMES, archive, public_names


@pytest.fixture(scope="module", params=range(1, FORMAT + 1))
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    shutil.unpack_archive(archive(request.param), folder)
    return folder


def test_the_public_names_are_the_recorded_ones():
    recorded, current = set(NAMES.read_text(encoding="utf-8").splitlines()), public_names()
    assert not recorded - current, "Users' programs rely on these."
    assert not current - recorded, "Record them: python -m tests.released.recording"


def test_stored_studies_open(stored):
    kinds = {load_study(path).settings.market.kind for path in (stored / "studies").iterdir()}
    assert kinds >= {"replay", "auction", "central", "tariff"}


def test_stored_results_open_whole(stored):
    jobs = set()
    for path in (stored / "results").rglob("summary.json"):
        written, result = json.loads(path.read_bytes()), rollsim.load(path.parent)
        jobs.add(written["job"])
        assert list(result.cases) == written.pop("contents")["cases"]
        assert all(result.summary[key] == value for key, value in written.items() if key != "format")
        for file in path.parent.glob("*.csv"):
            table, loaded = pd.read_csv(file), result.tables[file.stem]
            assert set(table) <= set(loaded)
            numbers = table.select_dtypes("number").astype(float)
            pd.testing.assert_frame_equal(loaded[numbers.columns].astype(float), numbers, check_exact=True)
    assert jobs >= {"check", "run", "compare", "plan", "size", "sweep"}


def test_a_stored_comparison_gains_its_investment_case_and_keeps_its_figures(stored, tmp_path):
    folder = stored / "results" / "compare"
    written = pd.read_csv(folder / "finance.csv")
    assert {"cash", "tornado"} <= set(rollsim.load(folder).figures())
    again = rollsim.load(rollsim.report(folder, {"finance.tax_percent": 0}, out=tmp_path).parent)
    pd.testing.assert_frame_equal(again.finance[written.columns], written, rtol=1e-7)


def test_stored_results_get_a_report(stored):
    for folder in (stored / "results").iterdir():
        assert "synthetic" in rollsim.report(folder).read_text(encoding="utf-8")
