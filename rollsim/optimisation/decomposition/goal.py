"""The objective over scenarios: the expected profit, weighed against the CVaR."""

from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats


class Goal(NamedTuple):
    """(1 - beta) x the expected profit + beta x the CVaR."""

    probability: Floats
    beta: float
    confidence: float

    def of(self, profit: Floats) -> float:
        return (1 - self.beta) * float(self.probability @ profit) + self.beta * self.cvar(profit)

    def cvar(self, profit: Floats) -> float:
        """The mean of the worst scenarios, which together have the probability 1 - confidence."""
        order, in_tail = np.argsort(profit), np.zeros(len(profit))
        in_tail[order] = np.diff(np.minimum(np.cumsum(self.probability[order]), 1 - self.confidence), prepend=0)
        return float(in_tail / in_tail.sum() @ profit)
