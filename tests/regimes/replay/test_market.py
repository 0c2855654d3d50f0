from datetime import date

import numpy as np
import pytest

import rollsim
from rollsim import Order
from rollsim.data.calendar import Calendar
from rollsim.markets.clearing import PriceLimits
from rollsim.markets.orders import to_bids
from rollsim.markets.settings import MarketSettings
from rollsim.products import INTRADAY
from rollsim.regimes.replay.price_taking import match_at
from tests.making import FARM, STORE, UNIT, make_study, profit, rows, weather


def match(prices, orders, slope=0.0):
    bids = to_bids(orders, "owner", len(prices), PriceLimits(-500, 4000), 1)
    price, accepted = match_at(np.array(prices, dtype=float), slope, bids, 1.0, PriceLimits(-500, 4000))
    return price.tolist(), [each.tolist() for each in accepted]


def test_a_limit_is_met_at_equality():
    assert match([49, 50, 51], [Order([5] * 3, 50), Order([-2] * 3, 50)])[1] == [[0, 5, 5], [-2, -2, 0]]


def test_a_block_is_taken_whole_if_it_gains_on_average():
    assert match([30, 80], [Order([5, 5], limit, kind="block") for limit in (55, 56)])[1] == [[5, 5], [0, 0]]


def test_a_scalable_order_needs_its_income_and_then_gives_its_minimum():
    orders = [Order([10, 10], 50, kind="scalable", min_mw=4, fixed_eur=fixed) for fixed in (220, 221)]
    assert match([30, 80], orders)[1] == [[4, 10], [0, 0]]


def test_of_a_group_the_order_that_earns_most_is_taken():
    orders = [Order(mw, 20, kind="block", group="one") for mw in ([5, 0], [0, 5])]
    assert match([30, 80], orders)[1] == [[0, 0], [0, 5]]


def test_impact_moves_the_price_along_its_slope():
    assert match([50, 50], [Order([1000, -500])], slope=0.01)[0] == [40, 55]


def test_under_impact_orders_at_the_margin_share_pro_rata():
    price, accepted = match([50], [Order([300], 45), Order([900], 45), Order([-100], 60)], slope=0.01)
    assert (price, accepted) == ([45], [[150], [450], [-100]])


def test_a_block_that_its_own_impact_turns_into_a_loss_is_rejected():
    assert match([50], [Order([1000], 45, kind="block")], slope=0.01) == ([50], [[0]])


BIG = STORE | {"pump_mw": 1000, "turbine_mw": 1000, "storage_mwh": 8000}


def test_a_large_plant_that_respects_its_impact_beats_one_that_ignores_it(tmp_path):
    study = make_study(tmp_path, {"store": BIG}, weather(10), history=5)
    free = rollsim.run(study)
    impact = {"market.impact_eur_per_mwh_per_gw": 20}
    sold = iter(free.accounts["day_ahead_mwh"].to_numpy().reshape(-1, 24))
    aware, blind = (
        rollsim.run(study, impact),
        rollsim.run(study, impact | {"agents.owner.strategy": lambda view: next(sold)}),
    )
    assert profit(free) > profit(aware) > 1.2 * profit(blind)
    assert np.allclose(aware.prices["day_ahead"], free.prices["day_ahead"] - 0.02 * aware.accounts["day_ahead_mwh"])
    assert aware.accounts["imbalance_mwh"].abs().max() < 1e-3


def test_impact_does_not_push_a_farm_into_imbalance(tmp_path):
    study = make_study(tmp_path, {"farm": FARM}, weather(10), history=5)
    free, moved = (rollsim.run(study, {"market.impact_eur_per_mwh_per_gw": slope}).accounts for slope in (0, 300))
    assert np.abs(moved["day_ahead_mwh"] - free["day_ahead_mwh"]).mean() < 0.2


@pytest.mark.parametrize(
    ("day", "closes", "firsts"),
    [
        (date(2018, 6, 1), ["18:45", "21:45", "01:45", "04:45", "08:45", "12:45"], [0, 0, 4, 7, 11, 15]),
        (date(2024, 6, 13), ["15:00", "17:50", "21:50", "01:50", "04:50", "09:50"], [0, 0, 0, 4, 7, 12]),
        (date(2024, 6, 14), ["15:00", "22:00", "10:00"], [0, 0, 12]),
    ],
)
def test_intraday_timetables(day, closes, firsts):
    sessions = INTRADAY.gates(day, MarketSettings(intraday=True), Calendar(day, day, "Europe/Madrid", 60))
    assert ["{:02}:{:02}".format(*divmod(round(each.closes_h % 24 * 60), 60)) for each in sessions] == closes
    assert [each.first_h for each in sessions] == firsts


def test_each_price_column_is_an_auction_and_one_without_a_price_is_not_held(tmp_path):
    columns = weather(6)
    columns |= {"intraday_price": columns["price"] + 1, "intraday_price_3": columns["price"] - 1}
    columns["intraday_price"][96:120] = np.nan
    study = make_study(tmp_path, {"farm": FARM}, columns, history=3, first_day=date(2024, 7, 1))

    class Steady:
        def intraday(self, view):
            return np.ones(len(view.times))

    offers = rollsim.run(study, {"market.intraday": True, "agents.owner.strategy": Steady}).offers
    assert offers["market"].value_counts().drop("day_ahead").to_dict() == {"intraday_1": 48, "intraday_3": 36}


def test_intraday_trading_lowers_a_farms_imbalance(tmp_path):
    columns = weather(30)
    columns |= dict.fromkeys(("intraday_price", "intraday_price_2", "intraday_price_3"), columns["price"])
    study = make_study(
        tmp_path, {"farm": FARM | {"forecast": {"error": 0.3}}}, columns, history=15, first_day=date(2024, 7, 1)
    )
    without, with_it = (
        rollsim.run(study, {"market.intraday": on}).accounts["imbalance_mwh"].abs().sum() for on in (False, True)
    )
    assert with_it < 0.9 * without


def test_intraday_without_prices_is_refused(tmp_path):
    with pytest.raises(rollsim.InputError, match="no intraday_price"):
        rollsim.check(make_study(tmp_path, {"farm": FARM}, weather(2)), {"market.intraday": True})


def test_charges_are_lines_of_the_accounts(tmp_path):
    study = make_study(tmp_path, {"store": STORE}, {"price": [100] * 24})
    charges = {"generation_tax": 0.07, "hydro_levy": 0.02, "toll_eur_per_mwh": 0.5}
    cycle = np.pad([-10, 7], (0, 22))
    totals = rollsim.run(study, {"market.charges": charges, "agents.owner.strategy": lambda view: cycle}).summary[
        "accounts"
    ]["owner"]
    assert [totals[key] for key in ("generation_tax_eur", "hydro_levy_eur", "toll_eur", "charges_eur")] == [
        49,
        14,
        5,
        68,
    ]
    assert totals["profit_eur"] == -368


def test_a_unit_does_not_run_where_the_tax_takes_its_margin(tmp_path):
    study = make_study(tmp_path, {"unit": UNIT}, {"price": [52] * 96}, history=2, first_day=date(2021, 6, 28))
    result = rollsim.run(study, {"market.charges.generation_tax": "es"})
    assert list(rows(result.assets, asset="unit")["generation_mw"][::24]) == [0, 200]  # Relief began on 1 July.


def test_a_minimum_income_holds_at_any_price_too():
    assert match([50], [Order([1], kind="scalable", fixed_eur=fixed) for fixed in (550, 551)])[1] == [[1], [0]]


@pytest.fixture
def giant(tmp_path):
    assets = {"farm": FARM | {"capacity_mw": 1000}, "store": STORE}
    columns = {"price": [50] * 72, "farm": [1000] * 72, "farm_forecast": [1000] * 72}
    study = make_study(tmp_path, assets, columns, history=2)
    study["market"]["impact_eur_per_mwh_per_gw"] = 40
    return study


def test_wind_that_is_withheld_from_the_market_is_not_released_as_imbalance(giant):
    table = rollsim.compare(giant, workers=1).comparison.set_index("case")
    assert table["imbalance_mwh"].max() < 1e-3
    assert table["profit_eur"].max() <= 1.005 * table["profit_eur"]["perfect-foresight"]


def test_an_imbalance_moves_its_own_price(giant):
    class Hiding:
        def offer(self, view):
            return np.zeros(24)

        def dispatch(self, view):
            return {"farm": 500, "store": 0}

    assert set(rollsim.run(giant, {"agents.owner.strategy": Hiding}).prices["imbalance_long"]) == {35 - 20}
