"""The income by stream, in the tables, the printed answer and the report."""

import pytest
from typer.testing import CliRunner

import rollsim
from rollsim.cli import app
from tests.making import rows, said

TURN_OF_MONTH = {"start": "2024-01-31", "end": "2024-02-01"}


@pytest.fixture(scope="module")
def comparison():
    return rollsim.compare("reserve", TURN_OF_MONTH, workers=1)


def test_the_streams_add_up_to_what_was_recovered_for_each_mw_and_year(comparison):
    streams = rows(comparison.income, case="joint").set_index("stream")
    recovered = rows(comparison.comparison, case="joint")["recovered_eur"][0]
    assert streams["eur"].drop("total").sum() == pytest.approx(recovered)
    assert streams["eur_per_mw_year"]["total"] == pytest.approx(recovered / 10 * 366 / 2)
    assert streams["eur"]["band"] == comparison.cases["joint"].summary["accounts"]["owner"]["reserve_eur"]


def test_the_report_has_the_streams_by_month_and_the_band_by_period(comparison):
    figures, band = comparison.figures(), comparison.cases["joint"].reserves
    by_month = {trace.name: trace.y for trace in figures["streams"].data}
    unit = 1000 if "kEUR" in figures["streams"].layout.yaxis.title.text else 1
    assert len(by_month["aFRR capacity"]) == 2
    assert unit * sum(by_month["aFRR capacity"]) == pytest.approx(
        rows(comparison.income, case="joint", stream="band")["eur"][0], abs=1
    )
    by_period = {trace.name: trace.y for trace in figures["day"].data}
    assert by_period["aFRR down, available"] == pytest.approx(-band["down_held_mw"].to_numpy(), abs=0.006)


def test_the_npv_says_that_it_repeats_the_band(comparison):
    assert "is pay for aFRR capacity, which the NPV repeats for the whole life" in said(comparison)


def test_a_run_prints_its_streams(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    printed = CliRunner().invoke(app, ["run", "reserve", "--set", "end=2024-01-01", "--out", str(tmp_path)]).output
    band = rows(rollsim.load(tmp_path).income, stream="band")["eur_per_mw_year"][0]
    assert f"aFRR capacity, kEUR/MW a year {band / 1000:,.0f}" in " ".join(printed.split())
