"""Chooses the scenarios of a gate's plan: many where they pay, and otherwise one."""

from collections.abc import Iterable, Mapping
from enum import Enum, auto

import numpy as np

from rollsim.agents.horizon import farm_break_evens
from rollsim.agents.settings import AgentSettings
from rollsim.agents.view import View, weather_paths
from rollsim.assets.asset import Asset
from rollsim.assets.roles import Renewable, moves_freely
from rollsim.base.arrays import Floats
from rollsim.forecasts.scenarios import Scenarios
from rollsim.forecasts.settings import ForecastSettings
from rollsim.markets.product import Products, Shortcut
from rollsim.optimisation.settings import SolverSettings

_LEAST_SHARE = 0.1
"""Wind, or a store that holds band, bears on the choice from this share of the rating of all the farms and loads."""


class OneScenario(Enum):
    """What stands in for the default number of scenarios."""

    FORECAST = auto()
    """The point forecast, where a store that holds band can trade each error away before delivery."""
    QUANTILE = auto()
    """The output at which a surplus and a shortfall cost the same, where the weather is solar."""


_NOTES = {
    OneScenario.FORECAST: "the point forecast, as its reserve is restored by continuous trading",
    OneScenario.QUANTILE: "the solar output at which a surplus and a shortfall cost the same",
}


def has_weather(assets: Mapping[str, Asset]) -> bool:
    return not all(asset.is_flexible for asset in assets.values())


def plans_on_scenarios(settings: AgentSettings, assets: Mapping[str, Asset], price_model: str) -> bool:
    """Return whether scenarios could lead to another offer than the point forecast does."""
    return has_weather(assets) or settings.bid_steps > 1 or settings.cvar_weight > 0 or price_model != "past-errors"


def has_rigid_pump(settings: AgentSettings, assets: Mapping[str, Asset], bid_steps: int) -> bool:
    """Return whether a portfolio that only sells must plan on the point forecast, for its minimum loads.

    A pump that runs in all scenarios or none would be held to the calmest one's wind. Bid curves and CVaR keep their
    scenarios, for the prices.
    """
    return bid_steps == 1 and not settings.cvar_weight and any(asset.takes_guide for asset in assets.values())


def choose_one_scenario(
    assets: Mapping[str, Asset],
    agent: AgentSettings,
    forecast: ForecastSettings,
    solver: SolverSettings,
    products: Products,
) -> OneScenario | None:
    """Return the one scenario that serves a portfolio with weather as well as many, unless the study asks for many."""
    if (
        forecast.asks_for_scenarios
        or solver.full_detail
        or agent.bid_steps > 1
        or agent.cvar_weight
        or agent.connection
    ):
        return None
    if not (has_weather(assets) and all(map(moves_freely, assets.values()))):
        return None
    if not products.allow(Shortcut.ONE_SCENARIO, assets):
        return None
    weather_mw = _rating_mw(asset for asset in assets.values() if not asset.is_flexible)
    holding_mw = _rating_mw(asset for asset in assets.values() if asset.band_machines)
    if products.rolling and products.reserves and holding_mw > _LEAST_SHARE * weather_mw:
        return OneScenario.FORECAST
    others = [asset for asset in assets.values() if not asset.is_flexible and not _is_solar(asset)]
    has_load = not all(isinstance(asset, Renewable) for asset in others)
    return OneScenario.QUANTILE if not has_load and _rating_mw(others) < _LEAST_SHARE * weather_mw else None


def one_scenario_of(window: View, choice: OneScenario) -> Scenarios:
    """Return that scenario over the view's periods, and tell the user of it."""
    window.note(
        f"{window.agent} planned its offers on one scenario: {_NOTES[choice]}. Set forecast.scenarios for more. "
        "It did so"
    )
    if choice is OneScenario.FORECAST:
        return window.scenarios(1)
    drawn, price = weather_paths(window), window.price_forecast
    long_loss, short_loss = window.imbalance_losses(known := np.nan_to_num(price))
    margin = known - np.min(np.broadcast_arrays(*farm_break_evens(window, known).values()), axis=0)
    long_loss = np.clip(margin, 0, long_loss)  # A surplus can be curtailed, which loses only its margin.
    return Scenarios(np.ones(1), price[None], _at_quantile(drawn, long_loss / (long_loss + short_loss)))


def _rating_mw(assets: Iterable[Asset]) -> float:
    return sum((max(asset.range_mw[1], -asset.range_mw[0]) for asset in assets), 0.0)


def _is_solar(asset: Asset) -> bool:
    return isinstance(asset, Renewable) and asset.follows_sun


def _at_quantile(series: Mapping[str, Floats], level: Floats) -> dict[str, Floats]:
    """Return each series where their sum stands at that quantile of equally likely paths, period by period."""
    order = np.argsort(np.sum([*series.values()], axis=0), axis=0, kind="stable")
    place, periods = np.clip(level * len(order) - 0.5, 0, len(order) - 1), np.arange(len(level))
    below = np.minimum(place.astype(int), len(order) - 2)
    lower, upper, share = order[below, periods], order[below + 1, periods], place - below
    return {key: ((1 - share) * mw[lower, periods] + share * mw[upper, periods])[None] for key, mw in series.items()}
