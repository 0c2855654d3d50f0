"""Perfect foresight: one solve of the whole run on what really happened, as a bound on any strategy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rollsim.agents.planner import Amend, bound, model_spec
from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.program import Plan, PortfolioProgram
from rollsim.agents.portfolio.term import BandInputs, MarketInputs, SolveInputs
from rollsim.agents.reserve import LEAST_PRICE, paying
from rollsim.agents.view import View
from rollsim.arrays import Floats, length
from rollsim.assets.asset import DIRECTIONS
from rollsim.markets.band import Band
from rollsim.markets.market import Market
from rollsim.markets.products import AFRR, DAY_AHEAD

_IMBALANCE_LOSS = 0.3
"""A share of the price. Were it the whole price, output above the trade would be curtailed though it is paid."""


class WholeRun(NamedTuple):
    """The whole run as one program on what really happened.

    The final level is valued as in the accounts, and target levels do not apply.
    """

    program: PortfolioProgram
    given: SolveInputs


class Foresight:
    """The strategy that solves the whole run at its first gate, and then trades and delivers that plan."""

    def __init__(self, whole_run: Callable[..., WholeRun], amend: Amend | None) -> None:
        self._whole_run, self._amend = whole_run, amend
        self._plan: Plan | None = None
        self._setpoints: dict[str, Floats] = {}
        self._band: dict[str, Floats] = {}

    def offer(self, view: View) -> Any:
        if self._plan is None:
            if self._amend:
                view.note("A sum that `amend` takes over model.periods spans the whole run, as one model was solved")
            program, given = self._whole_run(view, amend=bound(self._amend, view))
            self._plan = program.solve(given)
            self._setpoints = self._plan.setpoints()
        return self._trade(self._plan, slice(view.periods.start - view.run_start, view.periods.stop - view.run_start))

    def intraday(self, view: View) -> list[Any]:
        return []

    def continuous(self, view: View) -> list[Any]:
        return []

    def reserve(self, view: View) -> list[Band]:
        assert self._plan is not None
        periods = slice(view.periods.start - view.run_start, view.periods.stop - view.run_start)
        self._band = self._band or {name: self._plan.read(name, "band.offered_mw") for name in view.band_mw}
        return [
            Band(name, direction, mw[side, periods])
            for name, mw in self._band.items()
            for side, direction in enumerate(DIRECTIONS)
        ]

    def dispatch(self, view: View) -> dict[str, Any]:
        return {name: planned[view.now - view.run_start].tolist() for name, planned in self._setpoints.items()}

    def _trade(self, plan: Plan, periods: slice) -> Any:
        return plan.solution["trade_mw"][periods]


def traded_run(view: View, market: Market, amend: Callable[[Any], None] | None) -> WholeRun:
    """Of a portfolio that trades day-ahead and aFRR at the market's own prices."""
    run = market.data.run
    price, always = market.base_price(run), np.ones(length(run), dtype=bool)
    lengths = market.product_lengths(DAY_AHEAD, run)
    # Within a product, the wind moves and the trade cannot. That imbalance is left, at a loss.
    loss = np.where(np.greater(lengths, 1), np.maximum(1.0, _IMBALANCE_LOSS * np.abs(price)), 1e4)
    inputs = MarketInputs(
        in_plan=always,
        is_open=always,
        position_mw=0.0,
        price=price,
        trade_threshold=0.0,
        long_price=price - loss,
        short_price=price + loss,
        output_price=price,
        tax_rate=view.rules.charges.tax_rate(view.calendar, run),
    )
    spec = model_spec(view, length(run))._replace(periods_per_product=lengths)
    if spec.band:
        band = spec.band._replace(periods_per_product=market.product_lengths(AFRR, run), keeps_margin=False)
        spec = spec._replace(band=band)
    program = PortfolioProgram(view.assets, spec, view.compile, build_model, amend)
    given = as_it_happened(program, market, float(price.mean()), inputs)
    return WholeRun(program, given._replace(band=_true_band(view, market, price)))


def _true_band(view: View, market: Market, price: Floats) -> BandInputs | None:
    if (reserve := market.reserve) is None:
        return None
    run = market.data.run
    band_price, nothing = reserve.capacity_price[:, run], np.zeros((2, length(run)))
    most_mw = np.where(paying(band_price, LEAST_PRICE, view.rules.reserve), view.rules.reserve.most_mw, 0.0)
    premium = np.nan_to_num(reserve.energy_price[:, run] - price)
    return BandInputs(
        most_mw, dict.fromkeys(view.band_mw, nothing), band_price, nothing, reserve.share[:, run], premium
    )


def as_it_happened(
    program: PortfolioProgram, market: Market, water_value: float, inputs: MarketInputs | None = None
) -> SolveInputs:
    """The whole run as one scenario of the actual series."""
    run = market.data.run
    states = {name: asset.initial_state() for name, asset in program.assets.items()}
    series = {key: values[None, run] for key, values in market.actual.items()}
    price = np.full(length(run), np.nan) if inputs is None else inputs.output_price
    rooms = market.grid.room(program.assets, run, lambda key: market.actual[key][run], lambda: price)
    always, day = np.ones(length(run), dtype=bool), market.calendar.days_from(run.start, length(run))
    return SolveInputs(states, always, series, water_value, market=inputs, day=day, connections=rooms)
