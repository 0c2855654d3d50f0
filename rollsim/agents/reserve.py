"""What the built-in plans assume of secondary reserve, and the least price of their band."""

import numpy as np

from rollsim.agents.portfolio.program import padded
from rollsim.agents.portfolio.term import BandInputs, BandSpec, MarginInputs
from rollsim.agents.view import View
from rollsim.assets.asset import DIRECTIONS, DOWN, TOLERANCE, UP
from rollsim.assets.roles import Dispatchable, Storage, with_role
from rollsim.base.arrays import Flags, Floats
from rollsim.markets.band import Band
from rollsim.markets.products import AFRR
from rollsim.markets.settings import ReserveSettings

LEAST_PRICE = 0.01
"""Band is not given away."""
_THRESHOLD_EUR = 0.5
"""What each MW of band must be expected to earn in an hour, before a plan counts on it."""
_MARGIN_H, _DRIFT = 1.4, 0.58
"""For each unit of the activation's error: the margin that two hours without a trade need, and the drift."""
_REACTION_H = 1.0
"""The hours that a store is given to answer a period's activation, which is the usual lead of a continuous trade."""
_USED_SHARE = 0.4
"""The share of the power kept back that is used to restore the level. A battery of four hours used about this much in
ten days of May 2023 and of October 2018."""
_RISK_OFFERED, _RISK_WON = 0.35, 0.25
"""Each MWh of the margin that is not free costs this share of a MW's penalty."""
_CERTAIN_PENALTY = 1.8
"""Giving up band that is won counts for more than its penalty, as the risks that it would avert may not come."""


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
    rules, size = window.rules, len(active)
    forecast = padded(np.array(window.band_forecast), size)
    is_forecast = ~np.isnan(forecast).any(axis=0)
    price, share, premium, surprise = np.where(np.isnan(forecast), 0.0, forecast)
    periods = window.periods.start + np.arange(size)
    is_open, penalty = periods >= window.band_until, rules.reserve.penalty * price
    imbalance_loss = np.mean(window.imbalance_losses(window.price_forecast), axis=0)
    restoring_cost = padded(np.nan_to_num(np.minimum(imbalance_loss, _spread(window))), size)
    margin = MarginInputs(
        hours=window.activation_error * _MARGIN_H * ((_REACTION_H + window.period_h) / 2) ** 0.75,
        drift_share=window.activation_error * _DRIFT * window.settings.band_caution,
        surprise=surprise,
        most_kept_mw=rules.reserve.most_mw * is_open,
        kept_price=_USED_SHARE * restoring_cost,
        risk_price=np.where(is_open, _RISK_OFFERED, _RISK_WON) * penalty,
    )
    return BandInputs(
        most_mw=padded(window.most_band_mw, size)
        * is_open
        * paying(price * is_forecast, _THRESHOLD_EUR, rules.reserve),
        won_mw={name: padded(mw, size) for name, mw in won.items()},
        price=price - _THRESHOLD_EUR,
        penalty=_CERTAIN_PENALTY * penalty,
        share=share,
        premium=premium,
        error=window.activation_error,
        margin=margin,
    )


def most_restoring_mw(view: View) -> float:
    """Return the imbalance with which stores may restore their level: the largest band that each has yet to hold."""
    won = view.over(slice(view.now, view.plan_periods.stop)).band_mw
    return float(np.sum([won[name].max(initial=0) for name in with_role(view.assets, Storage) if name in won]))


def restoring_penalty(price: Floats, long_price: Floats, short_price: Floats) -> Floats:
    """Return what a plan adds to the cost of that imbalance, long and then short, in EUR/MWh by period.

    A surplus then earns no more than the plan's lowest price, and a shortfall costs no less than its highest, so that
    neither serves for arbitrage.
    """
    return np.array([long_price - price.min(), price.max() - short_price]).clip(min=0)


def paying(price: Floats, least: float, rules: ReserveSettings) -> Flags:
    """By direction and period: whether band fetches that much. Symmetric band goes by the mean of its two prices."""
    return np.broadcast_to(price.mean(axis=0) if rules.symmetric else price, price.shape) >= least


def band_offers(view: View, asset: str, mw: Floats, energy_cost: Floats) -> list[Band]:
    """The least price covers what activation is expected to lose.

    `mw` and `energy_cost` are by direction and period. The latter is what an upward MWh costs, or a downward one saves.
    """
    price, share, premium, _ = map(np.nan_to_num, view.band_forecast)
    loss = share * (energy_cost - view.price_forecast - premium) * [[1], [-1]]
    least = np.round(np.maximum(LEAST_PRICE, loss), 2)
    if view.rules.reserve.symmetric:  # Both are won or neither, so the dearer direction asks for both.
        is_dearer = price.argmax(axis=0) == [[UP], [DOWN]]
        least = is_dearer * np.round(np.maximum(LEAST_PRICE, loss.sum(axis=0) - price.min(axis=0)), 2)
    return [Band(asset, direction, mw[side], least[side]) for side, direction in enumerate(DIRECTIONS)]


def energy_cost(view: View, name: str, scheduled_mw: Floats, water_value: float) -> Floats:
    """What an upward MWh costs the plant, and a downward one saves it, by direction and period.

    For a store that is the value of its water. It need be no worse than the price at which the store trades in that
    period, or could trade it back after the spread.
    """
    asset, price = view.assets[name], view.price_forecast
    if isinstance(asset, Dispatchable):
        charges = view.rules.charges
        cost = np.array([asset.marginal_cost(mw) for mw in scheduled_mw.tolist()])
        return np.tile(charges.price_covering(asset, cost, charges.tax_rate(view.calendar, view.periods)), (2, 1))
    if not isinstance(asset, Storage):
        return np.tile(price, (2, 1))
    spread = np.where(np.abs(scheduled_mw) > TOLERANCE, 0.0, _spread(view))
    return np.array([np.minimum(price + spread, water_value), np.maximum(price - spread, water_value)])


def _spread(view: View) -> float:
    """Return the cost of trading a MWh continuously. A market that is off is one that no gain repays."""
    return view.rules.continuous_spread_eur_per_mwh if view.rules.continuous else np.inf
