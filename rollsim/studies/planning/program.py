"""One model of all that the owner runs, with a block for each account and one objective on their sum."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.connection import connection_of
from rollsim.agents.model import Shape, build_model, set_objective
from rollsim.agents.planner import bid_step_terms
from rollsim.agents.program import Plan, PortfolioProgram, Situation, net_range_mw
from rollsim.agents.settings import Operation
from rollsim.arrays import Floats
from rollsim.assets.asset import Asset, Grid
from rollsim.forecasts.scenarios import Scenarios
from rollsim.markets.orders import by_product
from rollsim.optimisation.compiled import CompiledModel
from rollsim.optimisation.modelling import pyo
from rollsim.studies.planning.problem import Problem


class Offer(NamedTuple):
    """By period: the MW at any price, and the further steps that are sold from their price up."""

    mw: Floats
    step_mw: Floats
    step_price: Floats
    selling: Floats | None = None
    """With a physical connection: 1 where the agent sells, and 0 where its wind feeds the pump."""

    def accepted_mw(self, price: Floats, product: int) -> Floats:
        """By scenario and period."""
        traded = np.array([by_product(row, product) for row in price])
        return np.asarray(self.mw + ((traded[:, :, None] >= self.step_price) * self.step_mw).sum(axis=2), dtype=float)


class Outcome(NamedTuple):
    """Arrays begin with an axis of scenarios. `gap_eur` is the proven distance of the objective from its optimum."""

    offers: dict[str, Offer]
    profit_eur: Floats
    cash_eur: Floats
    penalty_eur: Floats
    imbalance_mw: Floats
    """By scenario, account and period."""
    gap_eur: float


class OwnerProgram:
    """Over `count` scenarios. One that `holds_offers` has a single scenario, and takes its offers as given."""

    def __init__(
        self, problem: Problem, operation: Operation, count: int, beta: float = 0.0, *, holds_offers: bool = False
    ) -> None:
        settings = problem.settings.model_copy(update={"operation": operation})
        self._problem, self._is_netted, self._holds_offers = problem, operation == "netted", holds_offers
        self._portfolios = settings.portfolios(problem.agent, problem.assets)
        self._connection = connection_of(settings, self._portfolios[0].assets)
        self._shape = Shape(
            scenarios=count,
            periods=len(problem.times),
            period_h=problem.period_h,
            product=problem.product,
            sell_only=operation == "joint-sell-only",
            charged=problem.charges.apply,
            bid_steps=settings.bid_steps if count > 1 else 1,
            cvar_weight=beta,
            cvar_confidence=settings.cvar_confidence,
        )
        self._states = {name: asset.initial_state() for name, asset in problem.assets.items()}
        self._always = np.ones(self._shape.periods, dtype=bool)
        compile_model = partial(CompiledModel, solver=problem.solver)
        self._program = PortfolioProgram(problem.assets, self._shape, compile_model, self._build)

    def solve(self, scenarios: Scenarios, held: Mapping[str, Offer] | None = None) -> tuple[Outcome, Plan]:
        problem, shape, price = self._problem, self._shape, scenarios.price
        terms = self._program.charge_terms(problem.charges, price, problem.tax_rate, self._always)
        step_price, shared = np.zeros((shape.periods, 0)), self._market_terms(scenarios)
        if shape.bid_steps > 1:
            step_price, step_terms = bid_step_terms(price, shape.bid_steps, self._always, self._program)
            shared |= step_terms
        for number, portfolio in enumerate(self._portfolios):
            low, high = net_range_mw(portfolio.assets, portfolio.sell_only)
            own = shared | {"most_sale_mw": max(0.0, high), "most_purchase_mw": max(0.0, -low)}
            if held:
                sold = held[portfolio.name].accepted_mw(price, shape.product)[0]
                own |= {"position_mw": sold, "most_sale_mw": 0, "most_purchase_mw": 0}
            if self._connection:
                limits = self._connection.offer_limits(problem.scenarios.series, problem.scenarios.probability)
                selling = held[portfolio.name].selling if held else None
                own |= self._connection.terms(limits, scenarios.series, own.get("position_mw", 0.0), selling)
            terms |= {f"account_{number}.{name}": values for name, values in own.items()}
        situation = Situation(self._states, self._always, scenarios.series, problem.water_value)
        plan = self._program.solve(situation, terms | {"probability": scenarios.probability})
        return self._outcome(plan, price, step_price, held), plan

    def _build(self, assets: Mapping[str, Asset], shape: Shape) -> Any:
        owner = pyo.ConcreteModel()
        owner.scenarios = pyo.RangeSet(0, shape.scenarios - 1)
        owner.probability = pyo.Param(owner.scenarios, mutable=True, initialize=1 / shape.scenarios)
        owner.is_active = pyo.Param(range(shape.periods), mutable=True, initialize=1)
        owner.assets, accounts = {}, []
        for number, portfolio in enumerate(self._portfolios):
            account = build_model(portfolio.assets, shape._replace(cvar_weight=0.0))
            account.del_component(account.objective)
            grid = Grid(account.scenarios, account.periods, shape.period_h, account.is_active)
            for name, asset in portfolio.assets.items():
                asset.set_end_of_single_plan(account.assets[name], grid, self._states[name])
                owner.assets[name] = account.assets[name]
            if self._connection:
                self._connection.add_to(account, strict=not self._holds_offers)
            owner.add_component(f"account_{number}", account)
            accounts.append(account)
        owner.profit_eur = pyo.Expression(owner.scenarios, rule=lambda m, s: sum(a.profit_eur[s] for a in accounts))
        set_objective(owner, shape)
        return owner

    def _market_terms(self, scenarios: Scenarios) -> dict[str, ArrayLike]:
        price = scenarios.price
        long_loss, short_loss = self._problem.losses.at(price, self._problem.clock_hour)
        return {
            "probability": scenarios.probability,
            "price": price,
            "long_price": price - long_loss,
            "short_price": price + short_loss,
        }

    def _outcome(self, plan: Plan, price: Floats, step_price: Floats, held: Mapping[str, Offer] | None) -> Outcome:
        """Under `netted` the plants plan apart, and the sum of their imbalances is settled."""
        solution, shape = plan.solution, self._shape

        def each(component: str) -> Floats:
            return np.array([solution[f"account_{number}.{component}"] for number in range(len(self._portfolios))])

        def penalty(imbalance: Floats) -> Floats:
            long_loss, short_loss = self._problem.losses.at(price, self._problem.clock_hour)
            lost = np.maximum(long_loss[:, None] * imbalance, -short_loss[:, None] * imbalance)
            return np.asarray(shape.period_h * lost.sum(axis=(1, 2)), dtype=float)

        trade = each("trade_mw")
        steps = each("step_mw") if shape.bid_steps > 1 else np.zeros((*trade.shape, 0))
        firsts = np.arange(shape.periods) // shape.product * shape.product
        selling = each("connection.selling")[0] if self._connection else None
        offers = {
            p.name: Offer(trade[n], steps[n][firsts], step_price, selling) for n, p in enumerate(self._portfolios)
        }
        apart = (each("long_mw") - each("short_mw")).transpose(1, 0, 2)
        settled = apart.sum(axis=1, keepdims=True) if self._is_netted else apart
        extra = penalty(apart) - penalty(settled)
        if held:  # The model counts the cash of new trades only.
            offers = {name: held[name] for name in offers}
            sold = sum(offer.accepted_mw(price, shape.product) for offer in offers.values())
            extra += shape.period_h * (price * sold).sum(axis=1)
        profit, cash = (each(component).sum(axis=0) + extra for component in ("profit_eur", "cash_eur"))
        gap_eur = solution.gap * max(1.0, abs(solution.objective))
        return Outcome(offers, profit, cash, penalty(settled), settled, gap_eur)
