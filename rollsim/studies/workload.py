"""How large a study is, before it runs."""

import logging
from typing import NamedTuple

from rollsim.agents.planner import plans_on_scenarios
from rollsim.arrays import length
from rollsim.errors import InputError
from rollsim.simulation.world import World
from rollsim.studies.study import Study

_LARGE_CELLS, _LARGE_SETPOINTS = 50_000, 1_000_000
_BYTES_PER_CELL = 3500
"""Of a wind farm and a store, in Pyomo and HiGHS together."""

_log = logging.getLogger("rollsim")


class Workload(NamedTuple):
    """A cell is one plant in one period of one scenario."""

    cells: int
    """Of one day's plans, for all the agents."""
    setpoints: int
    """Of the whole run."""
    remedy: str
    """The change to the setting that is furthest above its usual value."""

    @property
    def is_large(self) -> bool:
        return self.cells >= _LARGE_CELLS or self.setpoints >= _LARGE_SETPOINTS

    def __str__(self) -> str:
        return (
            f"Each day's plans have {self.cells:,} cells (plants x periods x scenarios), which take about "
            f"{max(1, round(self.cells * _BYTES_PER_CELL / 1e6)):,} MB, and the run has {self.setpoints:,} set-points."
        )


def workload(study: Study, world: World) -> Workload:
    settings, calendar, forecast = study.settings, world.calendar, study.settings.forecast
    counts = []
    for trader in world.traders:
        agent, assets = trader.context.settings, trader.portfolio.assets
        is_uncertain = settings.market.regime.trades and plans_on_scenarios(
            agent, assets, forecast.generators.price.model
        )
        counts += [trader.built_in.scenario_count or world.forecaster.scenario_count if is_uncertain else 1] * len(
            assets
        )
    scenarios, minutes = max(counts, default=1), calendar.period_minutes
    key = "forecast.scenarios" if scenarios == forecast.scenarios else "the scenarios, with forecast.reduce_to"
    remedies = {
        f"lower {key} (now {scenarios:,})": scenarios / 20,
        f"lower forecast.horizon_h (now {forecast.horizon_h})": forecast.horizon_h / 48,
        f"raise data.period_minutes (now {minutes})": 30 / minutes,
        f"take fewer agents and assets (now {len(settings.agents):,} and {len(counts):,})": len(counts) / 4,
        f"bring end nearer to start (now {settings.day_count:,} days)": settings.day_count / 366,
    }
    cells, setpoints = sum(counts) * calendar.count(forecast.horizon_h), len(counts) * length(world.market.data.run)
    return Workload(cells, setpoints, max(remedies, key=remedies.__getitem__))


def admit(study: Study, world: World) -> Workload:
    """Raises `InputError` past the study's limit, and warns of a large one."""
    size, limit = workload(study, world), study.settings.solver.cell_limit
    if size.cells > limit:
        raise InputError(
            f"Each day's plans have {size.cells:,} cells (plants x periods x scenarios), above solver.cell_limit "
            f"({limit:,}). To run it, {size.remedy}, or raise that limit."
        )
    if size.is_large:
        _log.warning(f"This study is very large, and will be slow. {size} To speed it up, {size.remedy}.")
    return size
