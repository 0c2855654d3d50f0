"""From a view to a solved plan. Offers and dispatch share one model, one water value and one price of imbalance."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from rollsim.agents.commitments import Commitments
from rollsim.agents.horizon import Horizon, imbalance_penalty, model_periods, target_penalty, water_value
from rollsim.agents.portfolio.energy import choose_bid_steps
from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.offer_limits import OfferLimits, choose_offer_limits, has_offer_limits
from rollsim.agents.portfolio.program import Build, GatePlan, Plan, PortfolioProgram
from rollsim.agents.portfolio.term import BidSteps, MarketInputs, ModelSpec, SolveInputs
from rollsim.agents.shortcuts.resolution import MergedPeriods, may_take, one_scenario
from rollsim.agents.shortcuts.scenarios import (
    choose_one_scenario,
    has_rigid_pump,
    has_weather,
    one_scenario_of,
    plans_on_scenarios,
)
from rollsim.agents.view import View, forecast_settings, products_in, solvers_of
from rollsim.assets.asset import Asset
from rollsim.base.arrays import Flags, Floats, length
from rollsim.forecasts.scenarios import Scenarios
from rollsim.markets.product import Shortcut

Amend: TypeAlias = Callable[[Any, View], None]
"""A user's additions to a Pyomo model."""

_STEP_THRESHOLD = 0.15
"""What a step must gain per MWh, in standard deviations of the price. A few scenarios show gains that are not there."""


class Planner:
    """Builds, keeps and solves one portfolio's programs."""

    def __init__(self, amend: Amend | None, build: Build = build_model) -> None:
        self.amend, self._build = amend, build
        self._amended: dict[Hashable, PortfolioProgram] = {}

    def program(self, view: View, spec: ModelSpec) -> PortfolioProgram:
        """Return the compiled model of that shape, which is built on first use."""

        def build(assets: Mapping[str, Asset], spec: ModelSpec) -> Any:
            model = daily_model(assets, spec, self._build)
            if has_offer_limits(view.settings, assets):
                OfferLimits(assets, spec, strict=False).add_to(model)
            return model

        return self.keep(view, self._build, view.assets, spec, build)

    def keep(
        self, view: View, kind: Hashable, assets: Mapping[str, Asset], spec: ModelSpec, build: Build
    ) -> PortfolioProgram:
        """Compile a model once, also for later runs of the same plants. `kind` stands for all that `build` depends on.

        A user's `amend` may depend on anything, so its model serves one run.
        """
        key = kind, tuple(assets), spec
        make = partial(PortfolioProgram, assets, spec, view.compile, build, amend_with_view(self.amend, view))
        if self.amend is None:
            return solvers_of(view).keep(key, make)
        if key not in self._amended:
            self._amended[key] = make()
        return self._amended[key]

    def plan_gate(
        self,
        view: View,
        states: Mapping[str, Any],
        commitments: Commitments,
        scenario_count: int | None,
        flat_price: float | None = None,
        *,
        branch: bool = True,
        steps: int = 1,
    ) -> GatePlan:
        """Plan the periods on offer, which the plants enter in these states: make scenarios, then inputs, then solve.

        `flat_price` stands in for the forecast while no price has been seen. A mere guide need not `branch`.
        More than one of `steps` makes a bid curve.
        """
        window = slice(view.calendar.period_at(view.day), view.plan_periods.stop)
        horizon = Horizon(view, window, model_periods(view, window), first=view.periods.start)
        scenarios = _scenarios(horizon.window, scenario_count, flat_price, steps, is_amended=self.amend is not None)
        count, weight, confidence = len(scenarios.probability), view.settings.cvar_weight, view.settings.cvar_confidence
        program = self.program(
            view, horizon.spec(count, bid_steps=steps, cvar_weight=weight, cvar_confidence=confidence)
        )
        is_guided = any(asset.takes_guide for asset in view.assets.values())
        is_in_runs = count > 1 and may_take(view, program, Shortcut.MERGED_LOOK_AHEAD)
        guide = None
        if count > 1 and (is_guided or (is_in_runs and any(asset.is_flexible for asset in view.assets.values()))):
            guide = self.plan_gate(view, states, commitments, 1, branch=is_guided, steps=steps).plan
        market = _gate_market(horizon, scenarios, steps, commitments)
        given = horizon.inputs(
            states,
            scenarios.series,
            water_value=water_value(view) if flat_price is None else flat_price,
            target_penalty=target_penalty(scenarios.mean_price),
            market=market,
            probability=scenarios.probability,
            guides_mw=guide.setpoints() if guide and is_guided else {},
        )
        runs = MergedPeriods(horizon.window, program, horizon.part(view.periods), guide) if is_in_runs else None
        plan = _solve(horizon, program, given, runs, branch=branch)
        return _gate_plan(horizon, plan, market, scenarios, runs)


def _scenarios(window: View, count: int | None, flat_price: float | None, steps: int, *, is_amended: bool) -> Scenarios:
    """Return the scenarios of a gate's plan, or the point forecast where they could not change its offer."""
    settings = window.settings
    one_offer = settings.model_copy(update={"bid_steps": 1})
    is_flat_on_scenarios = plans_on_scenarios(one_offer, window.assets, window.price_model)
    is_uncertain = is_flat_on_scenarios or steps > 1
    if window.sell_only and has_rigid_pump(settings, window.assets, steps):
        is_uncertain = False
    if count is None and not is_amended:
        forecast, products = forecast_settings(window), products_in(window)
        if choice := choose_one_scenario(window.assets, settings, forecast, window.solver, products):
            return one_scenario_of(window, choice)
    scenarios = window.scenarios(count if is_uncertain else 1)
    if flat_price is not None:
        return scenarios._replace(price=np.full_like(scenarios.price, flat_price))
    if steps > 1 and not is_flat_on_scenarios:
        # One offer would be planned on the forecast, which is better than the mean of a few scenarios.
        return scenarios._replace(price=scenarios.price - scenarios.mean_price + window.price_forecast)
    return scenarios


def _gate_market(horizon: Horizon, scenarios: Scenarios, steps: int, commitments: Commitments) -> MarketInputs:
    """Return what a gate's plan assumes of the market: which periods are open, and the prices in each scenario."""
    view, window, products = horizon.view, horizon.window, products_in(horizon.view)
    on_offer = horizon.active & ~horizon.active_from(view.periods.stop)
    price, mean_price = horizon.pad(scenarios.price), horizon.pad(scenarios.mean_price)
    # With one offer for all prices, the plants deliver it whatever the price turns out to be. Letting their
    # recourse see each scenario's price would plan on leaving the award for profit.
    reference = price if view.settings.cvar_weight else np.where(on_offer & (steps > 1), price, mean_price)
    long_loss, short_loss = map(horizon.pad, window.imbalance_losses(scenarios.price))
    penalty = 0.0 if has_weather(view.assets) else imbalance_penalty(mean_price)
    threshold = products.at(view.market).trade_threshold_eur(view.rules)
    if threshold is None and products.rolling:  # No energy is traded at this gate, but it can be later.
        threshold = products.rolling.trade_threshold_eur(view.rules)
    return horizon.market(
        price,
        reference - long_loss - penalty,
        reference + short_loss + penalty,
        # Another day's intraday auctions, or its day-ahead market once cleared, are not this gate's to trade in.
        is_open=(on_offer & (threshold is not None)) | horizon.active_from(view.traded_until),
        position_mw=horizon.pad(window.position_mw),
        trade_threshold=(threshold or 0.0) * on_offer,
        output_price=reference,
        bid_steps=_bid_steps(view, price, steps, on_offer) if steps > 1 else None,
        offer_limits=_offer_limits(horizon, scenarios, commitments),
    )


def _bid_steps(view: View, price: Floats, steps: int, on_offer: Flags) -> BidSteps:
    curve = choose_bid_steps(price, steps, on_offer, view.periods_per_product)
    if has_weather(view.assets) or view.price_model == "file":
        return curve  # With weather, the plan would leave its award in place of a step that had a threshold.
    return curve._replace(threshold=_STEP_THRESHOLD * price.std(axis=0)[:, None])


def _offer_limits(horizon: Horizon, scenarios: Scenarios, commitments: Commitments) -> Floats | None:
    """Return the offer limits that earlier gates set, and these scenarios' own for the periods that have none."""
    view = horizon.view
    limits = choose_offer_limits(view.settings, view.assets, scenarios.series, scenarios.probability)
    return None if limits is None else commitments.kept_limits(horizon.periods, horizon.pad(limits))


def _solve(
    horizon: Horizon, program: PortfolioProgram, given: SolveInputs, runs: MergedPeriods | None, *, branch: bool
) -> Plan:
    """Solve a gate's program. By default only one with one scenario and machines to commit gets `solver.gap`."""
    view, has_scenarios, offered = horizon.view, program.spec.scenarios > 1, horizon.part(horizon.view.periods)
    has_band = any(band.most_mw.any() or np.any([*band.won_mw.values()]) for band in given.band.values())
    is_exact = program.has_commitment or view.solver.has_own_gap
    is_repaired = not is_exact and may_take(view, program, Shortcut.REPAIRED_MODES)
    return program.solve(
        given,
        gap=view.solver.recourse_gap if has_scenarios or has_band or is_repaired else None,
        branch=branch and (not has_scenarios or view.solver.recourse_branching),
        resolution=runs.resolution if runs else one_scenario(view, program, offered, length(horizon.periods)),
    )


def _gate_plan(
    horizon: Horizon, plan: Plan, market: MarketInputs, scenarios: Scenarios, runs: MergedPeriods | None
) -> GatePlan:
    """Read the quantities of a gate's orders off its plan."""
    view = horizon.view
    offered, per_product = horizon.part(view.periods), view.periods_per_product
    trade = runs.trade_mw(plan, scenarios.probability) if runs else plan.solution["trade_mw"][offered]
    no_steps, curve = np.zeros((horizon.size, 0)), market.bid_steps
    prices, step_mw = (curve.price, plan.solution["step_mw"]) if curve else (no_steps, no_steps)
    step_mw = np.repeat(step_mw[offered][::per_product], per_product, axis=0)
    sets_limits = products_in(view).at(view.market).opens_day
    limits = market.offer_limits[:, offered] if sets_limits and market.offer_limits is not None else None
    return GatePlan(plan, scenarios, offered, prices[offered], step_mw, trade, limits)


def daily_model(assets: Mapping[str, Asset], spec: ModelSpec, build: Build = build_model) -> Any:
    """Build a model that the solver should expect to solve many times."""
    model = build(assets, spec)
    model.rollsim_is_solved_often = True
    return model


def amend_with_view(amend: Amend | None, view: View) -> Callable[[Any], None] | None:
    """Return the user's `amend` as a function of the model alone."""
    return None if amend is None else lambda model: amend(model, view)
