"""One portfolio and its strategy. Everything that a strategy returns or raises passes through here."""

import inspect
import logging
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np

from rollsim.agents.builtin import Stochastic, default_offer
from rollsim.agents.foresight import Foresight
from rollsim.agents.view import DISPATCH, AgentContext, View, each_reserve
from rollsim.base import plugins
from rollsim.base.errors import InputError, RunError, SolveError
from rollsim.markets.orders import MOST_MW, Bid
from rollsim.markets.product import Product, Products

AMEND_WITH_BAND = (
    "An `amend` binds only the expected activation, so real activation may break its limits. Give a limit on the level "
    "a priced slack, and add `band.reach_mw` to a limit on power."
)
_STATE_METHODS = "save_state", "restore_state"

_log = logging.getLogger("rollsim")


class Trader:
    """Asks one portfolio's strategy for its decisions, and checks them. The built-in one does what that leaves out."""

    needs_forecasts = True

    def __init__(self, context: AgentContext, strategy: Any, built_in: type[Stochastic]) -> None:
        self.context, self.portfolio, self.strategy = context, context.portfolio, strategy
        if isinstance(strategy, Stochastic) and not isinstance(strategy, built_in):
            raise InputError(
                f"agents.{self.portfolio.agent}.strategy extends the strategy of another kind of market. "
                f"Under market.kind = {context.market.kind}, extend rollsim.{built_in.__name__}."
            )
        self.built_in = strategy if isinstance(strategy, built_in) else built_in()
        self._built_in_class = built_in
        self._built_in_dispatch = partial(built_in.dispatch, self.built_in)
        self._decide = self._deciders(context.products)
        self.portfolio.own_reserves = [
            name for name in context.products.reserves if _has_own(strategy, str(context.products.at(name).decision))
        ]
        self._has_own_state = all(_has_own(strategy, name) for name in _STATE_METHODS)

    @property
    def can_save_state(self) -> bool:
        """A user's subclass inherits the built-in `save_state`, which knows nothing of what that subclass keeps."""
        return self._has_own_state or (self.strategy is self.built_in and plugins.is_built_in(type(self.strategy)))

    def save_state(self) -> list[Any]:
        own = self.strategy.save_state() if self._has_own_state else None
        return [self._built_in_class.save_state(self.built_in), own]

    def restore_state(self, state: list[Any]) -> None:
        self._built_in_class.restore_state(self.built_in, state[0])
        if self._has_own_state:
            with plugins.blaming(f"agents.{self.portfolio.agent}.strategy: its restore_state", RunError):
                self.strategy.restore_state(state[1])

    def bids(self, view: View) -> list[Bid]:
        return self.bids_from(self._decide[self.context.products.at(view.market).decision], view)

    def bids_from(self, decide: Callable[[View], Any], view: View) -> list[Bid]:
        """Return the checked offer of a function, which need not be the strategy's."""
        offer = self._call(decide, view)
        try:
            return self.context.products.at(view.market).to_bids(offer, self.portfolio.name, view)
        except ValueError as error:
            raise self._refusal(view, decide, str(error)) from None

    def setpoints(self, view: View) -> Mapping[str, Any]:
        decide = self._decide[DISPATCH]
        given = self._call(decide, view)
        try:
            setpoints = {name: self._setpoint(name, value) for name, value in ({} if given is None else given).items()}
        except AttributeError:
            raise self._refusal(view, decide, f"it is {given!r:.60}. Return the net MW by asset, as a dict.") from None
        except ValueError as error:
            raise self._refusal(view, decide, str(error)) from None
        if len(setpoints) < len(self.portfolio.assets):
            setpoints = self._call(self._built_in_dispatch, view) | setpoints
        return setpoints

    def _deciders(self, products: Products) -> dict[str | None, Callable[[View], Any]]:
        """Return who answers each decision: the strategy, or else the built-in one, or else the product itself."""
        strategy, decisions = self.strategy, _decisions(products.traded)
        otherwise = strategy.bid if isinstance(strategy, Foresight) else None
        deciders: dict[str | None, Callable[[View], Any]] = {}
        for name in decisions:
            built_in = otherwise or getattr(self.built_in, name, partial(default_offer, self.built_in))
            deciders[name] = getattr(strategy, name, built_in)
        standing = _decisions(product for product in products.traded if product.switch is None)
        if callable(strategy) and not any(hasattr(strategy, name) for name in standing):
            deciders[products.opening.decision] = strategy
        return deciders

    def _setpoint(self, name: str, value: Any) -> Any:
        if name not in self.portfolio.assets:
            owned = ", ".join(self.portfolio.assets)
            raise ValueError(f"it sets {name}, but it runs {owned}. Set only the assets in view.assets.")
        if type(value) is float and abs(value) <= MOST_MW:
            return value
        try:
            numbers = np.array(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            numbers = np.array(np.nan)
        is_one = numbers.size == 1
        if not (np.abs(numbers) <= MOST_MW).all() or (self.portfolio.assets[name].takes_net_setpoint and not is_one):
            raise ValueError(f"the set-point of {name} is {value!r:.60}. Give one finite number of MW, not NaN.")
        return numbers.item() if is_one else numbers.tolist()

    def _call(self, decide: Callable[[View], Any], view: View) -> Any:
        try:
            return decide(view)
        except MemoryError:
            raise
        except SolveError as error:
            hint = f" {AMEND_WITH_BAND}" if self.portfolio.is_constrained and each_reserve(view) else ""
            raise SolveError(f"{self._where(view)}: {error}.{hint}", error.model_lp) from error
        except RunError as error:
            raise RunError(f"{self._where(view)}: {error}") from error
        except (Exception, SystemExit) as error:
            failure = plugins.describe_failure(error, decide)
            raise RunError(f"{self._where(view)}: the strategy raised {failure}") from error

    def _refusal(self, view: View, decide: Callable[[View], Any], reason: str) -> RunError:
        place = plugins.describe_definition(decide)
        return RunError(f"{self._where(view)}: the strategy's answer is refused, as {reason}\n  {place}")

    def _where(self, view: View) -> str:
        at = view.calendar.label(view.periods.start)
        if view.market == DISPATCH:
            moment = f"dispatch at {at}"
        elif self.context.products.at(view.market) is self.context.products.rolling:
            moment = f"{view.market} offer for {at}"
        else:
            moment = f"{view.market} offer"
        return f"Agent {self.portfolio.name}, {view.day}, {moment}"


def instantiate(strategy: Any, key: str, products: Products) -> Any:
    """Create a portfolio's own strategy from a function, a class, or an instance, which is copied."""
    instance = plugins.fresh_instance(strategy, key)
    if not inspect.isroutine(instance):
        missing = [name for name in _decisions(products.traded) if not hasattr(instance, name)]
        for name in dir(type(instance)):
            if name[0] != "_" and (meant := get_close_matches(name, missing, n=1, cutoff=0.85)):
                raise InputError(f"{key} has {name}, which is never called. Did you mean {meant[0]}? Else rename it.")
        every = _decisions(products.listed.values())
        if not callable(instance) and not any(hasattr(instance, name) for name in every):
            raise InputError(f"{key} is neither a function nor a class with one of: {', '.join(every)}.")
        if _has_own(instance, "save_state") != _has_own(instance, "restore_state"):
            _log.warning(
                f"{key} has only one of save_state and restore_state, so its state is not saved. Add the other."
            )
    return instance


def _decisions(products: Iterable[Product]) -> list[str]:
    """Return the methods of a strategy that a market of those products may call."""
    return [*(product.decision for product in products if product.decision), DISPATCH]


def _has_own(strategy: Any, method: str) -> bool:
    return hasattr(strategy, method) and not plugins.is_built_in(getattr(strategy, method))
