"""One model of all that the owner runs, with a block for each account and one objective on their sum."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rollsim.agents.portfolio.connections import add_connections, links_of
from rollsim.agents.portfolio.energy import choose_bid_steps, is_taken
from rollsim.agents.portfolio.model import Risk, build_model
from rollsim.agents.portfolio.offer_limits import OfferLimits, choose_offer_limits
from rollsim.agents.portfolio.plants import time_index
from rollsim.agents.portfolio.program import Plan, PortfolioProgram
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec, SolveInputs
from rollsim.agents.settings import Operation
from rollsim.assets.asset import Asset
from rollsim.assets.connection import Connection
from rollsim.base.arrays import Floats
from rollsim.forecasts.scenarios import Scenarios
from rollsim.markets.periods import Lengths, product_starts
from rollsim.optimisation.compiled import CompiledModel
from rollsim.optimisation.decomposition.master import Goal
from rollsim.optimisation.modelling import pyo
from rollsim.studies.planning.problem import Problem


class Offer(NamedTuple):
    """By period: the MW at any price, and the further steps that are sold from their price up."""

    mw: Floats
    step_mw: Floats
    step_price: Floats
    selling: Floats | None = None
    """Under offer limits: 1 where the agent sells, and 0 where its wind feeds the pump."""

    def accepted_mw(self, price: Floats, periods_per_product: Lengths) -> Floats:
        """By scenario and period."""
        taken = is_taken(price, self.step_price, periods_per_product)
        return np.asarray(self.mw + (taken * self.step_mw).sum(axis=2), dtype=float)


class Outcome(NamedTuple):
    """What a plan offers, and what that earns in each scenario.

    Arrays begin with an axis of scenarios. `gap_eur` is the proven distance of the objective from its optimum.
    """

    offers: dict[str, Offer]
    profit_eur: Floats
    cash_eur: Floats
    penalty_eur: Floats
    imbalance_mw: Floats
    """By scenario, account and period."""
    gap_eur: float


class OwnerProgram:
    """Chooses an owner's offers over `count` scenarios. One that `holds_offers` is given them, in one scenario."""

    def __init__(
        self, problem: Problem, operation: Operation, count: int, beta: float = 0.0, *, holds_offers: bool = False
    ) -> None:
        settings = problem.settings.model_copy(update={"operation": operation})
        self._problem, self._is_netted, self._holds_offers = problem, operation == "netted", holds_offers
        self._portfolios = settings.portfolios(problem.agent, problem.assets)
        tree = problem.scenarios
        self._limits = choose_offer_limits(settings, self._portfolios[0].assets, tree.series, tree.probability)
        self._connections = problem.connections if len(self._portfolios) == 1 else _in_turn(problem.connections)
        self._spec = ModelSpec(
            scenarios=count,
            periods=len(problem.times),
            period_h=problem.period_h,
            periods_per_product=problem.periods_per_product,
            sell_only=operation == "joint-sell-only",
            charges=problem.charges,
            bid_steps=settings.bid_steps if count > 1 else 1,
            cvar_weight=beta,
            cvar_confidence=settings.cvar_confidence,
            connections=links_of(self._connections, problem.assets),
        )
        self._states = {name: asset.initial_state() for name, asset in problem.assets.items()}
        self._always = np.ones(self._spec.periods, dtype=bool)
        self._steps = choose_bid_steps(tree.price, self._spec.bid_steps, self._always, problem.periods_per_product)
        compile_model = partial(CompiledModel, solver=problem.solver)
        self._program = PortfolioProgram(problem.assets, self._spec, compile_model, self._build)

    def solve(self, scenarios: Scenarios, held: Mapping[str, Offer] | None = None) -> tuple[Outcome, Plan]:
        plan = self._program.solve(self._given(scenarios, held))
        return self._outcome(plan, scenarios.price, held), plan

    def solve_by_scenario(self, goal: Goal) -> tuple[Iterator[tuple[Outcome, Plan]], float]:
        """Each of the problem's scenarios under the offers that are best for the goal, and a bound on that goal."""
        each = [self._problem.scenarios.alone(row) for row in range(len(goal.probability))]
        plans, bound = self._program.solve_by_scenario([self._given(one, None) for one in each], goal)
        return ((self._outcome(plan, one.price, None), plan) for one, plan in zip(each, plans, strict=True)), bound

    def _given(self, scenarios: Scenarios, held: Mapping[str, Offer] | None) -> dict[str, SolveInputs]:
        problem, spec, price = self._problem, self._spec, scenarios.price
        long_loss, short_loss = problem.spread.at(price, problem.clock_hour)
        market = MarketInputs(
            in_plan=self._always,
            is_open=self._always & (not held),
            position_mw=0.0,
            price=price,
            trade_threshold=0.0,
            long_price=price - long_loss,
            short_price=price + short_loss,
            output_price=price,
            tax_rate=problem.tax_rate,
            bid_steps=self._steps,
            offer_limits=self._limits,
        )
        shared = SolveInputs(
            self._states, self._always, scenarios.series, problem.water_value, 0.0, market, scenarios.probability
        )
        shared = shared._replace(day=problem.day, connections=self._connections)
        given = {"": shared}
        for number, portfolio in enumerate(self._portfolios):
            if held:
                offer = held[portfolio.name]
                sold = offer.accepted_mw(price, spec.periods_per_product)[0]
                market = market._replace(position_mw=sold, selling=offer.selling)
            given[f"account_{number}."] = shared._replace(market=market)
        return given

    def _build(self, assets: Mapping[str, Asset], spec: ModelSpec) -> Any:
        owner = pyo.ConcreteModel()
        owner.scenarios = pyo.RangeSet(0, spec.scenarios - 1)
        owner.probability = pyo.Param(owner.scenarios, mutable=True, initialize=1 / spec.scenarios)
        owner.assets, accounts = {}, []
        for number, portfolio in enumerate(self._portfolios):
            account = build_model(portfolio.assets, spec._replace(cvar_weight=0.0, connections=()))
            account.del_component(account.objective)
            index = time_index(account, spec.period_h)
            for name, asset in portfolio.assets.items():
                asset.set_end_of_single_plan(account.assets[name], index, self._states[name])
                owner.assets[name] = account.assets[name]
            if self._limits is not None:
                OfferLimits(portfolio.assets, spec, strict=not self._holds_offers).add_to(account)
            owner.add_component(f"account_{number}", account)
            accounts.append(account)
        owner.periods = pyo.RangeSet(0, spec.periods - 1)
        owner.is_active = pyo.Param(owner.periods, default=1)
        owner.cash_eur = pyo.Expression(owner.scenarios, initialize=0)
        add_connections(owner, assets, spec)
        owner.profit_eur = pyo.Expression(
            owner.scenarios, rule=lambda m, s: m.cash_eur[s] + sum(each.profit_eur[s] for each in accounts)
        )
        Risk(assets, spec).add_to(owner)
        return owner

    def _outcome(self, plan: Plan, price: Floats, held: Mapping[str, Offer] | None) -> Outcome:
        """Under `netted` the plants plan apart, and the sum of their imbalances is settled."""
        solution, spec = plan.solution, self._spec

        def each(component: str) -> Floats:
            return np.array([solution[f"account_{number}.{component}"] for number in range(len(self._portfolios))])

        def penalty(imbalance: Floats) -> Floats:
            long_loss, short_loss = self._problem.spread.at(price, self._problem.clock_hour)
            lost = np.maximum(long_loss[:, None] * imbalance, -short_loss[:, None] * imbalance)
            return np.asarray(spec.period_h * lost.sum(axis=(1, 2)), dtype=float)

        trade = each("trade_mw")
        steps = each("step_mw") if spec.bid_steps > 1 else np.zeros((*trade.shape, 0))
        firsts = product_starts(spec.periods, spec.periods_per_product)
        selling = None if self._limits is None else each("offer_limits.selling")[0]
        offers = {
            p.name: Offer(trade[n], steps[n][firsts], self._steps.price, selling)
            for n, p in enumerate(self._portfolios)
        }
        apart = (each("long_mw") - each("short_mw")).transpose(1, 0, 2)
        settled = apart.sum(axis=1, keepdims=True) if self._is_netted else apart
        extra = penalty(apart) - penalty(settled)
        if held:  # The model counts the cash of new trades only.
            offers = {name: held[name] for name in offers}
            sold = sum(offer.accepted_mw(price, spec.periods_per_product) for offer in offers.values())
            extra += spec.period_h * (price * sold).sum(axis=1)
        profit, cash = (each(component).sum(axis=0) + extra for component in ("profit_eur", "cash_eur"))
        gap_eur = solution.gap * max(1.0, abs(solution.objective))
        return Outcome(offers, profit, cash, penalty(settled), settled, gap_eur)


def _in_turn(connections: Mapping[str, Connection]) -> dict[str, Connection]:
    """For plants that trade apart: each keeps to the limits together with those before it, whatever the rest do."""
    return {
        f"{name}/{last}": each._replace(assets=each.assets[: place + 1])
        for name, each in connections.items()
        for place, last in enumerate(each.assets)
    }
