"""What a strategy has committed its plants to at its gates. Only the strategy writes here."""

from dataclasses import dataclass, field

import numpy as np

from rollsim.agents.view import View
from rollsim.base.arrays import Floats, length


@dataclass
class Commitments:
    """What later plans and dispatch keep to, by period. It is all that the built-in strategy remembers."""

    scheduled: dict[int, float] = field(default_factory=dict)
    """What the flexible plants were meant to deliver when the position was traded, beyond what orders in their own
    names win. Where it has nothing, the offer was a custom one."""
    offer_limits: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The lower and the upper offer limit that the day's first gate set."""

    def schedule(self, view: View, flexible_mw: Floats) -> None:
        """Keep the flexible plants to that net output in the view's periods."""
        oldest = view.now - view.calendar.count(25)
        self.scheduled = {period: mw for period, mw in self.scheduled.items() if period >= oldest}
        self.scheduled.update(enumerate((flexible_mw - _won_by_name(view)).tolist(), view.periods.start))

    def scheduled_mw(self, view: View) -> Floats:
        """Return what the flexible plants are to deliver in the view's periods."""
        return _won_by_name(view) + [self.scheduled.get(t, 0.0) for t in range(view.periods.start, view.periods.stop)]

    def keep_limits(self, view: View, limits: Floats) -> None:
        self.offer_limits = {period: kept for period, kept in self.offer_limits.items() if period >= view.now}
        self.offer_limits.update(enumerate(zip(*limits.tolist(), strict=True), view.periods.start))

    def kept_limits(self, window: slice, otherwise: Floats) -> Floats:
        """Return the offer limits from the window's start: those that were set, and `otherwise` for the rest."""
        limits = otherwise.copy()
        for period in self.offer_limits.keys() & range(window.start, window.stop):
            limits[:, period - window.start] = self.offer_limits[period]
        return limits


def _won_by_name(view: View) -> Floats:
    won = (view.awarded_mw(name) for name, asset in view.assets.items() if asset.is_flexible)
    return sum(won, np.zeros(length(view.periods)))
