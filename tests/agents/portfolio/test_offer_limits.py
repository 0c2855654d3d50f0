import numpy as np
import pytest

import rollsim
from rollsim.agents.portfolio.offer_limits import choose_offer_limits
from rollsim.agents.settings import AgentSettings
from rollsim.assets.inflexible import Wind
from rollsim.assets.pumped_storage import PumpedStorage
from tests.making import FARM, STORE, make_study, profit, rows, weather


def connected(folder, assets, **connection):
    study = make_study(folder, assets, weather(13), history=10)
    study["agents"]["owner"]["connection"] = connection
    return study


def test_offer_limits_are_weighted_quantiles_of_the_wind():
    assets = {"farm": Wind(**FARM), "store": PumpedStorage(**STORE)}
    agent = AgentSettings(assets=list(assets), connection={})
    wind = np.array([[10.0, 4], [20, 3], [30, 2], [25, 1]])
    limits = choose_offer_limits(agent, assets, {"farm.output": wind}, np.array([0.1, 0.2, 0.3, 0.4]))
    assert limits.tolist() == [[20, 1], [30, 3]]


class Recording(rollsim.Stochastic):
    """Notes each period's offer limits, as the extremes of the day-ahead scenarios."""

    def offer(self, view):
        wind = view.over(view.plan_periods).scenarios().series["farm.output"][:, : len(view.times)]
        view.note(" ".join(map(str, ["limits", *wind.min(axis=0), *wind.max(axis=0), "end"])))
        return super().offer(view)


def test_a_run_keeps_to_the_limits_of_the_day_ahead_gate(tmp_path):
    study = connected(tmp_path, {"farm": FARM, "store": STORE}, lower_quantile=0, upper_quantile=1)
    study["agents"]["owner"]["strategy"] = Recording
    result = rollsim.run(study)
    days = [note.split()[1:49] for note in result.summary["notes"] if note.startswith("limits")]
    lower, upper = np.hstack(np.array(days, dtype=float).reshape(3, 2, 24))
    farm, store = (rows(result.assets, asset=name) for name in ("farm", "store"))
    sold = result.accounts["day_ahead_mwh"]
    excess, shortfall = (farm["available_mw"] - upper).clip(lower=0), (lower - farm["available_mw"]).clip(lower=0)
    assert (store["consumption_mw"] <= excess + 1e-5)[sold > 1e-5].all()
    assert (store["generation_mw"] <= sold + shortfall + 1e-5)[sold > 1e-5].all()
    assert (farm["generation_mw"] <= store["consumption_mw"] + 1e-5)[sold < -1e-5].all()
    assert store["consumption_mw"].sum() > 10

    del study["agents"]["owner"]["connection"]
    free = rollsim.run(study)
    pumped = rows(free.assets, asset="store")["consumption_mw"]
    assert (pumped > excess + 1)[free.accounts["day_ahead_mwh"] > 1].any()


def test_plants_that_run_apart_have_no_connection(tmp_path):
    study = connected(tmp_path, {"farm": FARM, "store": STORE})
    study["agents"]["owner"]["operation"] = "separate"
    with_key = profit(rollsim.run(study), "owner/store")
    del study["agents"]["owner"]["connection"]
    assert with_key == profit(rollsim.run(study), "owner/store")


def test_a_connection_needs_wind_and_storage(tmp_path):
    with pytest.raises(rollsim.InputError, match=r"agents\.owner\.connection joins wind to storage.* owns farm\."):
        rollsim.run(connected(tmp_path, {"farm": FARM}))


def test_limits_in_the_wrong_order_are_refused(tmp_path):
    with pytest.raises(rollsim.InputError, match=r"connection\.lower_quantile is 0\.9, above upper_quantile"):
        rollsim.run(connected(tmp_path, {"farm": FARM, "store": STORE}, lower_quantile=0.9))
