import pytest

import rollsim
from rollsim.assets.hydro import Hydro
from rollsim.assets.hydro.sizing import HydroSizing
from rollsim.assets.roles import Ratings
from tests.assets.hydro.plants import HOUR_HM3, two_reservoirs
from tests.making import rows
from tests.solving import deliveries
from tests.studies.sizing.studies import RATINGS, arbitrage, best, bottleneck, ratings

TURBINE = {"min_flow_m3s": 0.2, "blocks_m3s": [0.8], "curves": [{"min_mw": 0.2, "slopes_mw_per_m3s": [1]}]}
PUMP = {"min_flow_m3s": 0.25, "blocks_m3s": [0.5], "curves": [{"min_mw": 0.4, "slopes_mw_per_m3s": [1.2]}]}
UPPER = {"max_hm3": 10 * HOUR_HM3, "initial_hm3": 0, "delay_h": 0, "turbine": TURBINE, "pump": PUMP}
"""1 MW each way and 10 MWh, with a round trip of 75% at full load."""


def test_a_scaled_plant_keeps_its_efficiency_at_each_share_of_load_and_of_volume():
    store = HydroSizing("dam", Hydro(**two_reservoirs({"pump": PUMP | {"min_flow_m3s": 0.4}})))
    pump_mw, turbine_mw, storage_mwh = store.plant.ratings
    assert store.plant.ratings == pytest.approx((1, 28.62, 3 / HOUR_HM3 * 15.12 / 17))
    plant = store.at(Ratings(3 * pump_mw, 2 * turbine_mw, 4 * storage_mwh))
    generating, pumping = deliveries(plant, [2 * 17.78, -3 * 0.7])
    assert generating.reservoirs["upper"]["turbine_m3s"] == pytest.approx(2 * 27)
    assert generating.cost_eur == pytest.approx(2 * (110 + 177.8))
    assert pumping.reservoirs["upper"]["pumped_in_m3s"] == pytest.approx(3 * 0.65)
    assert [each.max_hm3 for each in plant.reservoirs.values()] == pytest.approx([12, 4])
    assert [each.from_hm3 for each in plant.reservoirs["upper"].turbine.curves] == pytest.approx([None, 4, 8])


def test_the_best_plant_takes_just_the_wind_that_the_grid_refuses(tmp_path):
    changes = {"assets.store": two_reservoirs(UPPER, {"max_hm3": 50 * HOUR_HM3, "initial_hm3": 40 * HOUR_HM3})}
    result = rollsim.size(bottleneck(tmp_path, neighbours="none"), changes, workers=1)
    assert [best(result)[key] for key in RATINGS] == ratings(result, "optimum") == [3, 18 / 16, 18]
    assert best(result)["max_hm3"] == pytest.approx(18 * HOUR_HM3)
    assert best(result)["investment_eur"] == pytest.approx(3 * 400_000 + 18 / 16 * 500_000 + 2 * 18 * 3600)
    assert best(result)["recovered_eur_per_year"] == pytest.approx(366 * 18 * 80)
    assert rows(result.sizes, size="open ratings")["level_range_mwh"][0] == pytest.approx(18)
    assert any("lower keeps its size, so no more than 50.0 MWh" in note for note in result.summary["notes"])


def test_a_dam_without_a_pump_is_sized_for_its_river(tmp_path):
    """A day's 24 MWh of inflow are sold in its 16 dear hours, and the 8 cheap ones fill the reservoir."""
    lake = {"max_hm3": 10 * HOUR_HM3, "initial_hm3": 0, "inflow_m3s": 1, "turbine": TURBINE}
    changes = {"assets.store": {"kind": "hydro", "reservoirs": {"lake": lake}}, "forecast.scenarios": 1}
    result = rollsim.size(arbitrage(tmp_path, size={"neighbours": "none"}), changes, workers=1)
    assert ratings(result, "optimum") == [0, 1.5, 8]


def test_a_pump_that_is_forced_on_a_plant_with_no_turbine_earns_nothing(tmp_path):
    size = {"min_pump_mw": 2, "max_pump_mw": 2, "neighbours": "none"}
    changes = {"assets.store": two_reservoirs(UPPER), "forecast.scenarios": 1}
    result = rollsim.size(arbitrage(tmp_path, low=90, size=size), changes, workers=1)
    assert [best(result)[key] for key in [*RATINGS, "npv_eur"]] == [2, 0, 0, -800_000]


@pytest.mark.parametrize(
    ("upper", "lower", "message"),
    [
        ({}, {"turbine": TURBINE}, "assets.store has turbines at upper and lower.* a hydro asset of its own"),
        ({"max_hm3": 0}, {}, "assets.store.reservoirs.upper.max_hm3 equals min_hm3"),
        ({"pump": None}, {}, "size.max_pump_mw is set.* Add assets.store.reservoirs.upper.pump"),
    ],
)
def test_what_cannot_be_sized_is_refused(tmp_path, upper, lower, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.size(bottleneck(tmp_path, max_pump_mw=5), {"assets.store": two_reservoirs(UPPER | upper, lower)})
