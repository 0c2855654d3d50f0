"""What the reserve products share on the agents' side: their gate, what plans assume of them, and their offers."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from typing import Any, ClassVar, NamedTuple

import numpy as np

from rollsim.agents.horizon import Horizon, covering_price, water_value
from rollsim.agents.portfolio.program import GatePlan
from rollsim.agents.portfolio.term import BandInputs, BandSpec, ModelSpec, SolveInputs
from rollsim.agents.view import View, about_reserve, activations, products_in
from rollsim.assets.asset import DIRECTIONS, DOWN, TOLERANCE, UP, Asset
from rollsim.assets.roles import Dispatchable, Storage
from rollsim.base.arrays import Flags, Floats, length
from rollsim.data.calendar import Calendar
from rollsim.forecasts.reserve import BandForecast
from rollsim.markets.band import Band, to_band_bids
from rollsim.markets.market import Market
from rollsim.markets.orders import Bid
from rollsim.markets.product import Gate
from rollsim.markets.reserve import ReserveBook, ReserveProduct
from rollsim.markets.settings import MarketSettings, ReserveSettings
from rollsim.products.recorded_reserve import RecordedReserve

LEAST_PRICE = 0.01
"""Band is not given away."""
_THRESHOLD_EUR = 0.5
"""What each MW of band must be expected to earn in an hour, before a plan counts on it."""
_CERTAIN_PENALTY = 1.8
"""Giving up band that is won counts for more than its penalty, as the risks that it would avert may not come."""
_RESULTS_AFTER_H = 0.5


class Outlook(NamedTuple):
    """What is known of one reserve over a horizon. Arrays end with an axis of the model's periods."""

    window: View
    """The horizon's view, whose `band_*` are about this reserve."""
    forecast: BandForecast
    """It is zero where there is none."""
    is_forecast: Flags
    is_open: Flags
    """Where its auction is still to come."""


class Reserve(ReserveProduct):
    """A reserve whose band is auctioned once a day, for each period of the next.

    A subclass gives its names, lines, period and `band_rules`. A replay reads the columns that `ReserveColumns` names.
    """

    has_own_block: ClassVar[bool] = True
    """Whether its components are in a block of its name, inside the model and inside each plant's `band`."""

    def open_book(self, market: Market) -> ReserveBook:
        return RecordedReserve(self, market)

    def concerns(self, assets: Mapping[str, Asset]) -> bool:
        return any(asset.band_machines for asset in assets.values())

    def ties(self, assets: Mapping[str, Asset]) -> Collection[str]:
        """Return the plants that share their agent's cap on band."""
        return [name for name, asset in assets.items() if asset.band_machines]

    def gates(self, day: date, settings: MarketSettings, calendar: Calendar) -> list[Gate]:
        """Return the one gate. If it falls inside a period it closes as that starts, so that nothing of it is seen."""
        gate_h = self.band_rules(settings).gate_h
        closes_h = 60 * gate_h // calendar.period_minutes * calendar.period_h - 24
        return [Gate(self, self.name, "", closes_h, gate_h - 24 + _RESULTS_AFTER_H, first_h=0)]

    def to_bids(self, offer: Any, portfolio: str, view: View) -> list[Bid]:
        return to_band_bids(offer, portfolio, view.assets, length(view.periods), view.periods_per_product)

    def default_offer(self, view: View, replan: Callable[[View], GatePlan]) -> list[Band]:
        """Plan again with the day-ahead prices and awards known, and offer the band of that plan."""
        if not view.band_mw:
            return []
        if np.isnan(sum(view.band_forecast)).any():
            view.note(f"{view.agent} had no past band prices and activations, so it offered no band")
            return []
        gate, offers = replan(view), []
        for name in view.band_mw:
            mw = gate.plan.read(name, self._offered)[:, gate.offered]
            least = self._least_price(view, energy_cost(view, name, gate.expected_mw(name)))
            offers += [Band(name, direction, mw[side], least[side]) for side, direction in enumerate(DIRECTIONS)]
        return offers

    def foreseen_offer(self, view: View, planned: Callable[..., Floats]) -> list[Band]:
        return [
            Band(name, direction, planned(self._offered, name)[side])
            for name in view.band_mw
            for side, direction in enumerate(DIRECTIONS)
        ]

    def add_terms(self, spec: ModelSpec, horizon: Horizon) -> ModelSpec:
        rules = self.band_rules(horizon.view.rules)
        own = BandSpec(self.name, rules.hold_h, rules.symmetric, horizon.product_lengths(self), self.has_own_block)
        return spec._replace(band=(*spec.band, own))

    def add_inputs(self, given: SolveInputs, horizon: Horizon) -> SolveInputs:
        window = about_reserve(horizon.window, self.name)
        forecast = horizon.pad(np.array(window.band_forecast))
        is_unknown, is_open = np.isnan(forecast), horizon.numbers >= window.band_until - window.periods.start
        is_forecast = np.asarray(~is_unknown.any(axis=0))
        outlook = Outlook(window, BandForecast(*np.where(is_unknown, 0.0, forecast)), is_forecast, is_open)
        return self._add_outlook(given, horizon, outlook)

    def add_foreseen_inputs(self, given: SolveInputs, horizon: Horizon, book: ReserveBook) -> SolveInputs:
        assert given.market
        rules, periods, nothing = self.band_rules(horizon.view.rules), horizon.periods, np.zeros((2, horizon.size))
        price = book.capacity_price[:, periods]
        most_mw = np.where(_is_paying(price, LEAST_PRICE, rules), rules.most_mw, 0.0)
        premium = np.nan_to_num(book.energy_price[:, periods] - given.market.price)
        own = BandInputs(most_mw, dict.fromkeys(book.bands, nothing), price, nothing, book.share[:, periods], premium)
        return given._replace(band={**given.band, self.name: own})

    def _add_outlook(self, given: SolveInputs, horizon: Horizon, outlook: Outlook) -> SolveInputs:
        window, (price, share, premium, _), is_forecast, is_open = outlook
        rules = self.band_rules(window.rules)
        own = BandInputs(
            most_mw=horizon.pad(window.most_band_mw) * is_open * _is_paying(price * is_forecast, _THRESHOLD_EUR, rules),
            won_mw={name: horizon.pad(mw) for name, mw in window.band_mw.items()},
            price=price - _THRESHOLD_EUR,
            penalty=_CERTAIN_PENALTY * (rules.penalty * price),
            share=share,
            premium=premium,
            error=window.activation_error,
            stated_penalty=rules.penalty * price,
            activations=activations(window),
        )
        return given._replace(band={**given.band, self.name: own})

    @property
    def _offered(self) -> str:
        return f"band.{self.name}.offered_mw" if self.has_own_block else "band.offered_mw"

    def _least_price(self, view: View, cost: Floats) -> Floats:
        """Return the price that covers what activation is expected to lose, by direction and period."""
        price, share, premium, _ = map(np.nan_to_num, view.band_forecast)
        loss = share * (cost - view.price_forecast - premium) * [[1], [-1]]
        if self.band_rules(view.rules).symmetric:  # Both are won or neither, so the dearer direction asks for both.
            is_dearer = price.argmax(axis=0) == [[UP], [DOWN]]
            return np.asarray(is_dearer * np.round(np.maximum(LEAST_PRICE, loss.sum(axis=0) - price.min(axis=0)), 2))
        return np.asarray(np.round(np.maximum(LEAST_PRICE, loss), 2))


def _is_paying(price: Floats, least: float, rules: ReserveSettings) -> Flags:
    """Return where band fetches that much, by direction and period. Symmetric band goes by its two prices' mean."""
    return np.broadcast_to(price.mean(axis=0) if rules.symmetric else price, price.shape) >= least


def energy_cost(view: View, name: str, scheduled_mw: Floats) -> Floats:
    """Return what an upward MWh costs the plant, and a downward one saves it, by direction and period.

    For a store that is the value of its water. It need be no worse than the price at which the store trades in that
    period, or could trade it back after the spread.
    """
    asset, price = view.assets[name], view.price_forecast
    if isinstance(asset, Dispatchable):
        cost = np.array([asset.marginal_cost(mw) for mw in scheduled_mw.tolist()])
        return np.tile(covering_price(view, asset, cost), (2, 1))
    if not isinstance(asset, Storage):
        return np.tile(price, (2, 1))
    spread = np.where(np.abs(scheduled_mw) > TOLERANCE, 0.0, trading_spread(view))
    value = water_value(view)
    return np.array([np.minimum(price + spread, value), np.maximum(price - spread, value)])


def trading_spread(view: View) -> float:
    """Return the cost of trading a MWh shortly before delivery. With no market for that, no gain repays it."""
    rolling = products_in(view).rolling
    return rolling.trade_threshold_eur(view.rules) if rolling else np.inf
