"""The keys of a study file."""

import re
from datetime import date
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from rollsim.agents.settings import AgentSettings, Operation
from rollsim.assets.connection import ConnectionSettings, check_members
from rollsim.assets.kinds import AnyAsset
from rollsim.assets.roles import Load, Storage, with_role
from rollsim.assets.service import service_keys
from rollsim.base.errors import suggest
from rollsim.base.settings import Settings
from rollsim.curves.settings import CurveSettings
from rollsim.data.calendar import check_timezone
from rollsim.data.settings import DataSettings
from rollsim.finance.investment import check_loan, is_priced
from rollsim.finance.settings import FinanceSettings
from rollsim.forecasts.settings import ForecastSettings, default_horizon_h
from rollsim.markets.contracts import AnyContract, Ppa, check_contracts, of_kind
from rollsim.markets.product import Products
from rollsim.markets.settings import MarketSettings
from rollsim.optimisation.settings import SolverSettings
from rollsim.products import further_products, products_of
from rollsim.products.ppa import Ppas
from rollsim.regimes import REGIMES
from rollsim.regimes.central.settings import CentralSettings
from rollsim.regimes.regime import Regime
from rollsim.regimes.tariff.settings import TariffSettings


class StudyMarket(MarketSettings):
    """The `market` table: the keys that all regimes share, and the table of each that has its own."""

    kind: Literal["replay", "auction", "central", "tariff"] = "replay"
    """`replay` clears against recorded prices. In an `auction` the price comes from the agents' orders. Under
    `central` an operator dispatches all plants at least cost. A `tariff` pays for what is metered."""
    central: CentralSettings = CentralSettings()
    tariff: TariffSettings = TariffSettings()

    @model_validator(mode="after")
    def _check_regime(self) -> Self:
        if self.impact_eur_per_mwh_per_gw and not self.regime.replays_prices:
            raise ValueError(f"impact_eur_per_mwh_per_gw applies to a replay, and kind is {self.kind}. Remove it.")
        if self.after_recorded and not self.regime.replays_prices:
            raise ValueError(f"after_recorded applies to a replay, and kind is {self.kind}. Remove it.")
        for product in further_products(self):
            if not self.regime.has(product):
                kinds = " or ".join(kind for kind, regime in REGIMES.items() if regime.has(product))
                raise ValueError(
                    f"{product.switch or product.name} is true, but kind is {self.kind}, which lacks that market. "
                    f"Turn it off, or use {kinds}."
                )
        return self

    @property
    def regime(self) -> Regime:
        return REGIMES[self.kind]

    @property
    def rule(self) -> str:
        return self.imbalance or self.regime.default_rule


class CompareSettings(Settings):
    owner: str | None = None
    """The agent whose storage `compare` values, and whose project `value` does. Needed only if several could be."""


class PlanSettings(Settings):
    agent: str | None = None
    """The agent to plan for. By default the only one, or else the storage's owner."""
    operations: tuple[Operation, ...] | None = Field(None, min_length=1)
    """The operations to solve. By default `separate`, `joint` and, without a demand, `joint-sell-only`. A lone
    battery or pumped-storage plant has only the agent's `operation`."""
    betas: tuple[Annotated[float, Field(ge=0, le=1)], ...] | None = Field(None, min_length=1)
    """The weights of the CVaR to solve for. By default the agent's `cvar_weight`."""
    fresh_scenarios: int = Field(200, ge=0, le=5000)
    """Scenarios that no plan has seen, on which each is scored. 0 leaves the scores out."""
    information_values: bool = True
    """Whether to give the values of the stochastic solution and of perfect information."""
    scenarios_per_solve: int | None = Field(None, ge=1)
    """For a model too large to solve whole: with more scenarios than this, it is decomposed and each is solved
    alone. The objective is the same, and the gap is proven against the whole model."""
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named sets of changed keys, as `small = { assets.store.pump_mw = 5 }`. `plan --variants` solves each."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("operations", "betas"):
            if len(set(values := getattr(self, key) or ())) < len(values):
                raise ValueError(f"{key} holds a value twice. Remove one.")
        for name in self.variants:
            if not re.fullmatch(r"\w[\w +-]*", name):
                raise ValueError(f"variants has the name {name!r}. It names a folder: use letters, digits and -.")
        return self


class SizeSettings(Settings):
    asset: str | None = None
    """The storage to size. Needed only if the study has several."""
    min_pump_mw: float = Field(0, ge=0)
    """The smallest pump to consider. Equal bounds fix a rating."""
    max_pump_mw: float | None = Field(None, gt=0)
    """The largest. By default ten times the study's."""
    min_turbine_mw: float = Field(0, ge=0)
    """The smallest turbine to consider, or a battery's least `power_mw`."""
    max_turbine_mw: float | None = Field(None, gt=0)
    """The largest. By default ten times the study's."""
    min_storage_mwh: float = Field(0, ge=0)
    """The smallest reservoir to consider."""
    max_storage_mwh: float | None = Field(None, gt=0)
    """The largest. By default ten times the study's."""
    neighbours: Literal["all", "scaled", "none"] = "all"
    """The sizes that are simulated beside the optimum. `scaled` is the whole plant one step smaller and one larger.
    `all` also steps each rating alone."""
    step_percent: float = Field(25, gt=0, lt=100)
    """How much larger or smaller a neighbouring size is."""
    rounds: int = Field(1, ge=1, le=50)
    """How many times neighbours are simulated. Each further round tries those of the best size so far."""


class StudySettings(Settings):
    name: str = "Study"
    """A title for the results."""
    start: date
    """The first market day."""
    end: date
    """The last market day."""
    timezone: str = "Europe/Madrid"
    """The clock of the market days."""
    seed: int = Field(0, ge=0)
    """Seeds every random draw."""
    data: DataSettings
    market: StudyMarket = StudyMarket()
    forecast: ForecastSettings = ForecastSettings()
    solver: SolverSettings = SolverSettings()
    compare: CompareSettings = CompareSettings()
    finance: FinanceSettings = FinanceSettings()
    curves: CurveSettings | None = None
    plan: PlanSettings = PlanSettings()
    size: SizeSettings = SizeSettings()
    assets: dict[str, AnyAsset] = Field(min_length=1)
    connections: dict[str, ConnectionSettings] = Field(default_factory=dict)
    agents: dict[str, AgentSettings] = Field(min_length=1)
    contracts: dict[str, AnyContract] = Field(default_factory=dict)

    def products(self) -> Products:
        """Return the products of its market, and its PPAs."""
        ppas = of_kind(self.contracts, Ppa)
        return products_of(self.market, *([Ppas(ppas, self.assets)] if ppas else []))

    @property
    def owners(self) -> dict[str, str]:
        """Each plant's agent."""
        return {plant: name for name, agent in self.agents.items() for plant in agent.assets}

    @property
    def day_count(self) -> int:
        return (self.end - self.start).days + 1

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not all(isinstance(given.get(key), dict) for key in ("market", "assets")):
            return given
        regime = REGIMES.get(str(given["market"].get("kind")))
        return regime.complete(given) if regime else given

    @field_validator("start", "end", mode="before")
    @classmethod
    def _refuse_numbers(cls, given: Any) -> Any:
        if isinstance(given, int | float):
            raise ValueError(f"is {given}. Write a day, such as 2024-01-31.")
        return given

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        return check_timezone(name)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"end is {self.end}, before start ({self.start}). Swap or correct them.")
        for table in ("assets", "connections", "agents", "contracts"):
            for name in getattr(self, table):
                if not re.fullmatch(r"\w[^/\x00-\x1f]*", name):
                    raise ValueError(f"{table} has the name {name!r}. Begin it with a letter or a digit, and use no /.")
        if self.data.prices and not self.market.regime.replays_prices:
            raise ValueError(f"data.prices applies to a replay, and market.kind is {self.market.kind}. Remove it.")
        if self.curves and not self.market.regime.replays_prices:
            raise ValueError(f"curves applies to a replay, and market.kind is {self.market.kind}. Remove it.")
        if self.finance.debt_curve and not self.curves:
            raise ValueError("finance.debt_curve names a forward curve, and the study has no curves. Remove it.")
        faults = []
        for check in (self._check_owners, partial(check_members, self.connections, self.assets)):
            try:
                check()
            except ValueError as error:
                faults.append(str(error))
        if faults:
            raise ValueError("\n".join(faults))
        self._check_loads_on_connections()
        self._check_service()
        if self.compare.owner not in (None, *self.agents):
            raise ValueError(f"compare.owner is {self.compare.owner}. {suggest(str(self.compare.owner), self.agents)}")
        self._check_contracts()
        self._check_loan()
        return self

    @model_validator(mode="after")
    def _choose_horizon(self) -> Self:
        vars(self)["forecast"] = self.forecast_for_stores()
        return self

    def forecast_for_stores(self) -> ForecastSettings:
        """With the horizon that suits them, unless one is given. It does not count as given in its turn."""
        if "horizon_h" in self.forecast.model_fields_set:
            return self.forecast
        forecast = self.forecast.model_copy()
        longest_h = max((each.duration_h for each in with_role(self.assets, Storage).values()), default=0.0)
        vars(forecast)["horizon_h"] = default_horizon_h(longest_h)
        return forecast

    def _check_loan(self) -> None:
        owned = self.agents[self.compare.owner].assets if self.compare.owner else self.assets
        try:
            check_loan((self.assets[name] for name in owned if is_priced(self.assets[name])), self.finance)
        except ValueError as error:
            unpriced = (name for name in owned if not (is_priced(self.assets[name]) or self.assets[name].existing))
            hint = next((f" If assets.{name} is financed too, give its investment_eur." for name in unpriced), "")
            raise ValueError(f"{error}{hint}") from None

    def _check_contracts(self) -> None:
        if self.contracts and not self.market.regime.replays_prices:
            name = next(iter(self.contracts))
            raise ValueError(f"contracts.{name} applies to a replay, and market.kind is {self.market.kind}. Remove it.")
        if self.market.impact_eur_per_mwh_per_gw and (ppas := list(of_kind(self.contracts, Ppa))):
            raise ValueError(
                f"contracts.{ppas[0]} is a PPA, and plans cannot weigh how their own impact on the price moves its "
                "pay. Remove it, or market.impact_eur_per_mwh_per_gw."
            )
        check_contracts(self.contracts, {name: plant.role for name, plant in self.assets.items()}, self.owners)

    def _check_service(self) -> None:
        for name, asset in self.assets.items():
            for key in service_keys(asset):
                if isinstance(asset, Load):
                    raise ValueError(f"assets.{name}.{key} is for a plant, and that is a demand. Remove it.")
                if not self.market.regime.replays_prices:
                    raise ValueError(
                        f"assets.{name}.{key} applies to a replay, and market.kind is {self.market.kind}. Remove it."
                    )

    def _check_loads_on_connections(self) -> None:
        for name, connection in self.connections.items():
            for asset in connection.assets:
                if isinstance(self.assets[asset], Load) and self.market.regime.sheds_load:
                    raise ValueError(
                        f"connections.{name}.assets holds the demand {asset}, but under market.kind = "
                        f"{self.market.kind} demand is the whole system's, and may be shed. Take it off."
                    )

    def _check_owners(self) -> None:
        owners: dict[str, str] = {}
        for agent, settings in self.agents.items():
            on_offers = {"connection": settings.connection, "cvar_weight": settings.cvar_weight}
            for key, is_set in (on_offers | {"bid_steps": settings.bid_steps > 1}).items():
                if is_set and not self.market.regime.trades:
                    raise ValueError(
                        f"agents.{agent}.{key} shapes offers, and a {self.market.kind} market has none. Remove it."
                    )
            if settings.connection and (reserves := list(products_of(self.market).reserves)):
                raise ValueError(
                    f"agents.{agent}.connection ties the storage to the wind, which leaves it no freedom to hold band. "
                    f"Remove it, or set market.{reserves[0]} = false."
                )
            for asset in settings.assets:
                if asset not in self.assets:
                    raise ValueError(
                        f"agents.{agent}.assets holds {asset}, which is no asset. {suggest(asset, self.assets)}"
                    )
                if asset in owners:
                    raise ValueError(
                        f"agents.{agent}.assets holds {asset}, and so does agents.{owners[asset]}. Keep one."
                    )
                owners[asset] = agent
                if settings.operation == "joint-sell-only" and isinstance(self.assets[asset], Load):
                    raise ValueError(f"agents.{agent}.operation is joint-sell-only, but {asset} must buy. Use joint.")
        if unowned := [asset for asset in self.assets if asset not in owners]:
            raise ValueError(f"assets.{unowned[0]} has no owner. Add it to an agent's assets, or remove it.")
