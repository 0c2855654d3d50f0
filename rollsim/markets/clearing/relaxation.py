"""The prices that would clear the auction if every order could be divided. They guide and bound the search."""

import numpy as np
from scipy import sparse

from rollsim.base.arrays import Floats
from rollsim.base.errors import SolveError
from rollsim.markets.clearing.conditions import Conditions
from rollsim.markets.clearing.curves import Curves
from rollsim.optimisation.highs import minimise


def divisible_prices(curves: Curves, orders: Conditions) -> Floats:
    """The prices at which the total surplus is least, when each group has its best order or none.

    The columns are the prices, the gain of each order in each period, and the surplus of each group.
    """
    periods, groups = len(curves.floor), len(orders.choices)
    unconditional = np.arange(orders.count) == 0
    low = curves.lowest_level(1.0 * (unconditional | orders.sells)[None])[0]
    high = curves.highest_level(1.0 * (unconditional | orders.buys)[None])[0]
    gain_column = periods + np.arange(periods * orders.count).reshape(periods, orders.count)
    first_group = periods + gain_column.size

    # A gain is convex in the price, so it is the largest of the lines through its bends.
    number = np.arange(len(curves.price))
    bends = (curves.mw != np.roll(curves.mw, 1, axis=0)) & (number < high[curves.period])[:, None]
    bends[number < low[curves.period]] = False
    bends[low] = True
    level, order = np.nonzero(bends)
    line, slope, period = np.arange(len(level)), curves.mw[level, order], curves.period[level]
    members = np.concatenate(orders.choices)
    member = len(line) + np.arange(len(members))
    group = np.repeat(np.arange(groups), [len(choice) for choice in orders.choices])
    entries = [
        (np.ones(len(line)), line, gain_column[period, order]),
        (-slope, line, period),
        (np.ones(len(member)), member, first_group + group),
        (-np.ones(periods * len(member)), np.tile(member, periods), gain_column[:, members].ravel()),
    ]
    values, rows, columns = (np.concatenate(part) for part in zip(*entries, strict=True))
    at_least = np.append(curves.gain[level, order] - slope * curves.price[level], -orders.fixed[members])
    solution = minimise(
        np.concatenate([np.zeros(periods), np.tile(unconditional, periods), np.ones(groups)]),
        (
            np.concatenate([curves.price[low], np.full(gain_column.size, -np.inf), np.zeros(groups)]),
            np.append(curves.price[high], np.full(gain_column.size + groups, np.inf)),
        ),
        sparse.csr_array((values, (rows, columns))),
        (at_least, np.full(len(at_least), np.inf)),
    )
    if solution is None:
        raise SolveError("HiGHS found no prices for the auction. Look for an extreme value among its orders")
    return np.clip(solution[:periods], curves.price[low], curves.price[high])
