from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.studies.sizing.pumped_storage import PumpedStore
from rollsim.studies.sizing.ratings import Bounds, Size, neighbours
from rollsim.studies.sizing.settings import SizeSettings

PLANT = PumpedStorage(pump_mw=10, turbine_mw=12, storage_mwh=80, initial_mwh=20, min_pump_mw=5, investment_eur=1e7)
STORE = PumpedStore("owner", "store", PLANT)


def test_levels_and_minimum_loads_keep_their_shares():
    assert STORE.at(Size(4, 3, 40)) == PumpedStorage(
        pump_mw=4, turbine_mw=3, storage_mwh=40, initial_mwh=10, min_pump_mw=2
    )


def test_the_default_bounds_reach_ten_times_the_plant():
    assert STORE.bounds(SizeSettings(max_turbine_mw=30)) == ((0, 0, 0), (100, 30, 800))


def test_zero_and_a_fixed_rating_are_no_bounds():
    bounds = Bounds(Size(0, 5, 10), Size(9, 5, 90))
    assert bounds.reached_by(Size(0, 5, 50)) == []
    assert bounds.reached_by(Size(9, 5, 10)) == ["size.max_pump_mw", "size.min_storage_mwh"]


def test_neighbours_stay_within_the_bounds():
    near = dict(neighbours(Size(8, 4, 80), Bounds(Size(0, 4, 0), Size(9, 20, 200)), SizeSettings()))
    assert len(near) == 8
    assert (near["plant +25%"], near["plant -25%"], near["storage -25%"]) == ((9, 5, 100), (6, 4, 60), (8, 4, 60))
