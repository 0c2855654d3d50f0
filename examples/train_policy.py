"""Trains a small policy to offer a farm's output, and ranks it beside the built-in strategies on later days.

pip install ".[env]" stable-baselines3
python examples/train_policy.py
"""

from gymnasium.spaces import flatten
from gymnasium.wrappers import FlattenObservation
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import rollsim

STEPS = 20_000
FARM_ALONE = {"assets.store": None, "agents.owner.assets": ["farm"], "market.imbalance": "penalty"}
TRAINING = {"start": "2024-01-01", "end": "2024-08-31"}
TRIAL = {"start": "2024-09-01", "end": "2024-12-31"}


def main(steps: int = STEPS) -> rollsim.Result:
    env = rollsim.make_env("spain", FARM_ALONE | TRAINING)
    # A day is settled one step after its offer, so the learner need not look much further ahead than that.
    scaled = VecNormalize(DummyVecEnv([lambda: FlattenObservation(env)]), gamma=0.6)
    policy_settings = {"net_arch": [], "log_std_init": -2}
    model = PPO("MlpPolicy", scaled, gamma=0.6, n_steps=256, policy_kwargs=policy_settings, seed=0).learn(steps)
    space = env.observation_space

    def policy(observation: dict) -> object:
        return model.predict(scaled.normalize_obs(flatten(space, observation)), deterministic=True)[0]

    strategies = {"learned": env.strategy(policy), "stochastic": "stochastic", "deterministic": "deterministic"}
    return rollsim.compare("spain", FARM_ALONE | TRIAL, strategies=strategies, workers=1)


if __name__ == "__main__":
    print(main().ranking[["strategy", "profit_eur", "foresight_percent"]].to_string(index=False))
