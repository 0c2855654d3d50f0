import subprocess
import sys
from datetime import date

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import rollsim
from rollsim.optimisation.compiled import CompiledModel
from tests.making import BATTERY, FARM, STORE, make_study, profit, reserve_market, rows, weather

MODES = ["offer", "setpoint"]
TWO_DAYS = {"end": "2024-01-02", "forecast.scenarios": 3}


@pytest.fixture
def study(tmp_path):
    return make_study(tmp_path, {"farm": FARM, "store": STORE}, weather(8), history=4)


def play(env, act, **reset):
    """The observations, the rewards and the result of an episode."""
    observations, rewards, info = [env.reset(**reset)[0]], [], {}
    while not info:
        observation, reward, is_over, is_cut_short, info = env.step(act(env))
        assert (is_over, is_cut_short) == (bool(info), False)
        observations.append(observation)
        rewards.append(reward)
    return observations, rewards, info["result"]


def at_random(env):
    return env.action_space.sample()


def idle(env):
    return np.zeros(env.action_space.shape)


def trade_the_spread(view):
    price = np.nan_to_num(view.price_forecast)
    return 0.9 * view.wind_forecast_mw + np.where(price > price.mean(), 8, -25)


class PumpAtNight:
    def dispatch(self, view):
        return {"store": -7.0 if view.times[0].hour < 6 else 3.0} if "store" in view.assets else {}


@pytest.mark.parametrize("mode", MODES)
def test_gymnasiums_own_check_passes_without_a_warning(study, mode):
    check_env(rollsim.make_env(study, mode=mode))


@pytest.mark.parametrize(
    ("example", "changes"),
    [("spain", {}), ("spain", {"market.intraday": True, "seed": 4}), ("auction", {"market.intraday": False})],
)
def test_replayed_offers_earn_the_strategys_profit_to_the_cent(example, changes):
    env = rollsim.make_env(example, TWO_DAYS | changes)
    _, rewards, result = play(env, lambda env: env.action_for(trade_the_spread(env.view)))
    run = rollsim.run(example, TWO_DAYS | changes | {"agents.owner.strategy": trade_the_spread})
    assert sum(rewards) == pytest.approx(profit(run), abs=0.005)
    assert profit(result) == pytest.approx(profit(run), abs=0.005)
    assert "The day-ahead offers of owner were a learner's actions." in result.summary["notes"]


@pytest.mark.parametrize("operation", ["joint", "separate", "netted"])
def test_replayed_setpoints_earn_the_strategys_profit_to_the_cent(study, operation):
    changes = {"agents.owner.operation": operation}
    env = rollsim.make_env(study, changes, mode="setpoint")
    _, rewards, _ = play(env, lambda env: env.action_for(PumpAtNight().dispatch(env.view)["store"]))
    accounts = rollsim.run(study, changes | {"agents.owner.strategy": PumpAtNight}).summary["accounts"]
    assert len(rewards) == 96
    assert sum(rewards) == pytest.approx(sum(each["profit_eur"] for each in accounts.values()), abs=0.005)


def test_a_day_is_rewarded_once_it_is_settled(tmp_path):
    columns = {"price": np.repeat([10, 20, 30, 40], 24), "farm": np.full(96, 15), "farm_forecast": np.full(96, 15)}
    env = rollsim.make_env(make_study(tmp_path, {"farm": FARM}, columns))
    assert play(env, lambda env: np.full(25, 0.5))[1] == pytest.approx([0, 3600, 7200, 10_800 + 14_400])


def test_an_action_is_a_share_of_the_rating_on_its_side(study):
    offers, setpoints = (rollsim.make_env(study, mode=mode) for mode in MODES)
    offers.reset()
    setpoints.reset()
    assert offers.action_for([42, 21, 0, -5, -10, 0] * 4).tolist() == [1, 0.5, 0, -0.5, -1, 0] * 4 + [0]
    assert setpoints.action_for(6).tolist() == [0.5]
    assert rollsim.make_env(study, {"agents.owner.operation": "joint-sell-only"}).action_space.low.min() == 0
    with pytest.raises(rollsim.InputError, match=r"Give \(24,\): one number of MW for each of view.times"):
        offers.action_for(21)
    with pytest.raises(rollsim.InputError, match="for each store, in the order store"):
        setpoints.action_for({"store": 6})


def test_an_action_beyond_the_rating_is_pointed_out_once(study, caplog):
    play(rollsim.make_env(study), lambda env: np.full(25, 20))
    assert caplog.text.count("An action is outside -1 to 1") == 1


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("day", "hours"), [(date(2024, 3, 30), 23), (date(2024, 10, 26), 25)])
def test_observations_have_one_shape_when_the_clocks_change(tmp_path, mode, day, hours):
    columns = {name: np.repeat(values[: 48 + hours], 4) for name, values in weather(4).items()}
    study = make_study(tmp_path, {"farm": FARM}, columns, first_day=day, minutes=15)
    changes = {"assets.store": STORE, "agents.owner.assets": ["farm", "store"], "agents.owner.operation": "separate"}
    env = rollsim.make_env(study, changes if mode == "setpoint" else {}, mode=mode)
    observations, rewards, _ = play(env, idle)
    assert all(each in env.observation_space for each in observations)
    if mode == "offer":
        assert [each["in_window"].sum() for each in observations] == [96, 4 * hours, 96, 0]
    else:
        assert len(rewards) == 4 * (48 + hours)


@pytest.mark.parametrize(("mode", "steps", "first_hour"), [("offer", 2, 108), ("setpoint", 10, 106)])
def test_observations_and_rewards_hold_nothing_unpublished(tmp_path, mode, steps, first_hour):
    """The second offer is made at noon on the first day, and the tenth set-point at 09:00."""

    def seen(columns):
        env = rollsim.make_env(make_study(tmp_path, {"farm": FARM, "store": STORE}, columns, history=4), mode=mode)
        observations, rewards, _ = play(env, idle)
        return np.concatenate(
            [*(values for each in observations[:steps] for values in each.values()), rewards[: steps - 1]]
        )

    spoilt = weather(7)
    spoilt["price"][120:], spoilt["farm"][first_hour:], spoilt["farm_forecast"][144:] = 999, 1, 2
    assert seen(spoilt).tolist() == seen(weather(7)).tolist()
    spoilt["price"][96:] = 999
    assert seen(spoilt).tolist() != seen(weather(7)).tolist()


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("spain", {}),
        ("auction", {"market.intraday": False}),
        ("portugal-tariff", {}),
        pytest.param("gran-canaria", {}, marks=pytest.mark.slow),
        pytest.param("reserve", {}, marks=pytest.mark.slow),
        pytest.param("hybrid", {}, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_reset_compiles_nothing_and_leaves_no_trace_of_the_episode_before(example, changes, monkeypatch):
    later = {"start": "2024-01-09", "end": "2024-01-09"}
    env, unused = (rollsim.make_env(example, TWO_DAYS | changes, mode="setpoint") for _ in range(2))
    _, rewards, expected = play(unused, idle, seed=7, options=later)
    play(env, idle, seed=1, options={"start": "2024-01-05", "end": "2024-01-05"})
    env.reset()
    env.step(at_random(env))
    monkeypatch.setattr(CompiledModel, "__init__", lambda *given: pytest.fail("A model was compiled."))
    _, again, result = play(env, idle, seed=7, options=later)
    assert again == rewards
    assert result.summary == expected.summary
    assert (result.summary["study"]["seed"], result.summary["study"]["start"]) == (7, "2024-01-09")


def test_episodes_take_the_studys_seed_until_one_is_given():
    env = rollsim.make_env("spain", {"end": "2024-01-01", "assets.store": None, "agents.owner.assets": ["farm"]})
    seeds = [play(env, idle, seed=seed)[2].summary["study"]["seed"] for seed in (None, None, 5, None, None, 5, None)]
    assert seeds[:3] == [1, 1, 5]
    assert len(set(seeds[2:5])) == 3
    assert seeds[5:] == seeds[2:4]


@pytest.mark.parametrize("mode", MODES)
def test_a_policy_earns_the_same_as_a_strategy(study, mode):
    env = rollsim.make_env(study, mode=mode)

    def policy(observation):
        return np.tanh((observation["price_forecast"] - 60) / 30)[: env.action_space.shape[0]]

    observation, total, is_over = env.reset()[0], 0.0, False
    while not is_over:
        observation, reward, is_over, *_ = env.step(policy(observation))
        total += reward
    assert profit(rollsim.run(study, {"agents.owner.strategy": env.strategy(policy)})) == pytest.approx(total)


@pytest.mark.parametrize("changes", [{"agents.owner.operation": "separate"}, {"data.period_minutes": 15}])
def test_a_policy_is_refused_for_other_plants_or_periods(study, changes):
    strategy = rollsim.make_env(study).strategy(lambda observation: np.ones(25))
    with pytest.raises(rollsim.RunError, match="the policy is for farm and store in periods of 60 minutes"):
        rollsim.run(study, changes | {"agents.owner.strategy": strategy})


def test_the_built_in_strategy_still_sells_band(tmp_path):
    study = make_study(tmp_path, {"battery": BATTERY | {"initial_mwh": 10}}, reserve_market(9), history=8)
    _, rewards, result = play(rollsim.make_env(study, {"market.afrr": True}), idle)
    assert result.summary["accounts"]["owner"]["reserve_eur"] > 0
    assert sum(rewards) == pytest.approx(profit(result))


def test_a_hydro_plant_takes_one_net_setpoint():
    day = rollsim.check("risk-week").summary["study"]["start"]
    changes = {"end": day, "agents.owner.strategy": "deterministic", "agents.owner.operation": "separate"}
    _, _, result = play(rollsim.make_env("risk-week", changes, mode="setpoint"), lambda env: [0.5])
    assert rows(result.assets, asset="hydro")["generation_mw"][0] > 0


@pytest.mark.parametrize(
    ("example", "changes", "options", "words"),
    [
        ("spain", {}, {"mode": "offers"}, "mode is offers. Did you mean offer"),
        ("spain", {}, {"agent": "ownr"}, "agent is ownr. Did you mean owner"),
        ("spain", {"agents.owner.operation": "netted"}, {}, "operation has each plant make its own offer"),
        ("spain", {"assets.store": None, "agents.owner.assets": ["farm"]}, {"mode": "setpoint"}, "owns no storage"),
        ("portugal-tariff", {}, {}, "market.kind is tariff, which takes no offers"),
        ("auction", {}, {"agent": "retailer"}, "is a demand, which has no rating"),
    ],
)
def test_a_decision_that_the_agent_does_not_have_is_refused(example, changes, options, words):
    with pytest.raises(rollsim.InputError, match=words):
        rollsim.make_env(example, TWO_DAYS | changes, **options)


def test_a_bad_action_is_refused_and_the_episode_goes_on(study):
    env = rollsim.make_env(study)
    with pytest.raises(ResetNeeded):
        env.step(idle(env))
    with pytest.raises(rollsim.InputError, match="options holds stop"):
        env.reset(options={"stop": "2024-01-06"})
    with pytest.raises(rollsim.InputError, match="end is 2025-01-06, but the data runs from"):
        env.reset(options={"end": "2025-01-06"})
    env.reset(options={"end": "2024-01-05"})
    for action, words in ((np.zeros(24), r"shape \(24,\). Give \(25,\)"), ([np.nan] * 25, "NaN"), ("x", "is 'x'")):
        with pytest.raises(rollsim.InputError, match=words):
            env.step(action)
    assert env.step(idle(env))[2]
    with pytest.raises(ResetNeeded):
        env.step(idle(env))


def test_gymnasium_makes_it_by_its_id(study):
    made = gymnasium.make("rollsim.env:rollsim/Study-v0", study=study, changes={"end": study["start"]})
    assert play(made, idle)[1] == play(rollsim.make_env(study, {"end": study["start"]}), idle)[1]


@pytest.mark.slow
def test_importing_rollsim_after_gymnasium_registers_the_id():
    script = "import gymnasium, rollsim; print(gymnasium.spec('rollsim/Study-v0').entry_point)"
    ended = subprocess.run([sys.executable, "-W", "error", "-c", script], capture_output=True, text=True, check=True)
    assert ended.stdout.strip() == "rollsim:make_env"


def test_without_gymnasium_it_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(rollsim.InputError, match=r"pip install \"\.\[env\]\""):
        rollsim.make_env()


@pytest.mark.years
def test_the_training_example_ranks_its_policy(monkeypatch):
    from examples import train_policy

    ranked = train_policy.main(steps=256).ranking["strategy"]
    assert set(ranked) == {"learned", "stochastic", "deterministic", "perfect-foresight"}
