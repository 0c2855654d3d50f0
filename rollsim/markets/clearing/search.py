"""The search for the conditional orders that give the most welfare with none at a loss.

It rests on two facts. At any prices, the total surplus of a selection is at least its welfare. And more supply never
raises a price, so a seller who loses with the least supply that is still possible loses in every case.
"""

import numpy as np
import scipy

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import SolveError
from rollsim.markets.clearing.curves import MONEY_TOLERANCE, Conditions, Curves
from rollsim.markets.clearing.outcome import Outcome, best_outcome, fair_prices
from rollsim.optimisation.highs import minimise

_FIRST_WIDTH = 8
_CELLS_AT_ONCE = 200_000


def best_selection(curves: Curves, orders: Conditions, width: int) -> tuple[Outcome, Floats, float]:
    """The best outcome found, prices at which none of it loses, and how much more welfare another could have.

    `width` is the number of partial selections that the search keeps. It limits the effort without a clock.
    """
    search = _Search(curves, orders)
    if not orders.choices:
        return search.best, search.prices, 0.0
    guide = _divisible_prices(curves, orders)
    search.guide_by(guide)
    bound = search.branch(_FIRST_WIDTH)
    if search.may_improve(bound) and (orders.least_share < 1).any():
        # Blocks that may be cut loosen the bounds. Whole blocks are valid too, and give a good start far sooner.
        whole = _Search(curves, orders.with_whole_blocks())
        whole.best, whole.prices = search.best, search.prices
        whole.guide_by(guide)
        whole.widen(width)
        search.best, search.prices = whole.best, whole.prices
    if search.may_improve(bound):
        bound = min(bound, search.widen(width))
    return search.best, search.prices, float(bound - search.best.welfare) if search.may_improve(bound) else 0.0


class _Search:
    """Looks for the best selection of orders, and keeps it. A selection is a row of flags, one for each order."""

    def __init__(self, curves: Curves, orders: Conditions) -> None:
        self._curves, self._orders = curves, orders
        self._choices = orders.choices
        self._nothing = np.arange(orders.count) == 0
        self._guides = np.zeros((0, orders.count))
        """Each order's surplus at prices that are known to give tight bounds."""
        self._tried: set[bytes] = set()
        self._divisible = bool((orders.least_share < 1).any())
        outcome = best_outcome(curves, orders, self._nothing)
        assert outcome is not None, "Simple steps can always be balanced."
        self.best, self.prices = outcome, curves.price[outcome.high]

    def may_improve(self, bound: float) -> bool:
        return bound > self._to_beat

    @property
    def _to_beat(self) -> float:
        return self.best.welfare + MONEY_TOLERANCE + 1e-13 * abs(self.best.welfare)

    def guide_by(self, prices: Floats) -> None:
        """Decide first on the groups that gain most at these prices."""
        surplus = self._curves.surplus_at(prices)
        self._guides = surplus[None]
        self._choices = sorted(self._choices, key=lambda choice: -surplus[choice].max())

    def widen(self, width: int) -> float:
        """Improve the best selection by exchanges, before and after a branching, whose bound is returned."""
        self._exchange(width)
        before = self.best
        bound = self.branch(width)
        if self.may_improve(bound) and self.best is not before:
            self._exchange(width)
        return bound

    def branch(self, width: int) -> float:
        """Branch and bound, one group at a time. Returns a bound on the welfare of all that it had no room for."""
        selections, bounds, left_out = self._nothing[None], np.zeros(1), -np.inf
        for depth, choice in enumerate(self._choices):
            options = np.vstack([np.arange(self._orders.count) == choice[:, None], self._nothing])
            selections = (selections[:, None] | options).reshape(-1, self._orders.count)
            selections, bounds = self._promising(selections, self._choices[depth + 1 :])
            left_out = max(left_out, bounds[width:].max(initial=-np.inf))
            selections, bounds = selections[:width], bounds[:width]
            if not len(selections):
                return left_out
        return max(left_out, self._try(selections, bounds, width))

    def _exchange(self, width: int) -> None:
        """Add, drop or swap up to two orders of the best selection, for as long as that improves it."""
        count = self._orders.count
        rivals = np.zeros((count, count), dtype=bool)
        for choice in self._choices:
            rivals[np.ix_(choice, choice)] = True
        while True:
            start = self.best
            selections = np.tile(start.accepted, (count * (count - 1) // 2, 1))
            rows = np.arange(len(selections))
            for order in np.triu_indices(count, 1):
                added = ~selections[rows, order]
                selections &= ~(rivals[order] & added[:, None])
                selections[rows, order] = added
            selections[:, 0] = True  # Order 0 always stays, so a pair with it is a single change.
            self._try(*self._promising(selections, []), width)
            if self.best is start:
                return

    def _promising(self, selections: Flags, undecided: list[Integers]) -> tuple[Flags, Floats]:
        """The selections that might lead to a better outcome, best first, and bounds on their welfare."""
        bounds = self._total(selections[:, None], self._guides[None], undecided).min(axis=1)
        hopeful = np.flatnonzero(bounds > self._to_beat)
        batch = max(1, _CELLS_AT_ONCE // self._curves.least_mw.size)
        for start in range(0, len(hopeful), batch):
            rows = hopeful[start : start + batch]
            bounds[rows] = np.minimum(bounds[rows], self._bound(selections[rows], undecided))
        ranking = np.argsort(-bounds, kind="stable")[: np.count_nonzero(bounds > self._to_beat)]
        return selections[ranking], bounds[ranking]

    def _bound(self, selections: Flags, undecided: list[Integers]) -> Floats:
        """A bound from the extreme prices that each selection allows, or minus infinity if it is sure to fail."""
        curves, orders = self._curves, self._orders
        possible = selections.copy()
        possible[:, np.concatenate([[0], *undecided])] = True
        least = selections * orders.least_share
        least_supply, most_supply = np.where(orders.buys, possible, least), np.where(orders.sells, possible, least)
        best_case = curves.surplus(curves.highest_level(least_supply))
        bounds = self._total(selections, best_case, undecided)
        if self._divisible or orders.buys.any():
            cheapest = curves.surplus(curves.lowest_level(most_supply))
            bounds = np.minimum(bounds, self._total(selections, cheapest, undecided))
            best_case = np.where(orders.buys, cheapest, best_case)
        loses = (selections & (best_case < -MONEY_TOLERANCE))[:, 1:].any(axis=1)
        return np.where(curves.can_balance(least_supply, most_supply) & ~loses, bounds, -np.inf)

    def _total(self, selections: Flags, surplus: Floats, undecided: list[Integers]) -> Floats:
        """The surplus of the selected orders, and of the best order, if any gains, of each undecided group."""
        total: Floats = np.einsum("...o,...o->...", selections, np.maximum(surplus, surplus * self._orders.least_share))
        if undecided:
            starts = np.cumsum([0] + [len(choice) for choice in undecided[:-1]])
            best = np.maximum.reduceat(surplus[..., np.concatenate(undecided)], starts, axis=-1)
            total = total + np.maximum(best, 0).sum(axis=-1)
        return total

    def _try(self, selections: Flags, bounds: Floats, width: int) -> float:
        """Work out complete selections exactly, best first. Returns a bound on those it had no room for."""
        attempts = max(4, width // 32)
        while len(bounds) and self.may_improve(bounds.max()):
            if not attempts:
                return float(bounds.max())
            row = int(bounds.argmax())
            bounds[row] = -np.inf
            if (key := selections[row].tobytes()) in self._tried:
                continue
            self._tried.add(key)
            attempts -= 1
            outcome = best_outcome(self._curves, self._orders, selections[row])
            if outcome is None:
                continue
            highest = self._curves.price[outcome.high]
            prices = fair_prices(self._curves, outcome, highest)
            surplus = self._curves.surplus_at(highest if prices is None else prices)
            bounds = np.minimum(bounds, self._total(selections, surplus, []))
            self._guides = np.vstack([self._guides, surplus])
            if prices is not None and self.may_improve(outcome.welfare):
                self.best, self.prices = outcome, prices
        return -np.inf


def _divisible_prices(curves: Curves, orders: Conditions) -> Floats:
    """Return the prices that would clear the auction if every order could be divided. They guide and bound the search.

    At them the total surplus is least, when each group has its best order or none. The columns are the prices, the gain
    of each order in each period, and the surplus of each group.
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
        scipy.sparse.csr_array((values, (rows, columns))),
        (at_least, np.full(len(at_least), np.inf)),
    )
    if solution is None:
        raise SolveError("HiGHS found no prices for the auction. Look for an extreme value among its orders")
    return np.clip(solution[:periods], curves.price[low], curves.price[high])
