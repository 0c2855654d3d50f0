"""What a plant of the user's own must get right before it is run, as a slip would give wrong money and no error."""

import inspect
from difflib import get_close_matches

import numpy as np

from rollsim.agents.portfolio.plants import Plants
from rollsim.agents.portfolio.term import ModelSpec
from rollsim.assets.asset import Asset
from rollsim.assets.investment import UnitCosts
from rollsim.assets.roles import Load, Ratings, Renewable, Storage
from rollsim.base import plugins
from rollsim.base.errors import InputError
from rollsim.optimisation.modelling import pyo


def check_own_plant(name: str, asset: Asset, finance: UnitCosts) -> None:
    """Raises `InputError` if it is not what its role needs."""
    if plugins.is_built_in(type(asset)):
        return
    with plugins.blaming(f"assets.{name}: trying it out", InputError):
        fault = _misspelt_member(asset) or _fault_of_state(asset) or _fault_of_role(asset, finance) or _uncalled(asset)
        if fault:
            raise InputError(f"assets.{name}: {fault}")
    Plants({name: asset}, ModelSpec(scenarios=2, periods=3, period_h=1.0)).build(pyo.ConcreteModel())


def _misspelt_member(asset: Asset) -> str | None:
    role = _role_of(asset)
    own = {name for each in type(asset).__mro__ if each not in role.__mro__ for name in vars(each) if name[0] != "_"}
    left_out = {name for each in role.__mro__ if plugins.is_built_in(each) for name in vars(each)} - own
    for name in sorted(own - set(dir(role))):
        if meant := get_close_matches(name, left_out, n=1, cutoff=0.85):
            return f"its class has {name}, which is never used. Did you mean {meant[0]}? Else rename it."
    return None


def _uncalled(asset: Asset) -> str | None:
    """A method where the role has a property."""
    for name, _ in inspect.getmembers(_role_of(asset), lambda each: isinstance(each, property)):
        if inspect.isfunction(getattr(type(asset), name)):
            return f"its {name} is a method. Put @property above it."
    return None


def _role_of(asset: Asset) -> type:
    return next(each for each in type(asset).__mro__ if plugins.is_built_in(each))


def _fault_of_state(asset: Asset) -> str | None:
    state = asset.initial_state()
    if state is None or (isinstance(state, tuple) and not any(isinstance(each, np.ndarray) for each in state)):
        return None
    return f"its initial state is {state!r:.60}. Make it a named tuple, with no arrays in it."


def _fault_of_role(asset: Asset, finance: UnitCosts) -> str | None:
    if isinstance(asset, Storage):
        return _fault_of_store(asset, finance)
    if not isinstance(asset, Renewable | Load):
        return None
    key, mw = ("output", asset.capacity_mw) if isinstance(asset, Renewable) else ("load", 10.0)
    delivered = abs(asset.deliver(asset.initial_state(), mw, dict.fromkeys(asset.series(), mw), 1.0).net_mw)
    if np.isclose(delivered, mw):
        return None
    return (
        f"its physics gives {delivered:g} MW where its {key} is {mw:g}. Offers and dispatch take that series for the "
        "plant's own MW, so put any loss or limit into the series, as with its scale."
    )


def _fault_of_store(store: Storage, finance: UnitCosts) -> str | None:
    if not isinstance(store.ratings, Ratings):
        return f"its ratings are {store.ratings!r:.40}. Make that a property that gives a rollsim.Ratings."
    for member in ("generation_per_level", "generation_cost_eur_per_mwh"):
        if not isinstance(value := getattr(store, member), int | float):
            return f"its {member} is {value!r:.40}. Make that a property that gives a number."
    store.stored_mwh(store.initial_state())
    cost_eur = store.cost_to_build_eur(store.ratings, finance)
    if any(store.ratings) and not (isinstance(cost_eur, int | float) and 0 < cost_eur < np.inf):
        return f"its cost_to_build_eur gives {cost_eur!r:.40}. Return the investment in EUR, above zero."
    return None
