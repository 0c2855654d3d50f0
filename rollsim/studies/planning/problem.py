"""What a single plan is made from, as it stood at the gate of its first day."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollsim.agents.settings import AgentSettings, Operation
from rollsim.assets.asset import Asset
from rollsim.assets.connection import Connection
from rollsim.assets.portfolio import all_series_keys
from rollsim.assets.roles import Load, OneLevelStore, Storage, with_role
from rollsim.assets.service import outages_of
from rollsim.base.arrays import Floats, Integers, length
from rollsim.base.errors import InputError
from rollsim.data.dataset import Dataset
from rollsim.forecasts.scenarios import Scenarios
from rollsim.forecasts.spread import ImbalanceSpread
from rollsim.markets.charges import Charges
from rollsim.markets.periods import SETTLEMENT, Lengths
from rollsim.markets.product import FORECASTS_H
from rollsim.optimisation.decomposition.master import Goal
from rollsim.optimisation.settings import SolverSettings
from rollsim.products import DAY_AHEAD, further_products
from rollsim.studies.assembly import assemble
from rollsim.studies.cases import chosen_agent
from rollsim.studies.schema import PlanSettings
from rollsim.studies.study import Study

_OPERATIONS: tuple[Operation, ...] = ("separate", "joint", "joint-sell-only")
_MOST_DAYS = 92


@dataclass(frozen=True)
class Problem:
    """All that the job `plan` solves on. It is plain data, which worker processes can be sent."""

    agent: str
    settings: AgentSettings
    assets: Mapping[str, Asset]
    operations: tuple[Operation, ...]
    betas: tuple[float, ...]
    times: pd.DatetimeIndex
    clock_hour: Floats
    day: Integers
    connections: Mapping[str, Connection]
    """With the room that the forecasts of other agents' plants leave."""
    period_h: float
    periods_per_product: Lengths
    scenarios: Scenarios
    fresh: Scenarios | None
    plan: PlanSettings
    spread: ImbalanceSpread
    charges: Charges
    tax_rate: Floats | float
    solver: SolverSettings
    notes: tuple[str, ...]

    @property
    def water_value(self) -> float:
        return max(0.0, float(self.scenarios.mean_price.mean()))

    def goal(self, beta: float, scenarios: Scenarios | None = None) -> Goal:
        """Over the plan's own scenarios, unless others are given."""
        return Goal((scenarios or self.scenarios).probability, beta, self.settings.cvar_confidence)

    def fixed_eur(self, scenarios: Scenarios) -> Floats:
        """By scenario, the profit that no decision made: the water held at the start, less the cost of any demand."""
        held = 0.0
        for store in with_role(self.assets, Storage).values():
            water_value = self.charges.water_value(store, self.water_value, self.tax_rate)
            held += store.single_plan_value_eur(store.initial_state(), water_value)
        load_mw = sum(scenarios.series[f"{name}.load"] for name in with_role(self.assets, Load))
        return np.asarray(held - self.period_h * (scenarios.price * load_mw).sum(axis=1), dtype=float)


def pose(study: Study, data: Dataset) -> Problem:
    settings, calendar, run = study.settings, data.calendar, data.run
    _check_market(study)
    if keys := [product.switch or product.name for product in further_products(settings.market)]:
        raise InputError(
            f"market.{keys[0]} is true, but a plan trades day-ahead only. Set it to false, or use `rollsim run`."
        )
    if name := next(iter(settings.contracts), None):
        raise InputError(f"contracts.{name} is set, but a plan settles no contract. Remove it, or use `rollsim value`.")
    agent = chosen_agent(study, settings.plan.agent, "plan.agent")
    assets = {name: settings.assets[name] for name in settings.agents[agent].assets}
    operations = _operations(study, settings.agents[agent], assets)
    if settings.plan.scenarios_per_solve and (steps := settings.agents[agent].bid_steps) > 1:
        raise InputError(
            f"plan.scenarios_per_solve makes no bid curves, and agents.{agent}.bid_steps is {steps}. Remove one."
        )
    world = assemble(study.without_outages(), data)
    feed, forecaster = world.feed, world.forecaster
    forecaster.issue(feed.issue(settings.start, calendar.period_at(settings.start, FORECASTS_H), until=run.stop))
    feed.observe(calendar.period_at(settings.start, DAY_AHEAD.gate.closes_h))
    keys = all_series_keys(assets)
    scenarios = forecaster.scenarios(keys, run, settings.forecast.scenario_count)
    if np.isnan(scenarios.price).any():
        raise InputError(
            f"start is {settings.start}, and the data has no price before it to make scenarios from. Move start "
            'later, add history, or give your own with forecast.generators.price.model = "file".'
        )
    count = settings.plan.fresh_scenarios
    fresh = forecaster.fresh_scenarios(keys, run, count) if count else None
    nets_periods = SETTLEMENT.periods_on(settings.start, settings.market, calendar) > 1
    notes = [*data.notes, *feed.notes, *world.market.notes, *_doubts(study, scenarios, agent, nets_periods)]
    if count and fresh is None:
        notes.append("Scenarios from a file have no fresh ones beside them, so the plans are not scored out of sample.")
    if settings.plan.scenarios_per_solve and settings.solver.name != "highs":
        notes.append(f"A decomposed plan is solved by HiGHS. solver.name = {settings.solver.name} only scores it.")
    return Problem(
        agent=agent,
        settings=settings.agents[agent],
        assets=assets,
        operations=operations,
        betas=tuple(sorted(settings.plan.betas or [settings.agents[agent].cvar_weight])),
        times=calendar.times[run],
        clock_hour=calendar.clock_hour[run],
        day=calendar.days_from(run.start, length(run)),
        connections=world.market.grid.room(
            assets, run, lambda key: forecaster.series(key, run), lambda: scenarios.mean_price
        ),
        period_h=calendar.period_h,
        periods_per_product=world.market.product_lengths(DAY_AHEAD, run),
        scenarios=scenarios,
        fresh=fresh,
        plan=settings.plan,
        spread=forecaster.spread,
        charges=settings.market.charges,
        tax_rate=settings.market.charges.tax_rate(calendar, run),
        solver=settings.solver,
        notes=tuple(notes),
    )


def _check_market(study: Study) -> None:
    settings, market = study.settings, study.settings.market
    if not market.regime.replays_prices:
        raise InputError(f'market.kind is {market.kind}, but `plan` offers against past prices. Set it to "replay".')
    if market.impact_eur_per_mwh_per_gw:
        raise InputError("market.impact_eur_per_mwh_per_gw is set, but `plan` takes prices as given. Set it to 0.")
    if (days := settings.day_count) > _MOST_DAYS:
        raise InputError(
            f"start and end span {days} days, and `plan` solves them as one model of at most {_MOST_DAYS}. Shorten "
            f"them, as with --set end={settings.start}, or use `rollsim run`."
        )


def _operations(study: Study, agent: AgentSettings, assets: Mapping[str, Asset]) -> tuple[Operation, ...]:
    """Return the operations to solve. A lone store has nothing to be coordinated with, and so only its stated one."""
    buyers, is_alone = list(with_role(assets, Load)), len(assets) == len(with_role(assets, OneLevelStore)) == 1
    usual = (agent.operation,) if is_alone else _OPERATIONS[:2] if buyers else _OPERATIONS
    operations = study.settings.plan.operations or usual
    if buyers and "joint-sell-only" in operations:
        raise InputError(f"plan.operations holds joint-sell-only, but {buyers[0]} must buy. Remove it.")
    return operations


def _doubts(study: Study, scenarios: Scenarios, agent: str, nets_periods: bool) -> list[str]:
    settings, doubts = study.settings, []
    widest = max(np.ptp(paths, axis=0).max() for paths in (scenarios.price, *scenarios.series.values()))
    if len(scenarios.probability) > 1 and widest < 1e-9:
        doubts.append("All the scenarios are alike, so the plan sees no risk. Add history before start.")
    if settings.end > settings.start and settings.forecast.generators.price.model == "past-errors":
        doubts.append("The past-errors scenarios have the spread of one day ahead, which is too little on later days.")
    if settings.market.intraday:
        doubts.append("market.intraday does not apply: a plan trades day-ahead only.")
    doubts += [
        f"assets.{name}.forced_outages does not apply: a plan is made before any is known. Use `rollsim run`."
        for name, plant in settings.assets.items()
        if outages_of(plant)
    ]
    if nets_periods:
        doubts.append("market.settlement_minutes does not apply: a plan settles each period alone.")
    if settings.agents[agent].strategy != "stochastic":
        doubts.append(f"agents.{agent}.strategy does not apply: a plan is the built-in stochastic program.")
    return doubts
