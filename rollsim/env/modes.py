"""The decisions that a learner can take: what it sees of a view, and what its action means."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from rollsim.agents.portfolio.energy import net_range_mw
from rollsim.agents.portfolio.program import padded
from rollsim.agents.view import DISPATCH, View
from rollsim.assets.portfolio import Portfolio
from rollsim.assets.roles import Load, Storage, with_role
from rollsim.base.arrays import Floats, length
from rollsim.base.errors import InputError, RunError
from rollsim.markets.orders import MOST_MW
from rollsim.products import DAY_AHEAD
from rollsim.simulation.world import Decision
from rollsim.studies.study import Study

Observation: TypeAlias = dict[str, NDArray[np.float32]]
Policy: TypeAlias = Callable[[Observation], ArrayLike]

_WINDOW_H = 25
"""The longest day."""
_LARGEST_VALUE = 1e9


class Mode(ABC):
    """One kind of decision of one portfolio. It holds nothing of a run, so a strategy can take it to another."""

    market: ClassVar[str]
    """That of the views which are the learner's to answer."""
    decides: ClassVar[str]

    def __init__(self, study: Study, portfolios: list[Portfolio], periods_per_hour: int) -> None:
        self._window = _WINDOW_H * periods_per_hour
        portfolio = self._choose(study, portfolios)
        self.portfolio, self._assets = portfolio.name, list(portfolio.assets)
        self._stores, self._loads = (list(with_role(portfolio.assets, role)) for role in (Storage, Load))
        least, most = np.array(self._ranges_mw(portfolio), dtype=float).T
        self.action_space = spaces.Box(np.sign(least), np.sign(most), dtype=np.float64)
        # A side with no rating lies outside the space. It takes the other's scale, so that any MW has an action.
        either = np.maximum(np.maximum(most, -least), 1.0)
        self._give_mw, self._take_mw = np.where(most > 0, most, either), np.where(least < 0, -least, either)
        by_period = ["in_window", "price_forecast", "renewable_forecast_mw", "position_mw"]
        sizes = dict.fromkeys(by_period, self._window) | {"weekday": 1, "hour": 1, "stored_mwh": len(self._stores)}
        sizes["load_forecast_mw"] = self._window if self._loads else 0
        self.sizes = {name: size for name, size in sizes.items() if size}
        """Of each array of an observation."""
        self.observation_space: spaces.Space[Any] = spaces.Dict(
            {name: spaces.Box(-_LARGEST_VALUE, _LARGEST_VALUE, (size,)) for name, size in self.sizes.items()}
        )

    def observe(self, view: View) -> Observation:
        window = view.over(self._seen_periods(view))
        by_period = {
            "in_window": np.ones(length(window.periods)),
            "price_forecast": np.nan_to_num(window.price_forecast),
            "renewable_forecast_mw": window.renewable_forecast_mw,
            "load_forecast_mw": sum(
                (window.expect(f"{name}.load") for name in self._loads), np.zeros(length(window.periods))
            ),
            "position_mw": view.over(self._from_now(view)).position_mw,
        }
        seen: dict[str, Any] = {name: padded(values, self._window) for name, values in by_period.items()}
        seen["weekday"], seen["hour"] = [view.day.weekday()], [view.calendar.clock_hour[view.now]]
        seen["stored_mwh"] = [
            store.stored_mwh(view.states[name]) for name, store in with_role(view.assets, Storage).items()
        ]
        return {name: np.array(seen[name], dtype=np.float32) for name in self.sizes}

    def decide(self, policy: Policy, view: View) -> Floats:
        """The MW that a policy chooses, in a run of its own."""
        if list(view.assets) != self._assets or view.calendar.count(_WINDOW_H) != self._window:
            raise RunError(
                f"the policy is for {' and '.join(self._assets)} in periods of {60 * _WINDOW_H // self._window} "
                "minutes. Keep the environment's plants, operation and periods, as compare(strategies=...) does."
            )
        return self.to_mw(policy(self.observe(view)))

    def to_mw(self, action: ArrayLike) -> Floats:
        """Raises `InputError` for an action that cannot be carried out."""
        shares = _numbers("The action", action, len(self._give_mw), "an array like action_space.sample()")
        mw: Floats = shares * self._scale_mw(shares)
        if not (np.abs(mw) <= MOST_MW).all():
            raise InputError("The action holds NaN or a huge value. Give shares of the ratings, from -1 to 1.")
        return mw

    def to_action(self, mw: ArrayLike, view: View) -> Floats:
        count, each = self._wanted(view)
        values = padded(_numbers("mw", mw, count, f"one number of MW for each {each}"), len(self._give_mw))
        return np.asarray(values / self._scale_mw(values), dtype=float)

    def _scale_mw(self, signed: Floats) -> Floats:
        return np.asarray(np.where(signed > 0, self._give_mw, self._take_mw), dtype=float)

    def _from_now(self, view: View) -> slice:
        return slice(view.now, min(view.now + self._window, view.plan_periods.stop))

    @abstractmethod
    def answer(self, decision: Decision, mw: Floats) -> Any:
        """Return the bids or set-points that those MW stand for."""

    @abstractmethod
    def strategy(self, policy: Policy) -> Any:
        """One that takes this decision as the policy would in the environment."""

    @abstractmethod
    def _choose(self, study: Study, portfolios: list[Portfolio]) -> Portfolio:
        """Among the agent's. Raises `InputError` if the agent has no such decision to take."""

    @abstractmethod
    def _ranges_mw(self, portfolio: Portfolio) -> list[tuple[float, float]]:
        """The least and the most net MW, for each entry of an action."""

    @abstractmethod
    def _wanted(self, view: View) -> tuple[int, str]:
        """How many entries of an action count at that decision, and what each is for."""

    @abstractmethod
    def _seen_periods(self, view: View) -> slice: ...


class Offers(Mode):
    """The MW to sell at any price in each period of a day."""

    market = DAY_AHEAD.name
    decides = "day-ahead offers"

    def answer(self, decision: Decision, mw: Floats) -> Any:
        return decision.trader.bids_from(lambda view: mw[: length(view.periods)], decision.view)

    def strategy(self, policy: Policy) -> Any:
        return _Offering(self, policy)

    def _choose(self, study: Study, portfolios: list[Portfolio]) -> Portfolio:
        market, agent = study.settings.market, portfolios[0].agent
        if not market.regime.trades:
            raise InputError(f'market.kind is {market.kind}, which takes no offers. Use mode="setpoint".')
        if len(portfolios) > 1:
            raise InputError(f"agents.{agent}.operation has each plant make its own offer. Set it to joint.")
        if loads := list(with_role(portfolios[0].assets, Load)):
            raise InputError(
                f"assets.{loads[0]} is a demand, which has no rating for an offer to be a share of. "
                'Give it to another agent, or use mode="setpoint".'
            )
        return portfolios[0]

    def _ranges_mw(self, portfolio: Portfolio) -> list[tuple[float, float]]:
        return [net_range_mw(portfolio.assets, portfolio.sell_only)] * self._window

    def _wanted(self, view: View) -> tuple[int, str]:
        return length(view.periods), "of view.times"

    def _seen_periods(self, view: View) -> slice:
        return view.periods


class Setpoints(Mode):
    """The net MW of each store in one period."""

    market = DISPATCH
    decides = "storage's set-points"

    def answer(self, decision: Decision, mw: Floats) -> Any:
        return {**decision.ask(), **self.by_store(mw)}

    def by_store(self, mw: Floats) -> dict[str, float]:
        return dict(zip(self._stores, mw.tolist(), strict=True))

    def strategy(self, policy: Policy) -> Any:
        return _Dispatching(self, policy)

    def _choose(self, study: Study, portfolios: list[Portfolio]) -> Portfolio:
        storing, agent = [each for each in portfolios if with_role(each.assets, Storage)], portfolios[0].agent
        if not storing:
            raise InputError(f"agents.{agent} owns no storage to set. Add some, or name another agent.")
        if len(storing) > 1:
            raise InputError(f"agents.{agent}.operation runs its stores apart. Set it to joint.")
        return storing[0]

    def _ranges_mw(self, portfolio: Portfolio) -> list[tuple[float, float]]:
        return [portfolio.assets[name].range_mw for name in self._stores]

    def _wanted(self, view: View) -> tuple[int, str]:
        return len(self._stores), f"store, in the order {', '.join(self._stores)}"

    def _seen_periods(self, view: View) -> slice:
        return self._from_now(view)


@dataclass
class _Offering:
    mode: Offers
    policy: Policy

    def offer(self, view: View) -> Floats:
        return self.mode.decide(self.policy, view)[: length(view.periods)]


@dataclass
class _Dispatching:
    mode: Setpoints
    policy: Policy

    def dispatch(self, view: View) -> dict[str, float]:
        if not with_role(view.assets, Storage):
            return {}
        return self.mode.by_store(self.mode.decide(self.policy, view))


def _numbers(what: str, given: ArrayLike, count: int, wanted: str) -> Floats:
    try:
        values = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{what} is {given!r:.60}. Give {wanted}.") from None
    if values.shape != (count,):
        raise InputError(f"{what} has the shape {values.shape}. Give ({count},): {wanted}.")
    return values


MODES: dict[str, type[Mode]] = {"offer": Offers, "setpoint": Setpoints}
