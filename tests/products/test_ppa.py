"""A PPA in a run: what it settles, and that offers, dispatch and foresight know its pay."""

import numpy as np
import pytest

import rollsim
from tests.making import BATTERY, FARM, PV, make_study, profit, reserve_market, rows, sunshine, weather

PPA = {"kind": "ppa", "assets": ["pv"], "price_eur_per_mwh": 35}
SEVENTY = PPA | {"share_percent": 70}


def steady_sun(folder, price, contract, assets=None, **tables):
    """The plant can give 10 MW in every hour of one day, after two days of history."""
    columns = {"price": np.resize(price, 72), "pv": np.full(72, 10.0), "pv_forecast": np.full(72, 10.0)}
    return make_study(folder, assets or {"pv": PV}, columns, history=2, contracts={"ppa": contract}, **tables)


def sells_all(view):
    return view.renewable_forecast_mw


class AlwaysOn:
    offer = staticmethod(sells_all)

    def dispatch(self, view):
        return {"pv": 10.0}


@pytest.mark.parametrize(
    ("terms", "swap_eur", "total_eur", "if_it_chooses_eur"),
    [
        ({"share_percent": 100}, 450, 350, 350),
        ({"share_percent": 100, "negative_prices": "floored"}, 350, 250, 250),
        ({"share_percent": 100, "negative_prices": "unpaid"}, 0, -100, 0),
        ({"mw": 4}, 180, 80, 180),
    ],
)
def test_the_worked_hour(tmp_path, terms, swap_eur, total_eur, if_it_chooses_eur):
    study = steady_sun(tmp_path, -10, PPA | terms)
    forced = rollsim.run(study, {"agents.owner.strategy": AlwaysOn})
    assert forced.accounts[["day_ahead_eur", "contract_eur"]].iloc[0].tolist() == [-100, swap_eur]
    assert forced.contracts["contract_eur"].tolist() == [swap_eur] * 24
    assert profit(forced) == 24 * total_eur
    assert profit(rollsim.run(study)) == pytest.approx(24 * if_it_chooses_eur)


@pytest.mark.parametrize("changes", [{}, {"solver.full_detail": True}, {"agents.owner.strategy": "deterministic"}])
@pytest.mark.parametrize(
    ("clause", "output_mw"), [("paid", [10, 10, 10, 0]), ("floored", [10, 10, 0, 0]), ("unpaid", [10, 0, 0, 0])]
)
def test_a_plant_runs_at_a_negative_price_as_far_as_its_clause_pays(tmp_path, changes, clause, output_mw):
    study = steady_sun(tmp_path, [0, -20, -40, -150], SEVENTY | {"negative_prices": clause})
    result = rollsim.run(study, changes)
    assert result.assets["generation_mw"].tolist() == pytest.approx(output_mw * 6)
    assert not result.accounts["imbalance_mwh"].any()


@pytest.mark.parametrize(("clause", "limit"), [("paid", -24.5 / 0.3), ("floored", -24.5), ("unpaid", 0)])
def test_its_offer_stops_it_at_a_price_that_no_forecast_saw(tmp_path, clause, limit):
    price = [*[50] * 48, *[-20, -40, -150] * 8]
    result = rollsim.run(steady_sun(tmp_path, price, SEVENTY | {"negative_prices": clause}))
    assert rows(result.offers, order="pv")["price"].tolist() == pytest.approx([limit] * 24)
    assert result.assets["generation_mw"].tolist() == pytest.approx([10 * (each >= limit) for each in price[48:]])


def test_a_strategy_is_told_the_price_at_which_a_farm_breaks_even(tmp_path):
    costly, seen = {"pv": PV | {"cost_eur_per_mwh": 26}}, []
    market = {"imbalance": "penalty", "penalty": 0.3, "charges": {"generation_tax": 0.1, "toll_eur_per_mwh": 0.5}}

    def offer(view):
        seen.extend(view.break_even_price("pv"))
        return sells_all(view)

    rollsim.run(steady_sun(tmp_path, 50, SEVENTY, costly, market=market), {"agents.owner.strategy": offer})
    assert seen == pytest.approx([(26.5 - 24.5) / 0.2] * 24)


def test_every_case_and_perfect_foresight_know_the_clause(tmp_path):
    assets = {"pv": PV, "battery": BATTERY | {"power_mw": 1e-3, "storage_mwh": 1e-3}}
    result = rollsim.compare(steady_sun(tmp_path, [-40, -150], SEVENTY, assets), workers=1)
    assert result.comparison["profit_eur"].tolist() == pytest.approx([12 * 10 * (-40 + 0.7 * 75)] * 6, abs=2)
    assert rows(result.income, case="joint", stream="contract")["eur"][0] == pytest.approx(0, abs=1e-3)


def test_a_shaped_volume_is_settled_whatever_is_generated_and_shared_by_rating(tmp_path):
    columns = weather(3) | sunshine(3) | {"shape": np.arange(72) % 24 / 2}
    assets = {"pv": PV, "farm": FARM | {"capacity_mw": 90}}
    study = make_study(tmp_path, assets, columns, history=2)
    study["agents"]["owner"]["operation"] = "separate"
    shaped = PPA | {"assets": ["pv", "farm"], "mw": {"column": "shape", "scale": 2}}
    merchant, hedged = rollsim.run(study), rollsim.run(study, {"contracts.ppa": shaped})
    assert hedged.assets.equals(merchant.assets)
    swap_eur = np.arange(24) @ (35 - columns["price"][48:])
    settled = hedged.accounts.groupby("account")["contract_eur"].sum()
    assert settled[["owner/pv", "owner/farm"]].tolist() == pytest.approx([swap_eur / 4, 3 * swap_eur / 4])


@pytest.mark.parametrize("terms", [{"share_percent": 70}, {"mw": 5}])
def test_a_ppa_at_the_markets_own_price_changes_no_total(tmp_path, terms):
    columns = sunshine(4) | {"price": np.full(96, 35.0)}
    study = make_study(tmp_path, {"pv": PV, "battery": BATTERY}, columns, history=2)
    hedged = rollsim.run(study, {"contracts.ppa": PPA | terms}).summary["accounts"]["owner"]
    assert hedged.pop("contract_eur") == 0
    assert hedged == pytest.approx(rollsim.run(study).summary["accounts"]["owner"], abs=1e-4)


MIXES = {
    "plain": {},
    "separate": {"agents.owner.operation": "separate"},
    "sell only": {"agents.owner.operation": "joint-sell-only"},
    "intraday and continuous": {"market.intraday": True, "market.continuous": True},
    "reserve": {"market.afrr": True, "market.continuous": True},
    "risk and steps": {"agents.owner.cvar_weight": 0.5, "agents.owner.bid_steps": 2},
    "quarter-hours and charges": {"data.period_minutes": 15, "market.charges.generation_tax": 0.07},
}


def two_farms(folder):
    columns = weather(3) | sunshine(3)
    columns |= reserve_market(3, price=columns["price"] - 60)
    columns["intraday_price"] = columns["price"] + np.resize([4, -4, 0], 72)
    study = make_study(folder, {"farm": FARM, "pv": PV, "battery": BATTERY}, columns, history=2)
    return study | {"connections": {"grid": {"assets": ["farm", "pv", "battery"], "export_mw": 25}}}


@pytest.mark.parametrize("mix", [pytest.param(mix, marks=[pytest.mark.slow] if MIXES[mix] else []) for mix in MIXES])
def test_beside_other_features_a_share_of_nothing_changes_nothing_and_a_real_one_is_settled(tmp_path, mix):
    study, changes = two_farms(tmp_path), MIXES[mix]
    merchant, nothing, real = (
        rollsim.run(study, changes | each)
        for each in ({}, {"contracts.ppa": PPA | {"share_percent": 0}}, {"contracts.ppa": SEVENTY})
    )
    assert nothing.assets["generation_mw"].tolist() == pytest.approx(merchant.assets["generation_mw"], abs=1e-4)
    hours, price = 24 / len(real.prices), real.prices["day_ahead"].to_numpy()
    merchant_mw, real_mw = (rows(each.assets, asset="pv")["generation_mw"].to_numpy() for each in (merchant, real))
    assert real.accounts["contract_eur"].sum() == pytest.approx(0.7 * hours * real_mw @ (35 - price), abs=0.01)
    assert real_mw[price < 0].sum() > merchant_mw[price < 0].sum() + 10


@pytest.mark.parametrize("changes", [{}, {"market.afrr": True}], ids=["by rule", "beside reserve"])
def test_the_farm_that_a_ppa_pays_less_gives_way_at_the_connection(tmp_path, changes):
    flat, price = np.full(72, 10.0), np.resize([20.0, 60.0], 72)
    columns = dict.fromkeys(("pv", "pv_forecast", "farm", "farm_forecast"), flat) | reserve_market(3, price=price)
    assets = {"pv": PV, "farm": FARM} | ({"battery": BATTERY | {"power_mw": 1, "storage_mwh": 2}} if changes else {})
    connections = {"grid": {"assets": list(assets), "export_mw": 13}}
    study = make_study(tmp_path, assets, columns, history=2, connections=connections, contracts={"ppa": SEVENTY})
    result = rollsim.run(study, changes)
    pv_mw, farm_mw = (rows(result.assets, asset=name)["generation_mw"].to_numpy() for name in ("pv", "farm"))
    assert [*pv_mw[::2], *farm_mw[1::2]] == pytest.approx([10] * 24)


def test_an_owner_that_weighs_risk_plans_on_its_fixed_volume(tmp_path):
    columns = weather(30)
    columns["price"] += np.repeat(np.random.default_rng(1).normal(0, 15, 30), 24)
    study = make_study(tmp_path, {"farm": FARM}, columns, history=29, forecast={"scenarios": 10})
    study["agents"]["owner"] |= {"cvar_weight": 1, "cvar_confidence": 0.7}
    hedge = PPA | {"assets": ["farm"], "mw": 60}
    merchant, short = (
        rollsim.run(study, each).accounts["day_ahead_mwh"].sum() for each in ({}, {"contracts.a": hedge})
    )
    assert short > merchant + 20  # Having sold more than it can make, it fears high prices, and offers more.


@pytest.mark.parametrize(
    ("job", "changes", "message"),
    [
        (rollsim.plan, {}, "contracts.ppa is set, but a plan settles no contract"),
        (rollsim.run, {"market.kind": "auction"}, "contracts.ppa applies to a replay, and market.kind is auction"),
        (rollsim.run, {"market.impact_eur_per_mwh_per_gw": 5}, "contracts.ppa is a PPA, and plans cannot weigh"),
        (rollsim.run, {"contracts.ppa": PPA | {"mw": {"column": "price"}}}, "contracts.ppa.mw is -10 at"),
    ],
)
def test_where_it_cannot_work_it_is_refused_by_name(tmp_path, job, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        job(steady_sun(tmp_path, -10, SEVENTY), changes)
