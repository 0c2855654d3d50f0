"""Which of a study's assets is sized."""

from typing import Any

from rollsim.assets.hydro import Hydro
from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.errors import InputError, suggest
from rollsim.studies.cases import storage_of, storage_owner
from rollsim.studies.sizing.hydro import HydroStore
from rollsim.studies.sizing.pumped_storage import PumpedStore
from rollsim.studies.sizing.store import Store
from rollsim.studies.study import Study

_STORES: dict[type, type[Store[Any]]] = {PumpedStorage: PumpedStore, Hydro: HydroStore}


def store_to_size(study: Study) -> Store[Any]:
    settings = study.settings
    owners = {name: agent for agent in settings.agents for name in storage_of(study, agent)}
    if not owners:
        raise InputError("no agent owns storage, so there is nothing to size. Add a pumped_storage as a first guess.")
    name = settings.size.asset
    if name is None:
        names = storage_of(study, storage_owner(study)) if settings.compare.owner else list(owners)
        if len(names) > 1:
            raise InputError(f"{' and '.join(names)} are all storage. Say which to size, with size.asset.")
        name = names[0]
    if name not in owners:
        raise InputError(f"size.asset is {name}, which is no storage. {suggest(name, owners)}")
    return _STORES[type(settings.assets[name])](owners[name], name, settings.assets[name])
