"""A second reserve that is written here alone reaches every table, and shares each plant's headroom with aFRR."""

from datetime import date
from unittest.mock import patch

import numpy as np
import pytest

import rollsim
from rollsim import products
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.markets.periods import PeriodRule
from rollsim.markets.product import Shortcut
from rollsim.markets.settings import ReserveSettings
from rollsim.products.reserve import Reserve
from rollsim.results.ledger import Line
from rollsim.studies.reuse import decision_keys
from rollsim.studies.study import load_study
from tests.making import BATTERY, FARM, make_study, profit, rows, weather


class Fast(Reserve):
    """Up to 4 MW each way, auctioned an hour before aFRR."""

    name = decision = "fast"
    table = "fast_reserves"
    capacity_line = Line("fast_eur", 1, "fast_band", "fast")
    penalty_line = Line("fast_penalty_eur", -1, "fast_band", "fast")
    period = PeriodRule("trading_minutes", "The fast reserve", date(2030, 1, 1))

    def band_rules(self, settings):
        return ReserveSettings(gate_h=15, most_mw=4)


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setattr(products, "PRODUCTS", (*products.PRODUCTS, Fast()))


HALF_FULL = BATTERY | {"storage_mwh": 80, "initial_mwh": 40, "charge_efficiency": 0.9, "investment_eur": 1e6}


def two_reserves(folder, assets=None, days=5, fast_share=0.0, **tables):
    """Energy fetches 50 at all times. The fast band pays 30 each way, and aFRR's 10."""
    columns = weather(days) | {"price": 50.0}
    for name, price, share in (("fast", 30.0, fast_share), ("afrr", 10.0, 0.0)):
        columns |= {f"{name}_up_share": share, f"{name}_down_share": 0.0}
        for way in ("up", "down"):
            columns |= {f"{name}_{way}_capacity_price": price, f"{name}_{way}_price": 60.0}
    study = make_study(folder, assets or {"battery": HALF_FULL}, columns, history=4, **tables)
    study["market"]["afrr"] = True
    return study


def offering(fast_mw, afrr_mw):
    class Holder:
        def offer(self, view):
            return []

        def fast(self, view):
            return [rollsim.Band("battery", "up", fast_mw)]

        def reserve(self, view):
            return [rollsim.Band("battery", "up", afrr_mw)]

        def dispatch(self, view):
            return {"battery": 0.0}

    return {"agents.owner.strategy": Holder}


def test_it_reaches_the_accounts_the_income_the_cash_flows_the_report_and_foresight(tmp_path):
    rollsim.compare(two_reserves(tmp_path), out=tmp_path / "out", workers=1)
    result = rollsim.load(tmp_path / "out")
    for name in ("joint", "perfect-foresight"):
        case = result.cases[name]
        assert set(case.fast_reserves["up_held_mw"].round(3)) == set(case.fast_reserves["down_held_mw"].round(3)) == {4}
        assert (case.reserves["up_mw"] + case.reserves["down_mw"]).tolist() == pytest.approx([12] * 24)
        assert case.accounts["fast_eur"].tolist() == pytest.approx([2 * 4 * 30] * 24)
        assert rows(result.income, case=name, stream="fast_band")["eur"][0] == pytest.approx(24 * 240)
    assert profit(result.cases["perfect-foresight"]) == pytest.approx(24 * (240 + 120))
    first_year = rows(result.cash_flows, case="joint", year=1).iloc[0]
    assert first_year[["fast_eur", "reserve_eur"]].tolist() == pytest.approx([366 * 24 * 240, 366 * 24 * 120])
    assert "Fast band" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_it_works_without_afrr(tmp_path):
    result = rollsim.run(two_reserves(tmp_path), {"market.afrr": False})
    assert (profit(result), "reserves" in result.tables) == (pytest.approx(24 * 240), False)


def test_band_beyond_the_headroom_is_unheld_in_the_later_reserve_and_pays_its_penalty(tmp_path):
    result = rollsim.run(two_reserves(tmp_path), offering(fast_mw=4, afrr_mw=9))
    assert (result.reserves["up_held_mw"][0], result.fast_reserves["up_held_mw"][0]) == (9, 1)
    assert result.accounts[["reserve_penalty_eur", "fast_penalty_eur"]].iloc[0].tolist() == [0, 1.5 * 3 * 30]


def test_both_share_a_connection(tmp_path):
    study = two_reserves(tmp_path, connections={"line": {"assets": ["battery"], "export_mw": 7}})
    result = rollsim.run(study)
    held_mw = result.reserves["up_held_mw"] + result.fast_reserves["up_held_mw"]
    assert (held_mw + result.connections["flow_mw"]).max() == pytest.approx(7)
    assert result.accounts[["reserve_penalty_eur", "fast_penalty_eur"]].to_numpy().max() < 0.01


def test_a_plant_offers_only_the_room_that_its_own_earlier_band_and_its_neighbours_leave(tmp_path):
    class FastOnly:
        def offer(self, view):
            return []

        def fast(self, view):
            return [rollsim.Band(*view.assets, "up", 4)]

    line = {"assets": ["battery", "second"], "export_mw": 12}
    study = two_reserves(tmp_path, {"battery": HALF_FULL, "second": HALF_FULL}, connections={"line": line})
    study["agents"] = {f"{name}_owner": {"assets": [name], "strategy": FastOnly} for name in line["assets"]}
    result = rollsim.run(study)
    assert result.reserves["up_mw"].tolist() == pytest.approx([12 - 4 - 4, 0] * 24)
    assert result.fast_reserves["up_held_mw"].tolist() == pytest.approx([4, 4] * 24)


def test_its_activation_moves_the_plant_and_is_paid_as_balancing_energy(tmp_path):
    result = rollsim.run(two_reserves(tmp_path, fast_share=0.25), offering(fast_mw=4, afrr_mw=2))
    first = result.accounts.iloc[0]
    assert first[["metered_mwh", "balancing_mwh", "balancing_eur", "imbalance_mwh"]].tolist() == [1, 1, 60, 0]


def test_it_gets_no_shortcut_and_no_reused_decision_until_it_allows_them(tmp_path, monkeypatch):
    study = two_reserves(tmp_path, {"farm": FARM, "battery": HALF_FULL})

    def taken():
        with patch.object(PortfolioProgram, "solve", autospec=True, side_effect=PortfolioProgram.solve) as solve:
            rollsim.run(study, {"market.afrr": False, "forecast.horizon_h": 24, "forecast.scenarios": 2})
        is_merged = np.any([call.kwargs["resolution"] is not None for call in solve.call_args_list])
        return is_merged, bool(decision_keys(load_study(study)))

    assert taken() == (False, False)
    monkeypatch.setattr(Fast, "allows", frozenset({Shortcut.MERGED_LOOK_AHEAD, Shortcut.REUSED_DECISIONS}))
    assert taken() == (True, True)
