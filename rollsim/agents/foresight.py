"""Perfect foresight: the best plan for the whole run on what really happened, as a bound on any strategy."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from rollsim.agents.planner import Amend, amend_with_view, daily_model, imbalance_penalty, model_spec
from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.program import Plan, PortfolioProgram
from rollsim.agents.portfolio.term import BandInputs, MarketInputs, ModelSpec, SolveInputs
from rollsim.agents.reserve import LEAST_PRICE, paying
from rollsim.agents.view import View
from rollsim.assets.asset import DIRECTIONS, TOLERANCE
from rollsim.assets.roles import Storage, moves_freely, with_role
from rollsim.base.arrays import Floats, length
from rollsim.markets.band import Band
from rollsim.markets.market import Market
from rollsim.markets.products import AFRR, DAY_AHEAD

_IMBALANCE_LOSS = 0.3
"""A share of the price. Were it the whole price, output above the trade would be curtailed though it is paid."""
_WINDOW_DAYS = 21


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

    def offer(self, view: View) -> Any:
        if not self._parts:
            if self._amend:
                view.note("A sum that `amend` takes over model.periods spans the whole run, as one model was solved")
            self._parts = list(self._find_parts(view, amend=amend_with_view(self._amend, view)))
            planned = [(plan.setpoints(), kept) for plan, kept in self._parts]
            self._setpoints = {name: np.concatenate([mw[name][kept] for mw, kept in planned]) for name in planned[0][0]}
        return self._trade(slice(view.periods.start - view.run_start, view.periods.stop - view.run_start))

    def intraday(self, view: View) -> list[Any]:
        return []

    def continuous(self, view: View) -> list[Any]:
        return []

    def reserve(self, view: View) -> list[Band]:
        periods = slice(view.periods.start - view.run_start, view.periods.stop - view.run_start)
        return [
            Band(name, direction, self._joined("band.offered_mw", name)[side, periods])
            for name in view.band_mw
            for side, direction in enumerate(DIRECTIONS)
        ]

    def dispatch(self, view: View) -> dict[str, Any]:
        return {name: planned[view.now - view.run_start].tolist() for name, planned in self._setpoints.items()}

    def _trade(self, periods: slice) -> Any:
        return self._joined("trade_mw")[periods]

    def _join(self, component: str, asset: str | None = None) -> Floats:
        """Over the whole run."""
        read = (
            (plan.read(asset, component) if asset else plan.solution[component], kept) for plan, kept in self._parts
        )
        return np.concatenate([values[..., kept] for values, kept in read], axis=-1)


def traded_run(view: View, market: Market, amend: Callable[[Any], None] | None) -> WholeRun:
    """Of a portfolio that trades day-ahead and aFRR at the market's own prices."""
    run = market.data.run
    program = PortfolioProgram(view.assets, _traded_spec(view, market, run), view.compile, build_model, amend)
    return WholeRun(program, _traded_inputs(view, market, program, run, run.start))


def suits_windows(view: View, market: Market) -> bool:
    """Whether the run is long, and nothing but its stores' levels ties one day to the next."""
    is_long = length(market.data.run) > 2 * view.calendar.count(24 * _WINDOW_DAYS)
    return is_long and not view.solver.full_detail and all(map(moves_freely, view.assets.values()))


def in_windows(view: View, market: Market) -> Iterator[Part]:
    """The optimum of `traded_run`, a few weeks at a time.

    Each window is solved twice: as if the energy left at its end were worthless, and as if it were priceless. Up to a
    midnight at which both plans have the same levels, nothing that comes after the window can matter.
    """
    run, calendar, stores = market.data.run, view.calendar, with_role(view.assets, Storage)
    compiled = cache(partial(PortfolioProgram, view.assets, compile_model=view.compile, build=daily_model))
    states: Mapping[str, Any] = {name: market.grid.holders[name].initial_states[name] for name in view.assets}
    first, size = run.start, calendar.count(24 * _WINDOW_DAYS)
    priceless = imbalance_penalty(market.base_price(run))
    while True:
        start = max(run.start, min(first, run.stop - size))
        window = slice(start, min(start + size, run.stop))
        program = compiled(_traded_spec(view, market, window))
        given = _traded_inputs(view, market, program, window, first)._replace(states=states)
        if window.stop == run.stop:
            yield Part(program.solve(given), slice(first - start, None))
            return
        plan = program.solve(given._replace(water_value=0.0))
        levels = {name: plan.read(name, "level_mwh")[0] for name in stores}
        agrees = np.ones(size, dtype=bool)
        if stores:
            other = program.solve(given._replace(water_value=priceless))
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


def _traded_spec(view: View, market: Market, periods: slice) -> ModelSpec:
    spec = model_spec(view, length(periods))._replace(periods_per_product=market.product_lengths(DAY_AHEAD, periods))
    if not spec.band:
        return spec
    return spec._replace(
        band=spec.band._replace(periods_per_product=market.product_lengths(AFRR, periods), keeps_margin=False)
    )


def _traded_inputs(view: View, market: Market, program: PortfolioProgram, periods: slice, first: int) -> SolveInputs:
    """For a model of those periods, which plans them from `first` on."""
    price, active = market.base_price(periods), np.arange(periods.start, periods.stop) >= first
    # Within a product, the wind moves and the trade cannot. That imbalance is left, at a loss.
    loss = np.where(
        np.greater(program.spec.periods_per_product, 1), np.maximum(1.0, _IMBALANCE_LOSS * np.abs(price)), 1e4
    )
    inputs = MarketInputs(
        in_plan=active,
        is_open=active,
        position_mw=0.0,
        price=price,
        trade_threshold=0.0,
        long_price=price - loss,
        short_price=price + loss,
        output_price=price,
        tax_rate=view.rules.charges.tax_rate(view.calendar, periods),
    )
    given = as_it_happened(program, market, float(market.base_price(market.data.run).mean()), inputs, periods)
    return given._replace(active=active, band=_true_band(view, market, periods, price))


def _true_band(view: View, market: Market, periods: slice, price: Floats) -> BandInputs | None:
    if (reserve := market.reserve) is None:
        return None
    band_price, nothing = reserve.capacity_price[:, periods], np.zeros((2, length(periods)))
    most_mw = np.where(paying(band_price, LEAST_PRICE, view.rules.reserve), view.rules.reserve.most_mw, 0.0)
    premium = np.nan_to_num(reserve.energy_price[:, periods] - price)
    return BandInputs(
        most_mw, dict.fromkeys(view.band_mw, nothing), band_price, nothing, reserve.share[:, periods], premium
    )


def as_it_happened(
    program: PortfolioProgram,
    market: Market,
    water_value: float,
    inputs: MarketInputs | None = None,
    periods: slice | None = None,
) -> SolveInputs:
    """The whole run, or those periods of it, as one scenario of the actual series."""
    run = periods or market.data.run
    begun = {name: holder.initial_states[name] for name, holder in market.grid.holders.items()}
    states = {name: begun.get(name, asset.initial_state()) for name, asset in program.assets.items()}
    series = {key: values[None, run] for key, values in market.actual.items()}
    price = np.full(length(run), np.nan) if inputs is None else inputs.output_price
    rooms = market.grid.room(program.assets, run, lambda key: market.actual[key][run], lambda: price)
    always, day = np.ones(length(run), dtype=bool), market.calendar.days_from(run.start, length(run))
    return SolveInputs(states, always, series, water_value, market=inputs, day=day, connections=rooms)
