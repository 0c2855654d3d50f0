"""From a view to a solved plan. Offers and dispatch share one model, one water value and one price of imbalance."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rollsim.agents.portfolio.connections import links_of
from rollsim.agents.portfolio.energy import choose_bid_steps
from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.offer_limits import OfferLimits, choose_offer_limits, has_offer_limits
from rollsim.agents.portfolio.program import Build, Plan, PortfolioProgram, padded
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec, SolveInputs
from rollsim.agents.reserve import band_inputs, band_spec
from rollsim.agents.resolution import MergedPeriods, may_take_shortcuts, one_scenario
from rollsim.agents.settings import AgentSettings
from rollsim.agents.view import View, solvers_of
from rollsim.assets.asset import Asset
from rollsim.assets.connection import Connection
from rollsim.base.arrays import Floats, length
from rollsim.forecasts.scenarios import Scenarios
from rollsim.markets.products import DAY_AHEAD, product_at

Amend: TypeAlias = Callable[[Any, View], None]
"""A user's additions to a Pyomo model."""

_STEP_THRESHOLD = 0.15
"""What a step must gain per MWh, in standard deviations of the price. A few scenarios show gains that are not there."""


class GatePlan(NamedTuple):
    """The plan behind one gate's orders."""

    plan: Plan
    scenarios: Scenarios
    offered: slice
    """The periods on offer, counted from the plan's start."""
    step_prices: Floats
    """By period and step, for a bid curve."""
    step_mw: Floats
    trade_mw: Floats


class Planner:
    """Builds, keeps and solves one portfolio's programs."""

    def __init__(self, amend: Amend | None, build: Build = build_model) -> None:
        self.amend, self._build = amend, build
        self.offer_limits: dict[int, tuple[float, float]] = {}
        """Those that a day-ahead gate set, by period, which are kept until delivery."""
        self._programs: dict[ModelSpec, PortfolioProgram] = {}

    def program(self, view: View, periods: int, scenarios: int = 1, **others: Any) -> PortfolioProgram:
        """`others` are further fields of its `ModelSpec`."""
        spec = model_spec(view, periods, scenarios)._replace(**others)

        def build(assets: Mapping[str, Asset], spec: ModelSpec) -> Any:
            model = daily_model(assets, spec, self._build)
            if has_offer_limits(view.settings, assets):
                OfferLimits(assets, spec, strict=False).add_to(model)
            return model

        if spec not in self._programs:
            amend = amend_with_view(self.amend, view)
            self._programs[spec] = kept_program(view, self._build, view.assets, spec, build, amend)
        return self._programs[spec]

    def plan_gate(
        self,
        view: View,
        states: Mapping[str, Any],
        scenario_count: int | None,
        flat_price: float | None = None,
        *,
        branch: bool = True,
        steps: int = 1,
    ) -> GatePlan:
        """The plan for the periods on offer, which the plants enter in these states.

        `flat_price` stands in for the forecast while no price has been seen. A mere guide need not `branch`.
        More than one of `steps` makes a bid curve.
        """
        settings, product = view.settings, product_at(view.market)
        window = slice(view.calendar.period_at(view.day), view.plan_periods.stop)
        whole, size = view.over(window), model_periods(view, window)
        prices_matter = steps > 1 or settings.cvar_weight > 0
        has_weather = any(not asset.is_flexible for asset in view.assets.values())
        one_offer = settings.model_copy(update={"bid_steps": 1})
        is_flat_on_scenarios = plans_on_scenarios(one_offer, view.assets, view.price_model)
        is_uncertain = is_flat_on_scenarios or steps > 1
        is_guided = any(asset.takes_guide for asset in view.assets.values())
        if is_guided and view.sell_only and not prices_matter:
            is_uncertain = False  # A pump that runs in all scenarios or none would be held to the calmest one's wind.
        scenarios = whole.scenarios(scenario_count if is_uncertain else 1)
        if flat_price is not None:
            scenarios = scenarios._replace(price=np.full_like(scenarios.price, flat_price))
        elif steps > 1 and not is_flat_on_scenarios:
            # One offer would be planned on the forecast, which is better than the mean of a few scenarios.
            scenarios = scenarios._replace(price=scenarios.price - scenarios.mean_price + whole.price_forecast)
        count = len(scenarios.probability)
        program = self.program(
            view,
            size,
            count,
            bid_steps=steps,
            cvar_weight=settings.cvar_weight,
            cvar_confidence=settings.cvar_confidence,
        )
        is_in_runs = count > 1 and may_take_shortcuts(view, program)
        guide = None
        if count > 1 and (is_guided or (is_in_runs and any(asset.is_flexible for asset in view.assets.values()))):
            # It comes first, so that the offer limits which are kept are not its own.
            guide = self.plan_gate(view, states, 1, branch=is_guided, steps=steps).plan
        offered = slice(view.periods.start - window.start, view.periods.stop - window.start)
        numbers = np.arange(size)
        active = (numbers >= offered.start) & (numbers < length(window))
        on_offer = active & (numbers < offered.stop)

        price, mean_price = padded(scenarios.price, size), padded(scenarios.mean_price, size)
        # With one offer for all prices, the plants deliver it whatever the price turns out to be. Letting their
        # recourse see each scenario's price would plan on leaving the award for profit.
        reference = price if settings.cvar_weight else np.where(on_offer & (steps > 1), price, mean_price)
        long_loss, short_loss = (padded(loss, size) for loss in whole.imbalance_losses(scenarios.price))
        penalty = 0.0 if has_weather else imbalance_penalty(mean_price)
        series = {key: padded(values, size) for key, values in scenarios.series.items()}
        limits = choose_offer_limits(settings, view.assets, series, scenarios.probability)
        if limits is not None and product is DAY_AHEAD:
            self._keep_limits(view, limits[:, offered])
        threshold = product.trade_threshold_eur(view.rules)
        curve = None
        if steps > 1:
            curve = choose_bid_steps(price, steps, on_offer, view.periods_per_product)
            # With weather, the plan would leave its award in place of a step that had a threshold.
            if not has_weather and view.price_model != "file":
                curve = curve._replace(threshold=_STEP_THRESHOLD * price.std(axis=0)[:, None])
        market = MarketInputs(
            in_plan=active,
            # Another day's intraday auctions, or its day-ahead market once cleared, are not this gate's to trade in.
            is_open=(on_offer & (threshold is not None)) | (active & (numbers >= view.traded_until - window.start)),
            position_mw=padded(whole.position_mw, size),
            price=price,
            trade_threshold=(threshold or 0.0) * on_offer,
            long_price=reference - long_loss - penalty,
            short_price=reference + short_loss + penalty,
            output_price=reference,
            tax_rate=tax_rate(view, window, size),
            bid_steps=curve,
            offer_limits=None if limits is None else self.kept_limits(window, limits),
        )
        guides = guide.setpoints() if guide and is_guided else {}
        value = water_value(view) if flat_price is None else flat_price
        given = SolveInputs(
            states, active, series, value, target_penalty(mean_price), market, scenarios.probability, guides
        )
        given = with_view_inputs(given, whole)
        has_band = given.band is not None and (given.band.most_mw.any() or np.any([*given.band.won_mw.values()]))
        runs = MergedPeriods(whole, program, offered, guide) if is_in_runs else None
        plan = program.solve(
            given,
            gap=view.solver.recourse_gap if count > 1 or has_band else None,
            branch=branch and (count == 1 or view.solver.recourse_branching),
            resolution=runs.resolution if runs else one_scenario(view, program, offered, length(window)),
        )
        trade = runs.trade_mw(plan, scenarios.probability) if runs else plan.solution["trade_mw"][offered]
        no_steps = np.zeros((size, 0))
        prices, step_mw = (curve.price, plan.solution["step_mw"]) if curve else (no_steps, no_steps)
        step_mw = np.repeat(step_mw[offered][:: view.periods_per_product], view.periods_per_product, axis=0)
        return GatePlan(plan, scenarios, offered, prices[offered], step_mw, trade)

    def kept_limits(self, window: slice, otherwise: Floats) -> Floats:
        """The offer limits that day-ahead gates set, from the window's start, over those given for the rest."""
        limits = otherwise.copy()
        for period in self.offer_limits.keys() & range(window.start, window.stop):
            limits[:, period - window.start] = self.offer_limits[period]
        return limits

    def _keep_limits(self, view: View, limits: Floats) -> None:
        self.offer_limits = {period: kept for period, kept in self.offer_limits.items() if period >= view.now}
        self.offer_limits.update(enumerate(zip(*limits.tolist(), strict=True), view.periods.start))


def kept_program(
    view: View,
    kind: Hashable,
    assets: Mapping[str, Asset],
    spec: ModelSpec,
    build: Build,
    amend: Callable[[Any], None] | None,
) -> PortfolioProgram:
    """Compiled once, also for later runs of the same plants. `kind` stands for all that `build` depends on.

    A user's `amend` may depend on anything, so its model serves one run.
    """
    make = partial(PortfolioProgram, assets, spec, view.compile, build, amend)
    return make() if amend else solvers_of(view).keep((kind, tuple(assets), spec), make)


def daily_model(assets: Mapping[str, Asset], spec: ModelSpec, build: Build = build_model) -> Any:
    """One that the solver should expect to solve many times."""
    model = build(assets, spec)
    model.rollsim_is_solved_often = True
    return model


def plans_on_scenarios(settings: AgentSettings, assets: Mapping[str, Asset], price_model: str) -> bool:
    """Whether they could lead to another offer than the point forecast does."""
    has_weather = any(not asset.is_flexible for asset in assets.values())
    return has_weather or settings.bid_steps > 1 or settings.cvar_weight > 0 or price_model != "past-errors"


def amend_with_view(amend: Amend | None, view: View) -> Callable[[Any], None] | None:
    """The user's `amend`, as a function of the model alone."""
    return None if amend is None else lambda model: amend(model, view)


def model_spec(view: View, periods: int, scenarios: int = 1) -> ModelSpec:
    """Of the portfolio, in the study's market."""
    return ModelSpec(
        scenarios,
        periods,
        view.period_h,
        view.periods_per_product,
        view.sell_only,
        impact_per_mw=view.rules.impact_per_mw,
        charges=view.rules.charges,
        connections=links_of(view.connections, view.assets),
        band=band_spec(view),
    )


def with_view_inputs(given: SolveInputs, window: View) -> SolveInputs:
    """The inputs with the days, the band and the room on the connections, for a model that begins with that view."""
    size = len(given.active)
    rooms = {
        name: Connection(assets, padded(export_mw, size), padded(import_mw, size))
        for name, (assets, export_mw, import_mw) in window.connections.items()
    }
    day = window.calendar.days_from(window.periods.start, size)
    return given._replace(day=day, connections=rooms, band=band_inputs(window, given.active))


def model_periods(view: View, window: slice) -> int:
    """A length that serves every day's plan, so that one compiled model serves days of 23 to 25 hours too."""
    days_before = view.calendar.day_number[view.plan_periods.start] - view.calendar.day_number[window.start]
    return view.calendar.count(view.longest_plan_h + 25 * int(days_before))


def tax_rate(view: View, window: slice, size: int) -> Floats | float:
    """Over a model of that size, which begins with the window."""
    rate = view.rules.charges.tax_rate(view.calendar, window)
    return padded(rate, size) if isinstance(rate, np.ndarray) else rate


def water_value(view: View) -> float:
    """What each MWh that is left to generate at the end of a plan will fetch: the mean price of the plan's last day."""
    last_day = slice(view.plan_periods.stop - view.calendar.count(24), view.plan_periods.stop)
    return max(0.0, float(view.over(last_day).price_forecast.mean()))


def imbalance_penalty(price: Floats) -> float:
    """A price of imbalance that no arbitrage, and no start of a plant, repays."""
    return 1000 + 10 * float(np.abs(price).max())


def target_penalty(price: Floats) -> float:
    """A target level comes before any arbitrage, and after an award."""
    return imbalance_penalty(price) / 4
