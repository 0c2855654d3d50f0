"""How large a study is, before it runs."""

import logging
import math
from typing import NamedTuple

from rollsim.agents.shortcuts.scenarios import choose_one_scenario, has_rigid_pump, plans_on_scenarios
from rollsim.assets.asset import Asset
from rollsim.assets.portfolio import Portfolio
from rollsim.assets.roles import Storage
from rollsim.base.arrays import length
from rollsim.base.errors import InputError
from rollsim.data.dataset import Dataset
from rollsim.forecasts.settings import source_of
from rollsim.studies.study import Study

_LARGE_CELLS, _LARGE_SETPOINTS = 50_000, 1_000_000
_BYTES_PER_CELL = 7500
"""The growth of a process's peak memory over one day of farms and a battery, on 20 to 120 scenarios."""
_STORE_BAND_CELLS, _UNIT_BAND_CELLS = 10, 4
"""The cells that a store, and any other plant that holds band, counts for with aFRR. They were measured as that growth
for a battery, pumped storage and a thermal unit."""

_log = logging.getLogger("rollsim")


class Workload(NamedTuple):
    """How large a study is. A cell is one plant in one period of one scenario, and aFRR band counts for several."""

    cells: int
    """Of one day's plans, for all the agents."""
    setpoints: int
    """Of the whole run."""
    remedy: str
    """The change to the setting that is furthest above its usual value."""
    has_band: bool = False

    @property
    def cells_in_words(self) -> str:
        band = f", with each plant that holds band counted up to {_STORE_BAND_CELLS} times" if self.has_band else ""
        return f"Each day's plans have {self.cells:,} cells (plants x periods x scenarios{band})"

    @property
    def is_large(self) -> bool:
        return self.cells >= _LARGE_CELLS or self.setpoints >= _LARGE_SETPOINTS

    def __str__(self) -> str:
        return (
            f"{self.cells_in_words}, which take about "
            f"{max(1, round(self.cells * _BYTES_PER_CELL / 1e6)):,} MB, and the run has {self.setpoints:,} set-points."
        )


def workload(study: Study, data: Dataset) -> Workload:
    settings, calendar, forecast = study.settings, data.calendar, study.settings.forecast
    plants = [
        (planned_scenarios(study, portfolio), _band_cells(asset) if settings.market.afrr else 1)
        for name, agent in settings.agents.items()
        for portfolio in agent.portfolios(name, settings.assets)
        for asset in portfolio.assets.values()
    ]
    scenarios, minutes = max((count for count, _ in plants), default=1), calendar.period_minutes
    cells = sum(count * weight for count, weight in plants) * calendar.count(forecast.horizon_h)
    setpoints = len(plants) * length(data.run)
    fewer = {
        forecast.scenario_count: f"lower forecast.scenarios (now {scenarios:,})",
        forecast.reduce_to: f"lower forecast.reduce_to (now {scenarios:,})",
    }.get(scenarios, f"lower the branches of forecast.generators (now {scenarios:,} scenarios)")
    remedies = {
        f"raise data.period_minutes (now {minutes})": 30 / minutes,
        f"take fewer agents and assets (now {len(settings.agents):,} and {len(plants):,})": len(plants) / 4,
    }
    if cells <= settings.solver.cell_limit and cells / _LARGE_CELLS < setpoints / _LARGE_SETPOINTS:
        remedies[f"bring end nearer to start (now {settings.day_count:,} days)"] = settings.day_count / 366
    else:
        remedies[fewer] = scenarios / 20
        remedies[f"lower forecast.horizon_h (now {forecast.horizon_h})"] = forecast.horizon_h / 48
    has_band = any(weight > 1 for _, weight in plants)
    return Workload(cells, setpoints, max(remedies, key=remedies.__getitem__), has_band)


def admit(study: Study, data: Dataset, warned: set[Workload] | None = None) -> Workload:
    """Raises `InputError` past the study's limit. It warns of a large one, unless that size is among the `warned`."""
    size, limit = workload(study, data), study.settings.solver.cell_limit
    if size.cells > limit:
        raise InputError(
            f"{size.cells_in_words}, above solver.cell_limit ({limit:,}). "
            f"To run it, {size.remedy}, or raise that limit."
        )
    warned = set() if warned is None else warned
    if size.is_large and size not in warned:
        warned.add(size)
        _log.warning(f"This study is very large, and will be slow. {size} To speed it up, {size.remedy}.")
    return size


def _band_cells(asset: Asset) -> int:
    """Return the cells that a plant counts for in each period and scenario of a study with aFRR."""
    if not asset.band_machines:
        return 1
    return _STORE_BAND_CELLS if isinstance(asset, Storage) else _UNIT_BAND_CELLS


def planned_scenarios(study: Study, portfolio: Portfolio) -> int:
    """Return the number of scenarios in one portfolio's plans.

    Those in a file, and those of a user's strategy, count as `forecast.scenarios`.
    """
    settings, assets = study.settings, portfolio.assets
    agent, forecast = settings.agents[portfolio.agent], settings.forecast
    if not settings.market.regime.trades or agent.strategy == "deterministic":
        return 1
    if not plans_on_scenarios(agent, assets, forecast.generators.price.model):
        return 1
    is_rigid = portfolio.sell_only and has_rigid_pump(agent, assets, agent.bid_steps)
    one = choose_one_scenario(assets, agent, forecast, settings.solver, settings.products())
    if (one or is_rigid) and not study.has_own_strategy(portfolio.agent):
        return 1
    series = (each for asset in assets.values() for each in asset.series().items())
    sources = {"price", *(source_of(key, each.follows_sun) for key, each in series)}
    branches = [getattr(forecast.generators, source).branches for source in sources]
    count = math.prod(filter(None, branches)) * (1 if all(branches) else forecast.scenario_count)
    return min(count, forecast.reduce_to or count)
