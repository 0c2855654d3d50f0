"""A merit order, which is also the form of a concave and piecewise linear value."""

from bisect import insort
from operator import itemgetter
from typing import TypeAlias

Step: TypeAlias = tuple[float, float, str]
"""A cost for each unit, the units on offer at that cost, and who offers them."""
_COST = itemgetter(0)


class Supply:
    """Offers any amount from `least` to `most`, in steps of rising cost.

    The cheapest way for two suppliers to give an amount together is found by merging their steps.
    """

    __slots__ = "least", "most", "steps"

    def __init__(self, least: float) -> None:
        self.least = self.most = least
        self.steps: list[Step] = []

    def merged(self, other: "Supply") -> "Supply":
        """Return what both offer together. The other's steps need not be in order, and come first in a tie."""
        both = Supply(self.least + other.least)
        both.most, both.steps = self.most + other.most, other.steps + self.steps
        both.steps.sort(key=_COST)
        return both

    def offer(self, cost: float, amount: float, name: str = "") -> None:
        if amount > 0:
            insort(self.steps, (cost, amount, name))
            self.most += amount

    def shift(self, amount: float) -> None:
        """Add an amount that is supplied at any price."""
        self.least += amount
        self.most += amount

    def take(self, amount: float) -> list[Step]:
        """Raise `least` to that amount, or as far as it goes, and return the steps that this accepts."""
        steps, needed, count = self.steps, amount - self.least, 0
        if needed <= 0:
            return []
        for _, size, _ in steps:
            if size > needed:
                break
            needed -= size
            count += 1
        taken = steps[:count]
        del steps[:count]
        if steps:
            cost, size, name = steps[0]
            steps[0] = cost, size - needed, name
            taken.append((cost, needed, name))
        self.least = amount if steps else self.most
        return taken

    def cap(self, amount: float) -> None:
        """Lower `most` to that amount, or as far as it goes, by dropping the most expensive steps."""
        steps, excess = self.steps, self.most - amount
        if excess <= 0:
            return
        while steps and steps[-1][1] <= excess:
            excess -= steps.pop()[1]
        if steps:
            cost, size, name = steps[-1]
            steps[-1] = cost, size - excess, name
        self.most = amount if steps else self.least
