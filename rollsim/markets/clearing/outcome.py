"""The shares and prices that follow once it is settled which conditional orders are accepted."""

from dataclasses import dataclass

import numpy as np

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.markets.clearing.curves import MONEY_TOLERANCE, Conditions, Curves
from rollsim.optimisation.highs import minimise


@dataclass(frozen=True)
class Outcome:
    """The best trades of one selection. Supply meets demand from level `low` to level `high` of each period."""

    accepted: Flags
    shares: Floats
    low: Integers
    high: Integers
    welfare: float


def best_outcome(curves: Curves, orders: Conditions, accepted: Flags) -> Outcome | None:
    """None if the selection cannot be balanced. Some of its orders may be at a loss."""
    shares = accepted.astype(float) if (orders.least_share[accepted] == 1).all() else _shares(curves, orders, accepted)
    if shares is None or not curves.can_balance(shares, shares):
        return None
    low, high = curves.lowest_level(shares[None])[0], curves.highest_level(shares[None])[0]
    return Outcome(accepted, shares, low, high, float(curves.surplus(low) @ shares))


def fair_prices(curves: Curves, outcome: Outcome, wanted: Floats) -> Floats | None:
    """The clearing prices nearest to `wanted` at which no order loses, or None if there are none.

    A block accepted in part must break even exactly, as a simple step at the margin does.
    """
    low, high = curves.price[outcome.low], curves.price[outcome.high]
    watched = np.flatnonzero(outcome.accepted)[1:]
    surplus = curves.surplus_at(wanted)[watched]
    most = np.where(outcome.shares[watched] < 1, 0, np.inf)
    unfair = (surplus < -MONEY_TOLERANCE) | (surplus > most + MONEY_TOLERANCE)
    if not unfair.any():
        return wanted
    free = np.flatnonzero(low < high)
    mw = curves.mw[outcome.low[free]][:, watched].T
    movable = mw.any(axis=1)
    if (unfair & ~movable).any():
        return None
    # The columns are each price's rise, each price's fall, and the largest move, which is kept small first.
    count, mw = len(free), mw[movable]
    moves = minimise(
        np.append(np.ones(2 * count), 1000.0 * count),
        (np.zeros(2 * count + 1), np.concatenate([(high - wanted)[free], (wanted - low)[free], [np.inf]])),
        np.block([[mw, -mw, np.zeros((len(mw), 1))], [-np.eye(count), -np.eye(count), np.ones((count, 1))]]),
        (np.append(-surplus[movable], np.zeros(count)), np.append((most - surplus)[movable], np.full(count, np.inf))),
    )
    if moves is None:
        return None
    prices = wanted.copy()
    prices[free] += moves[:count] - moves[count:-1]
    return np.clip(prices, low, high)


def _shares(curves: Curves, orders: Conditions, accepted: Flags) -> Floats | None:
    """The best shares of the blocks that may be cut: a linear program over the levels that their shares can reach."""
    least, whole = accepted * orders.least_share, accepted.astype(float)
    low = curves.lowest_level(np.where(orders.sells, whole, least)[None])[0]
    high = curves.highest_level(np.where(orders.sells, least, whole)[None])[0]
    blocks, others = np.flatnonzero(least < whole), np.where(least < whole, 0, whole)

    supply = curves.mw @ others
    below = np.roll(supply, 1)
    below[curves.floor] = curves.least_mw @ others
    number = np.arange(len(supply))
    levels = np.flatnonzero((number >= low[curves.period]) & (number <= high[curves.period]))
    block_mw = curves.least_mw[:, blocks]
    block_cost = curves.price[low] @ block_mw - curves.surplus(low)[blocks]
    solution = minimise(
        np.append(block_cost, curves.price[levels]),
        (np.append(least[blocks], np.zeros(len(levels))), np.append(whole[blocks], (supply - below)[levels])),
        np.hstack([block_mw, curves.period[levels] == np.arange(len(low))[:, None]]),
        (-below[low], -below[low]),
    )
    if solution is None:
        return None
    others[blocks] = np.where(solution[: len(blocks)] > 1 - 1e-12, 1, np.maximum(solution[: len(blocks)], 0))
    return others
