from datetime import date

import numpy as np
import pytest

import rollsim
from rollsim.data.examples.sites import castronuovo
from rollsim.simulation import checkpoint
from tests.assets.hydro.plants import imbalance_hm3, two_reservoirs
from tests.making import UNIT, make_study, profit, rows, weather

FARM = {"kind": "wind", "capacity_mw": 11, "output": {"column": "farm"}, "forecast": {"column": "farm_forecast"}}
STORE = {"kind": "pumped_storage", "pump_mw": 2, "turbine_mw": 2, "storage_mwh": 22, "pump_efficiency": 0.75}


def study(folder, wind, *, assets=None, columns=None, minutes=60, **tariff):
    """The forecast is exact unless the columns hold another. Off-peak hours end at 09:00 and begin at 23:00."""
    series = {"farm": wind, "farm_forecast": wind} | (columns or {})
    market = {"kind": "tariff", "tariff": {"export_limit_mw": 6} | tariff}
    return make_study(folder, assets or {"farm": FARM, "store": STORE}, series, minutes=minutes, market=market)


def gusty(days, seed=0):
    made = weather(days, seed)
    return {"farm": (made["farm"] * 11 / 30), "farm_forecast": made["farm_forecast"] * 11 / 30, "price": made["price"]}


def net_mw(result):
    return (result.assets["generation_mw"] - result.assets["consumption_mw"]).groupby(result.assets["time"]).sum()


def test_wind_alone_is_paid_the_tariff_up_to_the_limit(tmp_path):
    result = rollsim.run(study(tmp_path, [8.0] * 24, assets={"farm": FARM}))
    assert profit(result) == pytest.approx(6 * (10 * 54 + 14 * 103.84))
    assert not result.accounts["imbalance_mwh"].any()
    figures = result.summary["tariff"]
    assert (figures["gain_eur"], figures["unused_percent"]) == (0, 25)
    assert figures["full_load_h"] == pytest.approx(6 * 24 / 11)


@pytest.mark.parametrize("minutes", [60, 15])
def test_the_store_moves_the_nights_wind_into_the_day(tmp_path, minutes):
    """It pumps 2 MW for nine hours and sells 13.5 MWh. The last hour's 1.5 MWh are left, at the mean price."""
    wind = np.full(24 * 60 // minutes, 3.0)
    result = rollsim.run(study(tmp_path, wind, minutes=minutes), {"forecast.horizon_h": 24})
    mean_price = (10 * 54 + 14 * 103.84) / 24
    assert result.summary["tariff"]["gain_eur"] == pytest.approx(13.5 * 103.84 + 1.5 * mean_price - 20 * 54)


def test_the_table_agrees_with_the_comparison_and_its_months_add_up(tmp_path):
    changes = {"start": "2024-01-30", "end": "2024-02-02", "market.charges.generation_tax": 0.07}
    result = rollsim.compare("portugal-tariff", changes, workers=1, out=tmp_path)
    cases, table = result.comparison.set_index("case"), rollsim.load(tmp_path / "joint").tariff.set_index("span")
    assert list(cases.index) == ["no-storage", "joint", "perfect-foresight"]
    assert 0 < cases["gain_eur"]["joint"] <= cases["gain_eur"]["perfect-foresight"]
    assert list(table.index) == ["2024-01", "2024-02", "2024", "run"]
    assert table["alone_profit_eur"]["run"] == pytest.approx(cases["profit_eur"]["no-storage"])
    assert table["gain_eur"].iloc[:2].sum() == pytest.approx(cases["gain_eur"]["joint"])
    assert table["unused_mwh"]["run"] <= table["alone_unused_mwh"]["run"]


@pytest.mark.parametrize("seed", range(3))
def test_limits_that_are_series_hold_and_pumps_take_only_wind(tmp_path, seed):
    columns = gusty(3, seed) | {"limit": np.random.default_rng(seed).uniform(1, 7, 72).round(2), "least": [0.5] * 72}
    columns["price"] -= 40
    tariff = {"price": {"column": "price"}, "export_limit_mw": {"column": "limit"}}
    result = rollsim.run(study(tmp_path, [], columns=columns, minimum_delivery_mw={"column": "least"}, **tariff))
    farm, store, net = rows(result.assets, asset="farm"), rows(result.assets, asset="store"), net_mw(result).to_numpy()
    assert (net <= columns["limit"] + 1e-5).all()
    assert (store["consumption_mw"] <= farm["generation_mw"] + 1e-5).all()
    assert not (store["consumption_mw"] * store["generation_mw"]).any()
    cash = result.accounts["day_ahead_eur"] + result.accounts["imbalance_eur"]
    assert cash.to_numpy() == pytest.approx(net * columns["price"], abs=1e-3)
    assert result.offers["accepted_mw"].sum() == pytest.approx(result.accounts["day_ahead_mwh"].sum())


def test_a_hydro_plant_keeps_to_the_limit_and_pumps_only_wind(tmp_path):
    assets = {"farm": FARM, "dam": two_reservoirs({"initial_hm3": 2.5})}
    result = rollsim.run(study(tmp_path, [9.0] * 24 + [1.0] * 24, assets=assets), {"forecast.horizon_h": 48})
    farm, dam = rows(result.assets, asset="farm"), rows(result.assets, asset="dam")
    assert (net_mw(result) <= 6 + 1e-5).all()
    assert (dam["consumption_mw"] <= farm["generation_mw"] + 1e-5).all()
    assert dam["consumption_mw"].any()
    assert dam["generation_mw"].any()
    assert imbalance_hm3(rows(result.reservoirs, reservoir="upper"), 2.5) == pytest.approx(0, abs=1e-5)


def test_the_connection_overrules_a_strategy(tmp_path):
    class Reckless:
        def dispatch(self, view):
            return {"farm": 11.0, "store": -2.0 if view.times[0].hour < 12 else 2.0}

    result = rollsim.run(study(tmp_path, [0.5] * 6 + [9.0] * 12 + [5.0] * 6), {"agents.owner.strategy": Reckless})
    store = rows(result.assets, asset="store")
    assert store["consumption_mw"].tolist() == [0.5] * 6 + [2] * 6 + [0] * 12
    assert store["generation_mw"].tolist() == [0] * 18 + [1] * 6
    assert net_mw(result).tolist() == [0] * 6 + [6] * 18


def test_farms_that_are_run_apart_share_the_limit_and_the_dearer_gives_way(tmp_path):
    assets = {"dear": FARM | {"cost_eur_per_mwh": 5}, "cheap": FARM}
    result = rollsim.run(study(tmp_path, [4.0] * 24, assets=assets), {"agents.owner.operation": "separate"})
    assert result.assets.groupby("asset")["generation_mw"].mean().to_dict() == {"cheap": 4, "dear": 2}


def test_offers_are_ignored_with_a_note(tmp_path):
    result = rollsim.run(study(tmp_path, [3.0] * 24), {"agents.owner.strategy": lambda view: view.wind_forecast_mw})
    assert any("takes no offers" in note for note in result.summary["notes"])
    assert not rows(result.offers, order="1")["accepted_mw"].any()


def test_the_store_saves_water_for_a_minimum_delivery_at_night(tmp_path):
    result = rollsim.run(study(tmp_path, [3.0] * 23 + [0.0] * 10 + [3.0] * 15, minimum_delivery_mw=1))
    assert net_mw(result).min() == pytest.approx(1)
    figures = result.summary["tariff"]
    assert (figures["shortfall_mwh"], figures["alone_shortfall_mwh"], figures["extra_storage_mwh"]) == (0, 10, 0)


def test_a_minimum_out_of_reach_reports_what_it_needs_and_that_is_enough(tmp_path):
    given = study(tmp_path, [0.0] * 3 + [5.0] * 21 + [0.0] * 24, minimum_delivery_mw=1)
    result = rollsim.run(given)
    assert (result.summary["tariff"]["extra_storage_mwh"], result.summary["tariff"]["extra_initial_mwh"]) == (2, 3)
    assert any("2.00 MWh of extra reservoir" in note for note in result.summary["notes"])
    for changes, shortfall in (({}, 5), ({"assets.store.storage_mwh": 24, "assets.store.initial_mwh": 3}, 0)):
        foreseen = rollsim.compare(given, changes, workers=1).cases["perfect-foresight"]
        assert foreseen.summary["tariff"]["shortfall_mwh"] == shortfall


def test_a_fine_is_paid_on_the_shortfall(tmp_path):
    tariff = {"minimum_delivery_mw": 2, "shortfall_eur_per_mwh": 30}
    result = rollsim.run(study(tmp_path, [1.5] * 24, assets={"farm": FARM}, **tariff))
    assert profit(result) == pytest.approx(1.5 * (10 * 54 + 14 * 103.84) - 12 * 30)
    assert result.summary["tariff"]["alone_profit_eur"] == pytest.approx(profit(result))


@pytest.mark.parametrize(("column", "first_changed", "same_until"), [("farm", 60, 60), ("price", 72, 61)])
def test_nothing_unpublished_changes_a_decision(tmp_path, column, first_changed, same_until):
    """The fourth day's prices come at 13:00 on the third."""
    results = []
    for factor in (1, 0.1):
        columns = gusty(4)
        columns[column][first_changed:] *= factor
        results.append(rollsim.run(study(tmp_path, [], columns=columns, price={"column": "price"})).assets)
    assert results[0].iloc[: 2 * same_until].equals(results[1].iloc[: 2 * same_until])
    assert not results[0].equals(results[1])


def test_a_price_that_is_known_ahead_is_planned_on(tmp_path):
    columns = {"price": [50] * 24 + [200] * 12 + [50] * 84}
    given = study(tmp_path, [3.0] * 13 + [0.0] * 107, columns=columns, price={"column": "price"})
    given["end"] = date(2024, 1, 2)
    surprised, informed = (rollsim.run(given, {"market.tariff.price_is_known_ahead": known}) for known in (False, True))
    assert surprised.summary["tariff"]["gain_eur"] == 0
    assert informed.summary["tariff"]["gain_eur"] == pytest.approx(19.5 * 200 - 26 * 50)


def test_a_resumed_run_equals_an_unbroken_one(tmp_path, monkeypatch):
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "GRACE_S", float("inf"))
    given = study(tmp_path, [], columns=gusty(5), price={"column": "price"}, minimum_delivery_mw=3)
    with pytest.raises(KeyboardInterrupt):
        rollsim.run(given, out=tmp_path / "out", progress=stop)
    asked, dispatch = set(), rollsim.FeedIn.dispatch
    monkeypatch.setattr(rollsim.FeedIn, "dispatch", lambda self, view: asked.add(view.day.day) or dispatch(self, view))
    resumed = rollsim.run(given, out=tmp_path / "out", resume=True)
    assert asked == {4, 5}
    assert all(table.equals(resumed.tables[name]) for name, table in rollsim.run(given).tables.items())


def test_the_example_has_the_papers_monthly_factors():
    share = castronuovo()["farm_share"]
    assert share["2024-08"].mean() / share["2024-01"].mean() == pytest.approx(0.44, abs=1e-3)
    assert (share.index[-1].date(), share.max()) == (date(2024, 12, 31), 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"market.tariff.minimum_delivery_mw": 7}, r"minimum_delivery_mw is 7 at .* above export_limit_mw \(6\)"),
        ({"market.tariff.minimum_delivery_mw": {"column": "farm"}}, "is 8 at 2024-01-01 04:00 UTC, above export_limit"),
        ({"market.tariff.export_limit_mw": -1}, "market.tariff.export_limit_mw is -1"),
        ({"market.tariff.export_limit_mw": {"colum": "farm"}}, "export_limit_mw.colum is not a known key"),
        ({"market.tariff.export_limit_mw": {"column": "below"}}, "export_limit_mw is -1 at"),
        ({"agents.owner.operation": "separate"}, "pumps only from its own wind. Set it to joint"),
        ({"assets.gas": UNIT, "agents.owner.assets": ["farm", "store", "gas"]}, "assets.gas is thermal"),
        ({"assets.farm": None, "agents.owner.assets": ["store"]}, "no wind farm"),
        ({"agents.owner.assets": ["farm"], "agents.other.assets": ["store"]}, "Keep one agent"),
    ],
)
def test_bad_input_is_refused(tmp_path, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.check(study(tmp_path, [3.0] * 5 + [8.0] * 19, columns={"below": [-1] * 24}), changes)


def test_a_minimum_that_cannot_be_kept_throughout_is_kept_first_in_the_earliest_hours(tmp_path):
    """The water would earn more in the dear hours from 09:00."""
    assets = {"farm": FARM, "store": STORE | {"initial_mwh": 5}}
    result = rollsim.run(study(tmp_path, [0.0] * 24, assets=assets, minimum_delivery_mw=1))
    assert net_mw(result).tolist() == [1] * 5 + [0] * 19


def test_fines_that_the_first_filling_saves_are_flagged(tmp_path):
    assets = {"farm": FARM, "store": STORE | {"initial_mwh": 5}}
    given = study(tmp_path, [0.0] * 24, assets=assets, minimum_delivery_mw=1, shortfall_eur_per_mwh=500)
    assert any("and up to 2.5 kEUR of fines" in note for note in rollsim.compare(given, workers=1).summary["notes"])
