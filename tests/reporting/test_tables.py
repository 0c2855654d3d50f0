"""Money is listed from the ledger, so a line that a product declares is shown without being named here."""

import re
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

import rollsim
from rollsim.cli.printing import show_result
from rollsim.reporting.headings import heading
from rollsim.reporting.page import page
from rollsim.results.ledger import Ledger, Line
from tests.making import STORE, make_study, weather

LEDGER = Ledger([Line("contract_eur", 1, "contract", "contract")])


def with_contract(run):
    """Pay the owner 100 EUR in each period."""
    eur = 100.0 * len(run.accounts)
    owner = run.summary["accounts"]["owner"]
    totals = {"owner": owner | {"contract_eur": eur, "profit_eur": owner["profit_eur"] + eur}}
    income = LEDGER.income_table(pd.DataFrame(totals).T.rename_axis("account"), {"owner": 2}, 0.5)
    tables = run.tables | {"accounts": run.accounts.assign(contract_eur=100.0), "income": income}
    return replace(run, summary=run.summary | {"lines": LEDGER.listed(), "accounts": totals}, tables=tables)


@pytest.fixture(scope="module")
def comparison(tmp_path_factory):
    """Two days across a new year, in which a contract pays 2,400 EUR a day."""
    store = {"store": STORE | {"investment_eur": 1e6}}
    study = make_study(tmp_path_factory.mktemp("study"), store, weather(4), history=2, first_day=date(2023, 12, 29))
    plain = rollsim.compare(study, workers=1)
    tables = {
        "years": plain.years.assign(contract_eur=2400.0),
        "cash_flows": plain.cash_flows.assign(contract_eur=876_000.0 * (plain.cash_flows["year"] > 0)),
    }
    return replace(
        plain, tables=plain.tables | tables, cases=plain.cases | {"joint": with_contract(plain.cases["joint"])}
    )


def column_on_page(result, table, title):
    """Return the unit and the cells under that heading."""
    head, body = re.search(f"<table id='{table}-table'>(.*?)<tbody>(.*?)</table>", page(result)).groups()
    headings = re.findall(r"<th class='\w+'>(.*?)<small>(.*?)</small>", head)
    place = [each for each, _ in headings].index(title)
    return headings[place][1], re.findall(r"<td.*?>(.*?)</td>", body)[place :: len(headings)]


def column_printed(result, title, capsys, monkeypatch):
    """Return the unit and the cells under the heading Contract, which is aligned with their right end."""
    monkeypatch.setenv("COLUMNS", "200")
    show_result(result, None)
    _, *lines = capsys.readouterr().out.partition(title)[2].partition("\n\n")[0].splitlines()
    first = next(number for number, line in enumerate(lines) if "Contract" in line)
    end = lines[first].index("Contract") + len("Contract")
    unit, _, *cells = (line[:end].rpartition("  ")[2] for line in lines[first + 1 :])
    return unit, cells


def traces(result, chart):
    return {trace.name: trace for trace in result.figures()[chart].data}


@pytest.mark.parametrize(
    ("table", "title", "unit"), [("accounts", "The accounts", "kEUR"), ("income", "The revenue", "kEUR/MW a year")]
)
def test_a_declared_line_is_in_the_tables_of_a_run(comparison, capsys, monkeypatch, table, title, unit):
    run = comparison.cases["joint"]
    assert column_on_page(run, table, "Contract") == (unit, ["4.8"])
    assert column_printed(run, title, capsys, monkeypatch) == (unit, ["4.8"])


def test_a_declared_stream_is_drawn_in_a_colour_of_its_own(comparison):
    for result in (comparison, comparison.cases["joint"]):
        streams = traces(result, "streams")
        assert streams["Contract"].y == (2400, 2400)
        assert len({trace.marker.color for trace in streams.values()}) == len(streams) > 1


def test_a_declared_driver_is_in_the_table_of_years(comparison, capsys, monkeypatch):
    assert column_on_page(comparison, "years", "Contract") == ("kEUR", ["2.4", "2.4"])
    assert column_printed(comparison, "Each year", capsys, monkeypatch) == ("kEUR", ["2.4", "2.4"])


def test_a_declared_driver_is_in_the_charts_of_the_years_and_the_cash_flows(comparison):
    years, cash = traces(comparison, "years"), traces(comparison, "cash")
    assert list(years) == ["Energy", "Contract"]
    assert years["Contract"].y == (2400, 2400)
    assert cash["Contract"].y[:3] == (0, 0.876, 0.876)


def test_a_heading_takes_its_unit_from_the_columns_name_and_a_study_key_stays_as_written():
    assert heading("second_reserve_eur") == ("Second reserve", "EUR", 0)
    assert heading("p10", "arc_percent") == ("ARC, 10th percentile", "%", 1)
    assert heading("assets.store.pump_mw") == ("assets.store.pump_mw", "", None)
