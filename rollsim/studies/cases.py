"""The cases of a comparison, each as a world that is ready to run."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from rollsim.agents.builtin import amendment
from rollsim.agents.trader import Trader
from rollsim.assets.asset import DIRECTIONS
from rollsim.assets.roles import Load, Storage, with_role
from rollsim.data.dataset import Dataset
from rollsim.errors import InputError, suggest
from rollsim.reporting.result import Result
from rollsim.simulation.world import World
from rollsim.studies.assembly import assemble
from rollsim.studies.reuse import DecisionKey, decision_keys
from rollsim.studies.study import Study

FORESIGHT = "perfect-foresight"
FORESIGHT_ALONE = "perfect-foresight without storage"
"""What the storage's recovered cost under perfect foresight is counted from. It has no row of its own."""
LEADING = "separate"
"""The case whose decisions the others repeat, where theirs would be the same."""
_FORESEEN = FORESIGHT, FORESIGHT_ALONE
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


def rounds(study: Study, owner: str) -> list[list[str]]:
    """The cases of one round can run side by side, and need the results of the rounds before it."""
    names = [name for name in _LONGEST_FIRST if name in case_names(study)]
    if len(study.settings.agents[owner].assets) > len(stores_of(study, owner)):
        names.append(FORESIGHT_ALONE)
    if makes_its_prices(study):
        return [[name for name in names if name not in _FORESEEN], [name for name in names if name in _FORESEEN]]
    shared = set(case_decision_keys(study, owner, LEADING).values()) if LEADING in names else set()
    later = [
        name for name in names if name != LEADING and shared & set(case_decision_keys(study, owner, name).values())
    ]
    return [each for each in ([name for name in names if name not in later], later) if each]


def case_decision_keys(study: Study, owner: str, case: str) -> dict[str, DecisionKey]:
    return decision_keys(case_study(study, owner, case), owner if case in _FORESEEN else None)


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


def assemble_case(
    study: Study, data: Dataset, owner: str, case: str, earlier: Mapping[str, Result]
) -> tuple[Study, Dataset, World]:
    study = case_study(study, owner, case)
    if case in _FORESEEN:
        study, data = foresight_study(study, data, owner, earlier)
    world = assemble(study, data)
    if case in _FORESEEN:
        regime = study.settings.market.regime
        for place, trader in enumerate(world.traders):
            if trader.portfolio.agent == owner:
                strategy = regime.foresight(world.market, amendment(trader.built_in))
                world.traders[place] = Trader(trader.context, strategy, regime.strategies["stochastic"])
                world.traders[place].needs_forecasts = trader.portfolio.is_constrained or not regime.trades
    return study, data, world


def case_study(study: Study, owner: str, case: str) -> Study:
    """Without its storage the owner's other assets run as under `separate`, and there may be none."""
    apart = "separate" if "separate" in case_names(study) else "joint"
    operation = {"no-storage": apart, FORESIGHT: "joint", FORESIGHT_ALONE: "joint"}.get(case, case)
    removed = stores_of(study, owner) if case in ("no-storage", FORESIGHT_ALONE) else {}
    return study.with_operation(owner, operation).without_assets(removed)


def foresight_study(study: Study, data: Dataset, owner: str, earlier: Mapping[str, Result]) -> tuple[Study, Dataset]:
    """Where the agents make the prices there are none to foresee. The owner takes those of its joint run.

    Of the other agents' plants, only those on its connections stay.
    """
    settings = study.settings
    if (market := settings.market.regime.as_price_taker(settings.market)) is None:
        return study, data
    joint, owned = earlier["joint"], set(settings.agents[owner].assets)
    kept = owned.union(*(each.assets for each in settings.connections.values() if owned & set(each.assets)))
    settings = study.without_assets(settings.assets.keys() - kept).settings.model_copy(update={"market": market})
    code = {key: each for key, each in study.code.items() if key != "market.imbalance"}
    columns = {"price": joint.prices["day_ahead"]}
    for name in (f"afrr_{direction}" for direction in DIRECTIONS if market.afrr):
        columns[f"{name}_capacity_price"] = joint.prices[f"{name}_capacity"]
        columns[f"{name}_price"] = joint.prices[name]
        columns[f"{name}_share"] = joint.system[f"{name}_share"]
    times = pd.DatetimeIndex(joint.prices["time"])
    simulated = {name: pd.Series(values.to_numpy(), times) for name, values in columns.items()}
    return replace(study, settings=settings, code=code), study.read_data(simulated)
