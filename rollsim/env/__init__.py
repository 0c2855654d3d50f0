"""A study as a Gymnasium environment. Importing this registers it with Gymnasium, if that extra is installed."""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Literal

from rollsim.base.errors import InputError
from rollsim.studies.study import Source, load_study

if TYPE_CHECKING:
    from rollsim.env.environment import Environment

if find_spec("gymnasium"):
    from gymnasium.envs.registration import register

    register("rollsim/Study-v0", "rollsim:make_env")


def make_env(
    study: Source = "spain",
    changes: Mapping[str, Any] | None = None,
    *,
    mode: Literal["offer", "setpoint"] = "offer",
    agent: str | None = None,
) -> "Environment":
    """A Gymnasium environment in which a learner takes one of an agent's decisions, and its strategy all the others.

    In the mode `offer` a step is the day-ahead offer for a day. In `setpoint` it is the storage's net output for a
    period. `agent` is by default the only one, or the storage's owner. `changes` sets dotted study keys.
    """
    if find_spec("gymnasium") is None:
        raise InputError('make_env needs Gymnasium. Install the extra `env`: in a checkout, pip install ".[env]".')
    from rollsim.env.environment import Environment

    return Environment(load_study(study, changes), mode, agent)
