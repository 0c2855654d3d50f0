"""Which of a study's assets is sized, and within what bounds."""

from typing import Any, NamedTuple

from rollsim.assets.kinds import sizing_of
from rollsim.assets.roles import Ratings, Storage, with_role
from rollsim.assets.sizing import Sizing
from rollsim.base.errors import InputError, suggest
from rollsim.studies.cases import storage_owner, stores_of
from rollsim.studies.sizing.bounds import Bounds
from rollsim.studies.study import Study

_DEFAULT_REACH = 10


class Choice(NamedTuple):
    """The store to size, its owner, and the sizes that may be chosen."""

    store: Sizing[Any]
    owner: str
    bounds: Bounds


def store_to_size(study: Study) -> Choice:
    """Raises `InputError` for a store or a range that cannot be searched."""
    settings = study.settings
    owners = {name: agent for agent in settings.agents for name in stores_of(study, agent)}
    if not owners:
        raise InputError(
            "no agent owns storage, so there is nothing to size. Add a battery or a pumped_storage as a first guess."
        )
    name = settings.size.asset
    if name is None:
        names = list(stores_of(study, storage_owner(study)) if settings.compare.owner else owners)
        if len(names) > 1:
            raise InputError(f"{' and '.join(names)} are all storage. Say which to size, with size.asset.")
        name = names[0]
    if name not in owners:
        raise InputError(f"size.asset is {name}, which is no storage. {suggest(name, owners)}")
    store = sizing_of(name, with_role(settings.assets, Storage)[name])
    store.check(settings.size.model_dump())
    usual_most = Ratings(*(_DEFAULT_REACH * rating for rating in store.plant.ratings))
    return Choice(store, owners[name], Bounds.of(settings.size, usual_most, store.pump_per_turbine))
