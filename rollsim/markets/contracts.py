"""The `contracts` table of a study: the kinds of contract, and which of them can hold together."""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rollsim.assets.roles import Renewable, Storage
from rollsim.base.arrays import Floats
from rollsim.base.errors import suggest
from rollsim.base.settings import Settings
from rollsim.data.settings import Power

_WHOLE_PERCENT = 100 + 1e-9


class Premium(NamedTuple):
    """What contracts add to the market's pay for a MWh: `fixed - share x the day-ahead price`.

    It has one such line for prices of zero and above, and another for negative prices.
    """

    fixed: float = 0.0
    share: float = 0.0
    fixed_if_negative: float = 0.0
    share_if_negative: float = 0.0

    def at(self, price: Floats) -> Floats:
        """Return it at those day-ahead prices, in EUR/MWh. It is zero where there is no price."""
        if_negative = self.fixed_if_negative - self.share_if_negative * price
        return np.nan_to_num(np.where(price < 0, if_negative, self.fixed - self.share * price))

    def plus(self, other: "Premium") -> "Premium":
        return Premium(*(own + added for own, added in zip(self, other, strict=True)))

    def times(self, factor: float) -> "Premium":
        return Premium(*(factor * own for own in self))


NO_PREMIUM = Premium()


class Contract(Settings):
    kind: str
    assets: tuple[str, ...] = Field(min_length=1)
    """The plants that it covers, which have one owner."""
    years: int | None = Field(None, ge=1, le=200)
    """Its term, from the start of operation. By default it lasts as long as its plants."""
    indexed: bool = False
    """Whether its price rises with `finance.inflation_percent`. Otherwise it is fixed in nominal money."""

    def with_only(self, plants: Collection[str]) -> Self:
        """Return the contract on those of its plants that are among these."""
        return self.model_copy(update={"assets": tuple(name for name in self.assets if name in plants)})


class Ppa(Contract):
    """A power purchase agreement, settled as a swap of the day-ahead price for its own."""

    kind: Literal["ppa"] = "ppa"
    price_eur_per_mwh: float = Field(ge=0)
    """The strike price."""
    share_percent: float | None = Field(None, ge=0, le=100)
    """For pay as produced: the share of its wind and solar plants' generation that it covers."""
    mw: Power | None = None
    """In place of a share: the volume that it covers whatever is generated, as a number (baseload) or a series
    (shaped)."""
    negative_prices: Literal["paid", "floored", "unpaid"] = "paid"
    """At a negative price, `paid` settles as usual, `floored` settles against zero, and `unpaid` settles nothing."""

    @model_validator(mode="after")
    def _check_volume(self) -> Self:
        if self.share_percent is None and self.mw is None:
            raise ValueError("share_percent is missing. Add it for pay as produced, or give a fixed volume as mw.")
        if self.share_percent is not None and self.mw is not None:
            raise ValueError("mw stands in place of share_percent, and both are given. Remove one.")
        return self

    @property
    def swap(self) -> Premium:
        """What the seller gets for each MWh under contract, on top of the market's pay."""
        strike = self.price_eur_per_mwh
        if_negative = {"paid": (strike, 1), "floored": (strike, 0), "unpaid": (0, 0)}[self.negative_prices]
        return Premium(strike, 1, *if_negative)

    @property
    def share(self) -> float:
        """The share of generation that it covers, which is zero for a fixed volume."""
        return (self.share_percent or 0.0) / 100


class MarginContract(Contract):
    """A contract on the yearly margin that storage adds. It changes no decision, so only a valuation applies it."""


class Tolling(MarginContract):
    kind: Literal["tolling"] = "tolling"
    eur_per_mw_year: float = Field(ge=0)
    """The fee for each MW of generating rating that is tolled."""
    share_percent: float = Field(100, ge=0, le=100)
    """The share of the storage that is tolled. The buyer keeps that share of its margin."""


class Floor(MarginContract):
    kind: Literal["floor"] = "floor"
    eur_per_mw_year: float = Field(ge=0)
    """The least that the owner gets in each year, for each MW of generating rating that is not tolled."""
    owner_share_percent: float = Field(100, ge=0, le=100)
    """The owner's share of the margin above the floor."""


class Optimiser(MarginContract):
    kind: Literal["optimiser"] = "optimiser"
    fee_percent: float = Field(ge=0, le=100)
    """The optimiser's share of a positive margin that is not tolled. It is taken before a floor applies."""


KINDS: dict[str, type[Contract]] = {"ppa": Ppa, "tolling": Tolling, "floor": Floor, "optimiser": Optimiser}
Kind = TypeVar("Kind", bound=Contract)


def contract_of(given: Any) -> Any:
    """Return the contract that a table describes."""
    if not isinstance(given, dict):
        raise ValueError(f'is {given!r}. It must be a table, such as {{ kind = "ppa", ... }} or a [section].')
    if (kind := given.get("kind")) is None:
        raise ValueError(f"kind is missing. Add it, as one of: {', '.join(KINDS)}.")
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"kind is {kind}. {suggest(str(kind), KINDS)}")
    return KINDS[kind].model_validate(given)


AnyContract: TypeAlias = Annotated[Ppa | Tolling | Floor | Optimiser, BeforeValidator(contract_of)]


def of_kind(contracts: Mapping[str, Contract], kind: type[Kind]) -> dict[str, Kind]:
    return {name: each for name, each in contracts.items() if isinstance(each, kind)}


def check_contracts(contracts: Mapping[str, Contract], roles: Mapping[str, str], owners: Mapping[str, str]) -> None:
    """Raise `ValueError` for contracts on the wrong plants, and for those that cannot all hold.

    `roles` and `owners` are by plant.
    """
    faults = [fault for name, each in contracts.items() for fault in _plant_faults(name, each, roles, owners)]
    if faults := faults or [*_share_faults(contracts), *_margin_faults(of_kind(contracts, MarginContract))]:
        raise ValueError("\n".join(dict.fromkeys(faults)))


def check_owner(contracts: Mapping[str, Contract], owners: Mapping[str, str], valued: str) -> None:
    """Raise `ValueError` for a contract on the plants of another agent than the one that is valued."""
    for name, contract in contracts.items():
        if (owner := owners[contract.assets[0]]) != valued:
            raise ValueError(
                f"contracts.{name}.assets holds {contract.assets[0]}, which belongs to another owner, agents.{owner}. "
                f"The plants of agents.{valued} are valued: name those, remove the contract, or set compare.owner."
            )


def _plant_faults(name: str, contract: Contract, roles: Mapping[str, str], owners: Mapping[str, str]) -> Iterator[str]:
    key, plants = f"contracts.{name}.assets", contract.assets
    if unknown := [each for each in plants if each not in roles]:
        yield f"{key} holds {unknown[0]}, which is no asset. {suggest(unknown[0], roles)}"
        return
    if twice := [each for each in plants if plants.count(each) > 1]:
        yield f"{key} holds {twice[0]} twice. Name it once."
    if others := [each for each in plants if owners[each] != owners[plants[0]]]:
        yield (
            f"{key} holds {plants[0]} of agents.{owners[plants[0]]}, and {others[0]} of another owner, "
            f"agents.{owners[others[0]]}. Give each owner a contract of its own."
        )
    allowed, what = {Storage.role}, f"storage. A contract of kind {contract.kind} is on a battery or a hydro store"
    if isinstance(contract, Ppa):
        has_farm = any(roles[each] == Renewable.role for each in plants)
        allowed = {Renewable.role, Storage.role} if has_farm and contract.mw is not None else {Renewable.role}
        what = "wind or solar plant. A PPA covers what those generate"
    if wrong := [each for each in plants if roles[each] not in allowed]:
        yield f"{key} holds {wrong[0]}, which is no {what}: name only such plants."


def _share_faults(contracts: Mapping[str, Contract]) -> Iterator[str]:
    shares = {name: each.share_percent or 0 for name, each in contracts.items() if isinstance(each, Ppa | Tolling)}
    for plant in dict.fromkeys(plant for name in shares for plant in contracts[name].assets):
        own = {name: percent for name, percent in shares.items() if percent and plant in contracts[name].assets}
        if (total := sum(own.values())) > _WHOLE_PERCENT:
            keys = " and ".join(f"contracts.{name}.share_percent" for name in own)
            yield f"{keys} add up to {total:g}% of assets.{plant}. Lower them to 100% or less in all."


def _margin_faults(contracts: Mapping[str, MarginContract]) -> Iterator[str]:
    for (name, one), (other_name, other) in combinations(contracts.items(), 2):
        both = f"contracts.{name} and contracts.{other_name}"
        if not (shared := [plant for plant in one.assets if plant in other.assets]):
            continue
        if set(one.assets) != set(other.assets):
            yield f"{both} share assets.{shared[0]}, and differ in their other stores. Give both the same assets."
        elif one.kind == other.kind != "tolling":
            yield f"{both} are both of kind {one.kind}, on the same margin. Keep one."
    for name, contract in contracts.items():
        # An optimiser may take over when a toll ends. All terms begin together, so a floor cannot.
        lasting = contract.years or np.inf if isinstance(contract, Optimiser) else 0
        tolls = {
            f"contracts.{key}": toll.share_percent
            for key, toll in of_kind(contracts, Tolling).items()
            if set(toll.assets) == set(contract.assets) and (toll.years or np.inf) >= lasting
        }
        if not isinstance(contract, Tolling) and sum(tolls.values()) >= 100:
            yield (
                f"contracts.{name} and {' and '.join(tolls)} cannot both hold, as all the margin of "
                f"assets.{contract.assets[0]} is tolled. Remove one, or lower the toll's share_percent."
            )
