"""A contract that is written here alone reaches every table, plan and report, and gets no shortcut unasked."""

from unittest.mock import patch

import numpy as np
import pytest

import rollsim
from rollsim import products
from rollsim.agents import foresight
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import Term, declare_inputs
from rollsim.markets.product import Book, Product, Shortcut
from rollsim.results.ledger import Line
from rollsim.studies.reuse import decision_keys
from rollsim.studies.study import load_study
from tests.making import BATTERY, FARM, STORE, make_study, profit, rows, weather


class BonusTerm(Term):
    def build(self, model):
        declare_inputs(model, "bonus", model.periods)
        for s in model.scenarios:
            paid = (
                model.bonus[t] * plant.generation_mw[s, t] for plant in model.assets.values() for t in model.periods
            )
            model.cash_eur[s].expr += self.spec.period_h * sum(paid)

    def inputs(self, given):
        return {"bonus": given.products["bonus"] * given.active}


class BonusBook(Book):
    def __init__(self, market):
        self.records, self.bonus = market.records, market.data.column("bonus", "The bonus")
        market.published.publish("bonus", slice(None), np.nan_to_num(self.bonus))

    def settle(self, periods):
        for plant, account in self.records.account_of_asset.items():
            generated_mwh = self.records.delivered(plant, "generation_mw")[periods] * self.records.calendar.period_h
            self.records.accounts[account]["contract_eur"][periods] += self.bonus[periods] * generated_mwh


class Bonus(Product):
    """Pays the column `bonus`, which is known in advance, for each MWh that is generated."""

    name = "bonus"
    lines = (Line("contract_eur", 1, "contract", "contract"),)

    def open_book(self, market):
        return BonusBook(market)

    def add_terms(self, spec, horizon):
        return spec._replace(terms=(*spec.terms, BonusTerm))

    def add_inputs(self, given, horizon):
        bonus = horizon.view.history("bonus").to_numpy()[horizon.periods]
        return given._replace(products={**given.products, self.name: horizon.pad(bonus)})


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setattr(products, "PRODUCTS", (*products.PRODUCTS, Bonus()))


def evening_bonus(folder, assets, days=4, bonus=100, **tables):
    """The price is 50 at all times, so only the bonus at 20:00 can move a store."""
    hours = np.arange(24 * days)
    columns = weather(days) | {"price": np.full(len(hours), 50.0), "bonus": bonus * (hours % 24 == 20)}
    return make_study(folder, assets, columns, history=2, **tables)


def test_it_reaches_the_accounts_the_income_the_cash_flows_the_report_and_foresight(tmp_path):
    terms = {"discount_percent": 0, "upkeep_percent": 0, "lifetime_years": 10}
    study = evening_bonus(tmp_path, {"battery": BATTERY | {"investment_eur": 1e6}}, finance=terms)
    rollsim.compare(study, out=tmp_path / "out", workers=1)
    result = rollsim.load(tmp_path / "out")
    daily_eur = 10 * 100 - 50 * (10 / 0.9 / 0.8 - 10)
    for name in ("joint", "perfect-foresight"):
        assert result.cases[name].accounts["contract_eur"].tolist() == ([0] * 20 + [1000] + [0] * 3) * 2
        assert profit(result.cases[name]) == pytest.approx(2 * daily_eur)
        assert rows(result.income, case=name, stream="contract")["eur"][0] == 2000
    first_year = rows(result.cash_flows, case="joint", year=1).iloc[0]
    assert first_year[["contract_eur", "project_eur"]].tolist() == pytest.approx([366 * 1000, 366 * daily_eur])
    assert rows(result.finance, case="joint")["npv_eur"][0] == pytest.approx(3660 * daily_eur - 1e6)
    assert "Contract" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    halved = rollsim.load(rollsim.report(tmp_path / "out", {"finance.lifetime_years": 5}).parent)
    assert rows(halved.finance, case="joint")["npv_eur"][0] == pytest.approx(1830 * daily_eur - 1e6)


def test_a_bonus_of_nothing_changes_nothing(tmp_path, monkeypatch):
    study = make_study(tmp_path, {"battery": BATTERY}, weather(4) | {"bonus": np.zeros(96)}, history=2)
    with_it = rollsim.run(study)
    monkeypatch.undo()
    assert profit(with_it) == pytest.approx(profit(rollsim.run(study)))


def resolutions(job, study, **options):
    """Return the resolution of each solve, which is None where every period was solved."""
    with patch.object(PortfolioProgram, "solve", autospec=True, side_effect=PortfolioProgram.solve) as solve:
        job(study, **options)
    return [call.kwargs.get("resolution") for call in solve.call_args_list]


@pytest.mark.parametrize("assets", [{"farm": FARM}, {"farm": FARM, "store": STORE}], ids=["farm", "farm and store"])
def test_every_period_is_solved_in_full_until_it_allows_shortcuts(tmp_path, monkeypatch, assets):
    study = evening_bonus(tmp_path, assets, days=3)
    assert resolutions(rollsim.run, study) == [None] * 25
    monkeypatch.setattr(Bonus, "allows", frozenset(Shortcut))
    quicker = resolutions(rollsim.run, study)
    assert len(quicker) < 25
    assert any(quicker)


def test_a_large_store_gets_price_limits_only_if_it_allows_them(tmp_path, monkeypatch):
    columns = weather(3) | {"bonus": np.zeros(72)}
    study = make_study(tmp_path, {"store": STORE | {"storage_mwh": 400, "initial_mwh": 200}}, columns, history=2)
    assert rollsim.run(study).offers["price"].isna().all()
    monkeypatch.setattr(Bonus, "allows", frozenset({Shortcut.PRICE_LIMITS}))
    assert rollsim.run(study).offers["price"].notna().any()


def test_foresight_is_solved_in_windows_only_if_it_allows_that(tmp_path, monkeypatch):
    monkeypatch.setattr(foresight, "_WINDOW_DAYS", 2)
    study = evening_bonus(tmp_path, {"battery": BATTERY}, days=7)
    with patch("rollsim.regimes.regime.in_windows", side_effect=foresight.in_windows) as in_windows:
        whole = rollsim.compare(study, workers=1).cases["perfect-foresight"]
        assert not in_windows.called
        monkeypatch.setattr(Bonus, "allows", frozenset({Shortcut.FORESIGHT_IN_WINDOWS}))
        assert profit(rollsim.compare(study, workers=1).cases["perfect-foresight"]) == pytest.approx(profit(whole))
        assert in_windows.called


def test_decisions_are_reused_only_if_it_allows_that(tmp_path, monkeypatch):
    study = load_study(evening_bonus(tmp_path, {"farm": FARM}))
    assert decision_keys(study) == {}
    monkeypatch.setattr(Bonus, "allows", frozenset({Shortcut.REUSED_DECISIONS}))
    assert list(decision_keys(study)) == ["owner"]


def test_other_markets_and_a_single_plan_refuse_it_by_name(tmp_path):
    study = evening_bonus(tmp_path, {"farm": FARM})
    with pytest.raises(rollsim.InputError, match="bonus is true, but kind is tariff, which lacks that market"):
        rollsim.check(study, {"market.kind": "tariff"})
    with pytest.raises(rollsim.InputError, match=r"market\.bonus is true, but a plan trades day-ahead only"):
        rollsim.plan(study)
