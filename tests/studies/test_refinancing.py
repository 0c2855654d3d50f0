"""A stored comparison on other terms."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import rollsim
from rollsim.cli import app
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stored import investments, valued
from rollsim.results.folder import ResultFolder
from tests.assets import own_kinds
from tests.making import STORE, make_study, rows, said, weather

TERMS = {
    "finance.tax_percent": 25,
    "finance.debt_percent": 60,
    "finance.paths.energy": [[1, 1.0], [10, 0.6]],
    "finance.unit_costs": "pypsa-2020",
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = make_study(tmp_path_factory.mktemp("study"), {"store": STORE}, weather(9), history=7)
    study["agents"]["owner"]["strategy"] = "deterministic"
    return study


@pytest.fixture(scope="module")
def stored(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    rollsim.compare(study, out=folder, workers=1)
    return folder


@pytest.fixture
def copy(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "copy")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*") if path.is_file()}


def test_it_gives_what_a_new_comparison_would_and_leaves_the_first(study, stored, tmp_path):
    before, fresh = contents(stored), rollsim.compare(study, TERMS, workers=1)
    again = rollsim.load(rollsim.report(stored, TERMS, out=tmp_path).parent)
    assert again.summary == fresh.summary
    for name, table in fresh.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, atol=2e-6, rtol=0)
    assert contents(stored) == before
    assert "unit costs of 2010" in said(rollsim.load(stored))
    assert "2010" not in said(again)


def test_in_place_it_builds_on_the_last_terms_and_can_be_undone(study, copy):
    first = rollsim.load(copy)
    (copy / "joint" / "mine.txt").write_text("kept")
    rollsim.report(copy, {"finance.tax_percent": 25})
    printed = CliRunner().invoke(app, ["report", str(copy), "--set", "assets.store.investment_eur=1e6"]).output
    assert "after 25% tax" in " ".join(printed.split())
    assert rollsim.load(copy).summary["investment_eur"] == 1e6
    rollsim.report(copy, {"finance.tax_percent": None, "assets.store.investment_eur": None})
    assert rollsim.load(copy).summary == first.summary
    assert (copy / "joint" / "mine.txt").read_text() == "kept"


def test_resuming_does_not_answer_with_other_terms(study, copy):
    rollsim.report(copy, {"finance.discount_percent": 3})
    resumed = rollsim.compare(study, out=copy, resume=True, workers=1)
    assert resumed.summary["study"]["finance"]["discount_percent"] == 7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"assets.store.pump_mw": 5}, "assets.store.pump_mw cannot be changed without a new simulation"),
        ({"tax_percent": 25}, r"Did you mean finance\.tax_percent"),
        ({"finance.tax": 25}, "finance.tax is not a known key"),
        ({"finance.tax": None}, "cannot remove finance.tax"),
        ({"finance.debt_years": 50}, "outlasts the plant's life of 40 years"),
        ({"assets.store.investment_eur": -1}, "assets.store.investment_eur is -1"),
    ],
)
def test_a_bad_change_is_refused_and_nothing_is_lost(stored, changes, message):
    before = contents(stored)
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.report(stored, changes)
    assert contents(stored) == before


def test_a_result_is_not_written_over_its_own_comparison_or_into_it(copy):
    for folder, out in ((copy / "joint", copy), (copy, copy / "joint")):
        with pytest.raises(rollsim.InputError, match="lies inside the other"):
            rollsim.report(folder, out=out)


def test_unit_costs_say_when_a_stated_price_overrules_them(stored, tmp_path):
    rollsim.report(stored, TERMS | {"assets.store.investment_eur": 5e6}, out=tmp_path)
    assert "finance.unit_costs changes nothing while assets.store" in rollsim.load(tmp_path).summary["notes"][-2]


def test_only_a_comparison_has_terms(stored):
    with pytest.raises(rollsim.InputError, match="holds a result of `run`"):
        rollsim.report(stored / "joint", TERMS)


def test_a_fraction_is_warned_of_before_the_run(study, caplog):
    rollsim.check(study, {"finance.discount_percent": 0.07})
    assert "finance.discount_percent is 0.07, which means 0.07%" in caplog.text


def test_a_users_own_kind_takes_a_price_and_no_unit_costs(study, tmp_path):
    rollsim.compare(study, {"assets.store.kind": own_kinds.Store}, out=tmp_path, workers=1)
    with pytest.raises(rollsim.InputError, match=r"of your own kind.* Set assets\.store\.investment_eur"):
        rollsim.report(tmp_path, TERMS)
    rollsim.report(tmp_path, TERMS | {"assets.store.investment_eur": 5e6})
    assert set(rollsim.load(tmp_path).finance["investment_eur"]) == {5e6}


PATHS = st.dictionaries(st.integers(1, 30), st.floats(0.5, 2), max_size=3).map(lambda path: sorted(path.items()))
FINANCE = st.fixed_dictionaries(
    {
        "lifetime_years": st.integers(1, 60),
        "build_years": st.integers(0, 5),
        "discount_percent": st.integers(0, 15),
        "tax_percent": st.integers(0, 50),
        "depreciation_years": st.integers(1, 60),
        "debt_percent": st.integers(0, 90),
        "interest_percent": st.integers(0, 10),
        "inflation_percent": st.integers(0, 5),
        "capacity_eur_per_mw_year": st.integers(0, 50_000),
        "capacity_years": st.integers(0, 15),
        "paths": st.fixed_dictionaries({"energy": PATHS}),
    }
)


@pytest.fixture(scope="module")
def joint_alone(stored):
    result = rollsim.load(stored)
    return replace(result, cases={name: result.cases[name] for name in ("no-storage", "joint")})


@settings(max_examples=25)
@given(FINANCE)
def test_npv_and_irr_follow_from_the_cash_flows_file(joint_alone, tmp_path_factory, finance):
    result = valued(joint_alone, investments(joint_alone.summary), FinanceSettings(**finance))
    ResultFolder(folder := tmp_path_factory.mktemp("terms")).save(replace(result, cases={}))
    flows, figures = (rows(pd.read_csv(folder / f"{name}.csv"), case="joint") for name in ("cash_flows", "finance"))

    def worth(column, percent):
        return sum(eur / (1 + percent / 100) ** year for year, eur in zip(flows["year"], flows[column], strict=True))

    parts = flows.eval("energy_eur + reserve_eur + capacity_eur - upkeep_eur - investment_eur - tax_eur")
    assert flows["project_eur"].tolist() == pytest.approx(parts.tolist(), abs=1e-4)
    assert figures["npv_eur"][0] == pytest.approx(worth("project_eur", finance["discount_percent"]), abs=1e-3)
    for column, rate in {"project_eur": "irr_percent", "equity_eur": "equity_irr_percent"}.items():
        assert worth(column, figures[rate][0] - 1e-5) > 0 > worth(column, figures[rate][0] + 1e-5)
