"""Perfect foresight: the best plan for the whole run on what really happened, as a bound on any strategy."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from rollsim.agents.horizon import ForeseenHorizon, imbalance_penalty
from rollsim.agents.planner import Amend, amend_with_view, daily_model
from rollsim.agents.portfolio.program import Plan, PortfolioProgram
from rollsim.agents.portfolio.term import SolveInputs
from rollsim.agents.view import View, products_in
from rollsim.assets.asset import TOLERANCE
from rollsim.assets.roles import Storage, moves_freely, with_role
from rollsim.base.arrays import Floats, length
from rollsim.markets.market import Market
from rollsim.markets.product import Shortcut

_IMBALANCE_LOSS = 0.3
"""A share of the price. Were it the whole price, output above the trade would be curtailed though it is paid."""
_WINDOW_DAYS = 21
_WINDOW_GAP = 5e-4
"""A window's only integers are the stores' modes. Proving a smaller gap can take a hundred times as long."""


class WholeRun(NamedTuple):
    """The whole run as one program on what really happened.

    The final level is valued as in the accounts, and target levels do not apply.
    """

    program: PortfolioProgram
    given: SolveInputs


class Part(NamedTuple):
    """A stretch of the run under perfect foresight: a plan, and the periods of its model that are carried out."""

    plan: Plan
    kept: slice = slice(None)


class Foresight:
    """The strategy that plans the whole run at its first gate, and then trades and delivers that plan."""

    def __init__(self, parts: Callable[..., Iterable[Part]], amend: Amend | None) -> None:
        self._find_parts, self._amend = parts, amend
        self._parts: list[Part] = []
        self._setpoints: dict[str, Floats] = {}
        self._joined = cache(self._join)

    def bid(self, view: View) -> Any:
        """Return what the plan trades at this gate, in the product's own form."""
        self._plan(view)
        periods = slice(view.periods.start - view.run_start, view.periods.stop - view.run_start)
        return products_in(view).at(view.market).foreseen_offer(view, lambda *name: self._joined(*name)[..., periods])

    def dispatch(self, view: View) -> dict[str, Any]:
        return {name: planned[view.now - view.run_start].tolist() for name, planned in self._setpoints.items()}

    def _plan(self, view: View) -> None:
        if self._parts:
            return
        if self._amend:
            view.note("A sum that `amend` takes over model.periods spans the whole run, as one model was solved")
        self._parts = list(self._find_parts(view, amend=amend_with_view(self._amend, view)))
        planned = [(plan.setpoints(), kept) for plan, kept in self._parts]
        self._setpoints = {name: np.concatenate([mw[name][kept] for mw, kept in planned]) for name in planned[0][0]}

    def _join(self, component: str, asset: str | None = None) -> Floats:
        """Read a component of the plan over the whole run."""
        read = (
            (plan.read(asset, component) if asset else plan.solution[component], kept) for plan, kept in self._parts
        )
        return np.concatenate([values[..., kept] for values, kept in read], axis=-1)


def traded_run(view: View, market: Market, amend: Callable[[Any], None] | None) -> WholeRun:
    """Pose the whole run for a portfolio that trades at the market's own prices."""
    make = partial(PortfolioProgram, view.assets, compile_model=view.compile, amend=amend)
    return _posed(ForeseenHorizon(view, market), market, make)


def suits_windows(view: View, market: Market) -> bool:
    """Return whether the run is long, and nothing but its stores' levels ties one day to the next."""
    is_long = length(market.data.run) > 2 * view.calendar.count(24 * _WINDOW_DAYS)
    is_allowed = not view.solver.full_detail and market.products.allow(Shortcut.FORESIGHT_IN_WINDOWS, view.assets)
    return is_long and is_allowed and all(map(moves_freely, view.assets.values()))


def in_windows(view: View, market: Market) -> Iterator[Part]:
    """Find the optimum of `traded_run`, a few weeks at a time.

    Each window is solved twice: as if the energy left at its end were worthless, and as if it were priceless. Up to a
    midnight at which both plans have the same levels, nothing that comes after the window can matter.
    """
    run, calendar, stores = market.data.run, view.calendar, with_role(view.assets, Storage)
    compiled = cache(partial(PortfolioProgram, view.assets, compile_model=view.compile, build=daily_model))
    states: Mapping[str, Any] = {name: market.grid.holders[name].initial_states[name] for name in view.assets}
    first, size = run.start, calendar.count(24 * _WINDOW_DAYS)
    priceless = imbalance_penalty(market.base_price(run))
    is_repaired = not view.solver.has_own_gap and market.products.allow(Shortcut.REPAIRED_MODES, view.assets)
    gap = _WINDOW_GAP if is_repaired else None
    while True:
        start = max(run.start, min(first, run.stop - size))
        window = slice(start, min(start + size, run.stop))
        program, given = _posed(ForeseenHorizon(view, market, window, first), market, compiled)
        given = given._replace(states=states)
        if window.stop == run.stop:
            yield Part(program.solve(given, gap=gap), slice(first - start, None))
            return
        plan = program.solve(given._replace(water_value=0.0), gap=gap)
        levels = {name: plan.read(name, "level_mwh")[0] for name in stores}
        agrees = np.ones(size, dtype=bool)
        if stores:
            other = program.solve(given._replace(water_value=priceless), gap=gap)
            agrees = np.all([np.abs(other.read(name, "level_mwh")[0] - levels[name]) < TOLERANCE for name in stores], 0)
        midnights = [t for t in calendar.day_starts.tolist() if start < t < window.stop and agrees[t - 1 - start]]
        if not midnights:
            size *= 2
            continue
        first = midnights[-1]
        yield Part(plan, slice(0, first - start))
        states = {
            **states,
            **{name: states[name]._replace(level_mwh=levels[name][first - 1 - start]) for name in stores},
        }


def _posed(horizon: ForeseenHorizon, market: Market, make: Callable[..., PortfolioProgram]) -> WholeRun:
    """Return the program that `make` gives for the horizon's spec, and its inputs at the market's own prices."""
    lengths, price = horizon.product_lengths(market.products.opening), market.base_price(horizon.periods)
    program = make(horizon.spec(periods_per_product=lengths))
    # Within a product, the wind moves and the trade cannot. That imbalance is left, at a loss.
    loss = np.where(np.greater(lengths, 1), np.maximum(1.0, _IMBALANCE_LOSS * np.abs(price)), 1e4)
    trading, mean_price = horizon.market(price, price - loss, price + loss), market.base_price(market.data.run).mean()
    return WholeRun(program, horizon.as_it_happened(program.assets, float(mean_price), trading))
