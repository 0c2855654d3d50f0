"""The workbook of a run's or a comparison's tables."""

from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

import rollsim
from rollsim.cli import main
from rollsim.reporting.headings import CASES
from rollsim.reporting.workbook import tables
from tests.making import FARM, STORE, make_study, profit, rows, weather


def study_of(folder, **more):
    """The run lasts from the night on which the clocks go back, 31 October 2021, into November."""
    columns = {name: [*values, values[-1]] for name, values in weather(4).items()}
    study = make_study(folder, {"farm": FARM, "store": STORE}, columns, history=2, first_day=date(2021, 10, 29), **more)
    study["agents"]["owner"]["strategy"] = "deterministic"
    return study


def sheets(folder):
    return pd.read_excel(folder / "tables.xlsx", sheet_name=None, engine="openpyxl")


def test_a_run_has_its_tables_in_local_time_and_its_months_add_up_to_its_profit(tmp_path):
    result = rollsim.run(study_of(tmp_path, name="{=1+1}"), out=tmp_path / "out", excel=True)
    book = sheets(tmp_path / "out")
    assert list(book) == ["Summary", "Monthly", *result.tables, "Notes"]
    prices, months = book["prices"], book["Monthly"]
    assert prices["Local time"][:5].tolist() == [datetime(2021, 10, 31, hour) for hour in (0, 1, 2, 2, 3)]
    assert prices["Offset from UTC, h"][:5].tolist() == [2, 2, 2, 1, 1]
    assert prices["Day-ahead, EUR/MWh"].tolist() == result.prices["day_ahead"].tolist()
    assert months["Month"].tolist() == [datetime(2021, 10, 1), datetime(2021, 11, 1)]
    assert months["Day-ahead, EUR"][0] == pytest.approx(result.accounts["day_ahead_eur"][:25].sum())
    assert months["Total, EUR"].sum() == pytest.approx(profit(result)) == months.iloc[:, 2:-1].sum().sum()
    name = openpyxl.load_workbook(tmp_path / "out" / "tables.xlsx")["Summary"]["A1"]
    assert (name.value, name.data_type) == ("{=1+1}", "s")


def test_a_comparison_has_what_the_storage_adds_and_keeps_its_workbook_on_other_terms(tmp_path):
    result = rollsim.compare(study_of(tmp_path), out=tmp_path / "out", excel=True, workers=1)
    book, recovered = sheets(tmp_path / "out"), result.comparison.set_index("case")["recovered_eur"][1:]
    assert book["Monthly"].groupby("Case")["Total, EUR"].sum().to_dict() == pytest.approx(
        recovered.rename(CASES).to_dict()
    )
    assert book["accounts"]["Day-ahead, EUR"].tolist() == result.cases["joint"].accounts["day_ahead_eur"].tolist()
    assert {"NPV if worse, EUR", "NPV if better, EUR"} <= set(book["sensitivity"])
    again = rollsim.load(rollsim.report(tmp_path / "out", {"finance.tax_percent": 25}).parent)
    assert rows(sheets(tmp_path / "out")["finance"], Case="Co-optimised")["NPV, EUR"][0] == again.finance["npv_eur"][2]


def test_a_table_that_outgrows_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_MAX_ROWS", 40)
    result = rollsim.run(study_of(tmp_path), out=tmp_path / "out", excel=True)
    book = sheets(tmp_path / "out")
    assert [len(book[name]) for name in ("prices", "prices 2")] == [40, len(result.prices) - 40]


@pytest.mark.slow
def test_the_commands_take_the_flag_and_python_needs_a_folder(tmp_path, capsys):
    with pytest.raises(rollsim.InputError, match="excel needs a result folder"):
        rollsim.run(study_of(tmp_path), excel=True)
    short = ["spain", "--set", "end=2024-01-01", "--out", str(tmp_path / "out")]
    ranking = ["compare", *short, "--strategy", "deterministic", "--workers", "1"]
    for command in (["run", *short], ranking, ["report", short[-1]]):
        with pytest.raises(SystemExit):
            main([*command, "--excel"])
        assert "tables.xlsx" in capsys.readouterr().out
        assert "Monthly" in sheets(tmp_path / "out")
        (tmp_path / "out" / "tables.xlsx").unlink()
