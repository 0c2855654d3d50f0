"""What the built-in plans assume of secondary reserve, and the least price of their band."""

import os

import numpy as np

from rollsim.agents.portfolio.program import padded
from rollsim.agents.portfolio.term import BandInputs, BandSpec
from rollsim.agents.view import View
from rollsim.arrays import Flags, Floats
from rollsim.assets.asset import DIRECTIONS, TOLERANCE
from rollsim.assets.roles import Storage
from rollsim.assets.thermal import Thermal
from rollsim.markets.band import Band
from rollsim.markets.products import AFRR, CONTINUOUS

P = lambda k, d: float(os.environ.get(k, d))
LEAST_PRICE = 0.01
"""Band is not given away."""
_THRESHOLD_EUR = 0.5
"""What each MW of band must be expected to earn in an hour, before a plan counts on it."""
_DRIFT, _EARLY_DRIFT, _EARLY_H = P("A", 0.3), P("B", 1.0), P("H", 2.0)
_RISK = P("R", 0.3)
_AVERSION = P("V", 1)


def band_spec(view: View) -> BandSpec | None:
    """None if the study has no aFRR, or the portfolio no plant that holds band."""
    if not (view.rules.afrr and view.band_mw):
        return None
    rules = view.rules.reserve
    return BandSpec(rules.hold_h, rules.symmetric, AFRR.period.periods_on(view.day, view.rules, view.calendar))


def band_inputs(window: View, active: Flags) -> BandInputs | None:
    """For a model that begins with the periods of that view."""
    if not (window.rules.afrr and (won := window.band_mw)):
        return None
    rules, size, forecast = window.rules, len(active), window.band_forecast
    price, share, premium = (padded(np.nan_to_num(each), size) for each in forecast)
    periods = window.periods.start + np.arange(size)
    is_forecast = padded(np.isfinite(sum(forecast)) * 1.0, size)
    on_offer = (periods >= window.band_until) * is_forecast * (price > _THRESHOLD_EUR)
    lead_h = np.maximum(0, np.arange(size) - active.argmax()) * window.period_h
    drift = window.activation_error * (_DRIFT + _EARLY_DRIFT * np.exp(-lead_h / _EARLY_H))
    if rules.continuous:
        can_trade = periods >= CONTINUOUS.first_open(window.now, rules, window.calendar)
    else:
        can_trade = periods >= window.calendar.periods_of(window.calendar.day_of(window.plan_periods.start)).stop
    penalty = _AVERSION * rules.reserve.penalty * price
    return BandInputs(
        most_mw=rules.reserve.most_mw * on_offer,
        won_mw={name: padded(mw, size) for name, mw in won.items()},
        price=price - _THRESHOLD_EUR,
        penalty=penalty,
        share=share,
        premium=premium,
        drift_share=np.minimum(drift, 1),
        most_kept_mw=rules.reserve.most_mw * can_trade,
        risk_price=_RISK * penalty.mean(axis=0),
    )


def band_offers(view: View, asset: str, mw: Floats, energy_cost: Floats, forgone: Floats | float = 0.0) -> list[Band]:
    """The least price covers what activation is expected to lose, and what the plant has `forgone` to hold the band.

    `mw` and `energy_cost` are by direction and period. The latter is what an upward MWh costs, or a downward one saves.
    """
    _, share, premium = map(np.nan_to_num, view.band_forecast)
    loss = share * (energy_cost - view.price_forecast - premium) * [[1], [-1]]
    least = np.round(np.maximum(LEAST_PRICE, loss + forgone), 2)
    return [Band(asset, direction, mw[side], least[side]) for side, direction in enumerate(DIRECTIONS)]


def energy_cost(view: View, name: str, scheduled_mw: Floats, water_value: float) -> Floats:
    """What an upward MWh costs the plant, and a downward one saves it, by direction and period.

    For a store that is the value of its water. It need be no worse than the price at which the store trades in that
    period, or could trade it back.
    """
    asset, price = view.assets[name], view.price_forecast
    if isinstance(asset, Thermal):
        charges = view.rules.charges
        cost = np.array([asset.marginal_cost(mw) for mw in scheduled_mw.tolist()])
        return np.tile(charges.price_covering(asset, cost, charges.tax_rate(view.calendar, view.periods)), (2, 1))
    if not isinstance(asset, Storage):
        return np.tile(price, (2, 1))
    trades = view.rules.continuous | (np.abs(scheduled_mw) > TOLERANCE)
    return np.where(trades, [np.minimum(price, water_value), np.maximum(price, water_value)], water_value)
