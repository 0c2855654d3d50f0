"""A line of money that finance has never heard of is valued by its driver alone."""

from dataclasses import replace

import pytest

import rollsim
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stored import investments, valued
from rollsim.results.folder import ResultFolder
from rollsim.results.ledger import Ledger, Line
from tests.finance.projects import PLAIN
from tests.making import make_study, rows

BATTERY = {"kind": "battery", "power_mw": 10, "storage_mwh": 10, "investment_eur": 1e6}
TERMS = PLAIN | {"lifetime_years": 4}
YEARLY_EUR = 2 * 24 * 366


@pytest.fixture(scope="module")
def merchant(tmp_path_factory):
    price = ([1] * 21 + [101, 1, 1]) * 8
    study = make_study(tmp_path_factory.mktemp("study"), {"battery": BATTERY}, {"price": price}, history=7)
    return rollsim.compare(study, {"finance": TERMS, "agents.owner.strategy": "deterministic"}, workers=1)


def with_line(comparison, driver):
    """Pay each case with storage 2 EUR an hour under that driver. The case without storage lacks the line."""
    cases = dict(comparison.cases)
    for name in cases.keys() - {"no-storage"}:
        case, eur = cases[name], 2.0 * len(cases[name].accounts)
        [(account, totals)] = case.summary["accounts"].items()
        summary = case.summary | {
            "lines": Ledger([Line("fee_eur", 1, "fee", driver)]).listed(),
            "accounts": {account: totals | {"fee_eur": eur, "profit_eur": totals["profit_eur"] + eur}},
        }
        cases[name] = rollsim.Result(summary, case.tables | {"accounts": case.accounts.assign(fee_eur=2.0)})
    return valued(replace(comparison, cases=cases), investments(comparison.summary), FinanceSettings(**TERMS))


def test_a_new_driver_gets_its_column_and_counts_in_every_total(merchant):
    result = with_line(merchant, "contract")
    flows, years = (rows(table, case="joint") for table in (result.cash_flows, result.years))
    assert list(flows)[2:6] == ["energy_eur", "reserve_eur", "contract_eur", "capacity_eur"]
    assert flows["contract_eur"].tolist() == pytest.approx([0] + [YEARLY_EUR] * 4)
    assert flows["energy_eur"].tolist() == pytest.approx(rows(merchant.cash_flows, case="joint")["energy_eur"].tolist())
    assert years["contract_eur"][0] == 48
    assert years["recovered_eur"][0] == pytest.approx(years["energy_eur"][0] + 48)
    more = result.finance.set_index("case").loc["joint"] - merchant.finance.set_index("case").loc["joint"]
    assert more[["recovered_eur_per_year", "npv_eur"]].tolist() == pytest.approx([YEARLY_EUR, 4 * YEARLY_EUR])
    assert more["irr_percent"] > 0
    swing = rows(result.sensitivity, factor="contract income").eval("better_npv_eur - worse_npv_eur")
    assert swing.item() == pytest.approx(0.4 * 4 * YEARLY_EUR)


def test_a_stored_driver_stays_flat_when_energy_is_given_a_path(merchant, tmp_path):
    ResultFolder(tmp_path).save(with_line(merchant, "contract"))
    rollsim.report(tmp_path, {"finance.paths.energy": [[1, 0]], "finance.lifetime_years": 2})
    again = rollsim.load(tmp_path)
    assert rows(again.cash_flows, case="joint")["project_eur"].tolist() == pytest.approx([-1e6, YEARLY_EUR, YEARLY_EUR])
    assert rows(again.finance, case="joint")["npv_eur"][0] == pytest.approx(2 * YEARLY_EUR - 1e6)


def test_a_driver_may_not_take_a_column_of_the_valuation(merchant):
    with pytest.raises(rollsim.RunError, match="Rename the driver capacity"):
        with_line(merchant, "capacity")
