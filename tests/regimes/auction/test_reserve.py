"""Band that clears from the agents' own offers."""

import pytest

import rollsim
from rollsim import Band
from tests.making import rows
from tests.regimes.auction.test_market import FLEET, system

NEED = {"market.afrr": True, "market.reserve.need_mw": 20}


def hour(result, table):
    return rows(result.tables[table], time=result.prices["time"][5]).set_index("account")


def offering(up_price, down_price):
    class Own(rollsim.Bidder):
        def reserve(self, view):
            (name,) = view.assets
            return [Band(name, "up", 15, up_price), Band(name, "down", 15, down_price)]

    return Own


def test_symmetric_band_is_ranked_by_both_prices_together(tmp_path):
    prices = {"a": (1, 9), "b": (8, 1), "c": (7, 7)}
    strategies = {f"agents.{name}.strategy": offering(*each) for name, each in prices.items()}
    result = system(tmp_path, [150], [150], FLEET, **NEED, **strategies, **{"market.reserve.symmetric": True})
    assert hour(result, "reserves")[["up_mw", "down_mw"]].to_numpy().tolist() == [[5, 5], [15, 15], [0, 0]]
    assert result.prices[["afrr_up_capacity", "afrr_down_capacity"]].iloc[5].tolist() == [8, 9]


def test_the_marginal_offer_sets_each_directions_price(tmp_path):
    strategies = {
        "agents.a.strategy": offering(9, 2),
        "agents.b.strategy": offering(4, 3),
        "agents.c.strategy": offering(20, 20),
    }
    result = system(tmp_path, [150], [150], FLEET, **NEED, **strategies, **{"market.reserve.down_need_mw": 10})
    assert result.prices[["afrr_up_capacity", "afrr_down_capacity"]].iloc[5].tolist() == [9, 2]
    assert hour(result, "reserves")[["up_mw", "down_mw"]].to_numpy().tolist() == [[5, 10], [15, 0], [0, 0]]
    books = hour(result, "accounts")
    assert books["reserve_eur"].to_dict() == {"a": 65, "b": 135, "c": 0, "city": 0, "operator": -200}
    assert books["reserve_penalty_eur"]["a"] == -books["reserve_penalty_eur"]["operator"] == 1.5 * 5 * 9


@pytest.mark.parametrize(("load", "share", "activated", "price"), [(160, 0.5, 10, 50), (230, 1, 20, 90)])
def test_band_is_activated_before_the_other_balancing(tmp_path, load, share, activated, price):
    result = system(tmp_path, [load], [150], FLEET, **NEED)
    assert result.system["afrr_up_share"][5] == pytest.approx(share, abs=1e-3)
    assert hour(result, "reserves")["up_mwh"]["b"] == pytest.approx(activated, abs=0.01)
    assert result.system["balancing_up_mwh"][5] == pytest.approx(load - 150, abs=0.01)
    assert result.prices["afrr_up"][5] == result.prices["imbalance_short"][5] == price
    assert hour(result, "accounts")["imbalance_mwh"][["a", "b", "c"]].abs().max() < 0.01


def test_a_shortage_of_band_is_paid_the_cap_and_noted(tmp_path):
    result = system(tmp_path, [190], [190], FLEET, **NEED)
    assert result.prices["afrr_up_capacity"][5] == 200
    assert any("The offers of band fell short of the need" in note for note in result.summary["notes"])


def test_an_auction_needs_a_stated_need():
    with pytest.raises(rollsim.InputError, match=r"Set market\.reserve\.need_mw"):
        rollsim.check("auction", {"market.afrr": True})


@pytest.mark.slow
def test_every_case_of_the_example_runs_with_band():
    result = rollsim.compare(
        "auction", {"end": "2024-01-03", "market.intraday": True} | NEED | {"market.reserve.need_mw": 100}
    )
    assert result.cases["joint"].reserves["up_mwh"].sum() > 0
    assert result.cases["perfect-foresight"].summary["accounts"]["owner"]["reserve_penalty_eur"] < 1
