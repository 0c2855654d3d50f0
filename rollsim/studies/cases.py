"""The cases of a comparison, each as a world that is ready to run."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from rollsim.agents.builtin import amendment
from rollsim.agents.trader import Trader
from rollsim.assets.asset import DIRECTIONS, with_fields
from rollsim.assets.roles import Load, Ratings, Renewable, Storage, with_role
from rollsim.base.errors import InputError, suggest
from rollsim.data.dataset import Dataset
from rollsim.finance.stages import Fleet, Stage
from rollsim.markets.contracts import Contract, check_owner, of_kind
from rollsim.reporting.result import Result
from rollsim.results.comparison import stated_case
from rollsim.simulation.world import World
from rollsim.studies.assembly import assemble
from rollsim.studies.reuse import DecisionKey, decision_keys
from rollsim.studies.study import Study

FORESIGHT = "perfect-foresight"
ALONE = " without storage"
"""After a case's name, it names that case's run without the storage. Such a run has no row of its own."""
LEADING = "separate", "no-storage"
"""The cases whose decisions the others repeat, where theirs would be the same."""
_FORESEEN = FORESIGHT, FORESIGHT + ALONE
_LONGEST_FIRST = ("joint", "joint-sell-only", "separate", FORESIGHT, "netted", "no-storage")


def case_names(study: Study) -> tuple[str, ...]:
    """An owner that supplies consumers has to buy, so it has no case that only sells."""
    settings = study.settings
    owners = [settings.compare.owner] if settings.compare.owner else [n for n in settings.agents if stores_of(study, n)]
    buys = any(isinstance(settings.assets[name], Load) for owner in owners for name in settings.agents[owner].assets)
    return tuple(case for case in settings.market.regime.cases if not (buys and case == "joint-sell-only"))


def baseline(study: Study) -> str:
    """The case that gains are counted from."""
    return "separate" if "separate" in case_names(study) else "no-storage"


def case_of_operation(study: Study, owner: str) -> str:
    """Return the case of the operation that the study states."""
    return stated_case(study.settings.agents[owner].operation, case_names(study))


def run_without_storage(study: Study, owner: str, case: str) -> str:
    """Name the run of the owner's other plants alone, operated as in that case.

    Under a built-in strategy, one plant runs alike together and apart, and farms have nothing to buy.
    """
    agent = study.settings.agents[owner]
    others = [plant for name in agent.assets if not isinstance(plant := study.settings.assets[name], Storage)]
    if others and case == FORESIGHT:
        return case + ALONE
    if not others or case == "separate" or "separate" not in case_names(study):
        return "no-storage"
    if study.has_own_strategy(owner):
        return case + ALONE
    if case == "joint-sell-only" and all(isinstance(plant, Renewable) for plant in others):
        case = "joint"
    return "no-storage" if len(others) == 1 and case != "joint-sell-only" else case + ALONE


def rounds(study: Study, owner: str) -> list[list[str]]:
    """Group the runs of a comparison. Those of one round can run side by side, and need the rounds before it."""
    cases = [name for name in _LONGEST_FIRST if name in case_names(study)]
    alone = [run_without_storage(study, owner, name) for name in cases if name != "no-storage"]
    names = list(dict.fromkeys([*cases, *alone]))
    if makes_its_prices(study):
        return [[name for name in names if name not in _FORESEEN], [name for name in names if name in _FORESEEN]]
    keys = {name: set(case_decision_keys(study, owner, name).values()) for name in names}
    first: list[str] = []
    for name in sorted(names, key=lambda name: name not in LEADING):
        if not any(keys[name] & keys[leader] for leader in first if leader in LEADING):
            first.append(name)
    later = [name for name in names if name not in first]
    return [each for each in ([name for name in names if name in first], later) if each]


def case_decision_keys(study: Study, owner: str, case: str) -> dict[str, DecisionKey]:
    return decision_keys(case_study(study, owner, case), owner if case in _FORESEEN else None)


def prices_from(study: Study, owner: str, case: str) -> str | None:
    """Name the run whose prices that case takes. Only perfect foresight does, where the agents make the prices."""
    return case_of_operation(study, owner) if case in _FORESEEN and makes_its_prices(study) else None


def makes_its_prices(study: Study) -> bool:
    """Whether perfect foresight needs the prices of an earlier run."""
    return study.settings.market.regime.as_price_taker(study.settings.market) is not None


def storage_owner(study: Study) -> str:
    settings = study.settings
    owners = [name for name in settings.agents if stores_of(study, name)]
    if settings.compare.owner:
        if settings.compare.owner not in owners:
            raise InputError(f"compare.owner is {settings.compare.owner}, which owns no storage. Name one that does.")
        return settings.compare.owner
    if not owners:
        raise InputError("no agent owns storage, so there is nothing to compare. Add some, or use `rollsim run`.")
    if len(owners) > 1:
        raise InputError(f"{' and '.join(owners)} own storage. Say whose to value, with compare.owner.")
    return owners[0]


def refuse_others_contracts(study: Study, owner: str, kind: type[Contract]) -> None:
    """Raise `InputError` for a contract of that kind on plants that the valued owner does not have."""
    try:
        check_owner(of_kind(study.settings.contracts, kind), study.settings.owners, owner)
    except ValueError as error:
        raise InputError(str(error)) from None


def chosen_agent(study: Study, named: str | None, key: str) -> str:
    """The one that `key` names. By default it is the only one, or else the storage's owner."""
    agents = study.settings.agents
    if named is None:
        try:
            return next(iter(agents)) if len(agents) == 1 else storage_owner(study)
        except InputError:
            raise InputError(f"{key} is missing. Name one of: {', '.join(agents)}.") from None
    if named not in agents:
        raise InputError(f"{key} is {named}. {suggest(named, agents)}")
    return named


def stores_of(study: Study, agent: str) -> dict[str, Storage]:
    return with_role({name: study.settings.assets[name] for name in study.settings.agents[agent].assets}, Storage)


def empty_stores(study: Study, owner: str, beside_any_plant: bool = False) -> list[str]:
    """Return the owner's stores that have neither a size nor a price, unless no other store or plant is left."""
    stores = stores_of(study, owner)
    empty = [name for name, store in stores.items() if not (any(store.ratings) or store.investment_eur)]
    return empty if len(empty) < len(study.settings.agents[owner].assets if beside_any_plant else stores) else []


def assemble_case(
    study: Study, data: Dataset, owner: str, case: str, priced: Result | None
) -> tuple[Study, Dataset, World]:
    """Return that case, ready to run. Perfect foresight takes the prices of the run `priced`, if it is given one."""
    study = case_study(study, owner, case)
    if priced:
        study, data = foresight_study(study, data, owner, priced)
    world = assemble(study, data)
    if case in _FORESEEN:
        regime = study.settings.market.regime
        for place, trader in enumerate(world.traders):
            if trader.portfolio.agent == owner:
                strategy = regime.foresight(world.market, amendment(trader.built_in))
                context = trader.context._replace(grid=world.market.grid)  # It knows each limit before its notice.
                world.traders[place] = Trader(context, strategy, regime.strategies["stochastic"])
                world.traders[place].needs_forecasts = trader.portfolio.is_constrained or not regime.trades
    return study, data, world


def case_study(study: Study, owner: str, case: str) -> Study:
    """Return the study as that case runs it.

    `no-storage` runs the other plants as `separate` does. Perfect foresight keeps a stated ban on grid charging.
    """
    apart = "separate" if "separate" in case_names(study) else "joint"
    foreseen = "joint-sell-only" if case_of_operation(study, owner) == "joint-sell-only" else "joint"
    name = case.removesuffix(ALONE)
    removed = stores_of(study, owner) if case in ("no-storage", name + ALONE) else {}
    operation = {"no-storage": apart, FORESIGHT: foreseen}.get(name, name)
    return study.with_operation(owner, operation).without_assets(removed)


def stage_study(study: Study, plants: Fleet, stage: Stage, percents_left: Iterable[tuple[str, float]] = ()) -> Study:
    """Return the study as it is in that stage of the life of a project of those plants.

    `percents_left` degrades plants beside the one that the stage itself may name.
    """
    for name, percent in filter(None, [stage.degraded, *percents_left]):
        if isinstance(plant := study.settings.assets[name], Storage):
            size = size_at(plant.ratings, stage._replace(degraded=(name, percent)))
            study = study.with_asset(name, with_fields(plant, **plant.fields_at(size)))
        else:
            study = replace(study, output_left=(*study.output_left, (name, percent / 100)))
    return study.with_ppas(stage.ppas).without_assets(set(plants) - set(stage.fleet))


def size_at(size: Ratings, stage: Stage) -> Ratings:
    """Return what is left of the degraded battery's size in that stage. Degradation leaves the power."""
    return size._replace(storage_mwh=stage.degraded[1] / 100 * size.storage_mwh) if stage.degraded else size


def foresight_study(study: Study, data: Dataset, owner: str, rolling: Result) -> tuple[Study, Dataset]:
    """Return the study and data for perfect foresight.

    Where the agents make the prices there are none to foresee, so the owner takes those of the `rolling` run. Of the
    other agents' plants, only those on its connections then stay.
    """
    settings, owned = study.settings, set(study.settings.agents[owner].assets)
    if (market := settings.market.regime.as_price_taker(settings.market)) is None:
        return study, data
    kept = owned.union(*(each.assets for each in settings.connections.values() if owned & set(each.assets)))
    settings = study.without_assets(settings.assets.keys() - kept).settings.model_copy(update={"market": market})
    code = {key: each for key, each in study.code.items() if key != "market.imbalance"}
    columns = {"price": rolling.prices["day_ahead"]}
    for name in (f"afrr_{direction}" for direction in DIRECTIONS if market.afrr):
        columns[f"{name}_capacity_price"] = rolling.prices[f"{name}_capacity"]
        columns[f"{name}_price"] = rolling.prices[name]
        columns[f"{name}_share"] = rolling.system[f"{name}_share"]
    times = pd.DatetimeIndex(rolling.prices["time"])
    simulated = {name: pd.Series(values.to_numpy(), times) for name, values in columns.items()}
    return replace(study, settings=settings, code=code), study.read_data(simulated)
