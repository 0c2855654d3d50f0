import json
import shutil

import pandas as pd
import pytest

import rollsim
from rollsim.results.stored import FORMAT
from rollsim.studies.study import load_study
from tests.released.recording import NAMES, archive, public_names

ARCHIVES = [*map(archive, range(1, FORMAT + 1)), NAMES.with_name("jobs-0.2.zip")]


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda path: path.stem)
def stored(request, tmp_path_factory):
    """Unpack what `write_samples` wrote in the first release of each format, and in release 0.2."""
    folder = tmp_path_factory.mktemp("stored")
    shutil.unpack_archive(request.param, folder)
    return folder


def test_the_public_names_are_the_recorded_ones():
    recorded, current = set(NAMES.read_text(encoding="utf-8").splitlines()), public_names()
    assert not recorded - current, "Users' programs rely on these."
    assert not current - recorded, "Record them: python -m tests.released.recording"


def test_stored_studies_open(stored):
    kinds = {load_study(path).settings.market.kind for path in (stored / "studies").iterdir()}
    assert kinds >= {"replay", "auction", "central", "tariff"}


def check_opens_whole(stored):
    """Return the jobs of the results in that folder."""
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
    return jobs


def test_stored_results_open_whole(stored):
    assert check_opens_whole(stored) >= {"check", "run", "compare", "plan", "size", "sweep"}


def test_a_stored_comparison_gains_its_investment_case_and_keeps_its_figures(stored, tmp_path):
    folder = stored / "results" / "compare"
    written = pd.read_csv(folder / "finance.csv")
    assert {"cash", "tornado"} <= set(rollsim.load(folder).figures())
    again = rollsim.load(rollsim.report(folder, {"finance.tax_percent": 0}, out=tmp_path).parent)
    pd.testing.assert_frame_equal(again.finance[written.columns], written, rtol=1e-7, atol=1.1e-6)  # Six decimals.


def test_stored_results_get_a_report(stored):
    for folder in (stored / "results").iterdir():
        assert "synthetic" in rollsim.report(folder).read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def of_0_2(tmp_path_factory):
    """Comparisons and studies as release 0.2 wrote them, on synthetic data."""
    folder = tmp_path_factory.mktemp("of_0_2")
    shutil.unpack_archive(NAMES.with_name("results-0.2.zip"), folder)
    return folder


def test_the_results_of_0_2_open_whole_and_say_that_their_rules_are_outdated(of_0_2):
    assert check_opens_whole(of_0_2) == {"compare", "run"}
    assert {load_study(path).settings.market.afrr for path in (of_0_2 / "studies").iterdir()} == {False, True}
    for folder in (of_0_2 / "results").iterdir():
        page = rollsim.report(folder).read_text(encoding="utf-8")
        assert "The answer is for co-optimised operation (“joint”)" in page
        assert "An earlier release valued this result" in page


def test_a_comparison_of_0_2_is_valued_again_as_far_as_its_simulations_allow(of_0_2, tmp_path):
    results, terms = of_0_2 / "results", {"finance.first_year": 2030}
    again = rollsim.load(rollsim.report(results / "worn-hybrid", terms, out=tmp_path / "hybrid").parent)
    assert set(again.sensitivity["case"]) == {"joint-sell-only"}
    assert not again.cash_flows["generation_tax_eur"].any()
    assert sum("Run `rollsim compare` again" in each for each in again.summary["investment"]["cautions"]) == 3
    with pytest.raises(rollsim.InputError, match=r"assets\.store could outlive assets\.battery, and this result"):
        rollsim.report(results / "two-stores", terms, out=tmp_path / "two")
