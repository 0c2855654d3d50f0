"""Simulates and values the sizes that a search tries: as the storage alone, or as part of a whole project."""

import math
from copy import deepcopy
from pathlib import Path
from typing import Any

from rollsim.assets.roles import Ratings, Storage
from rollsim.assets.sizing import Sizing
from rollsim.data.dataset import Dataset
from rollsim.finance.earnings import Books
from rollsim.finance.investment import Investment
from rollsim.finance.project import Project
from rollsim.finance.returns import Returns, returns
from rollsim.finance.stages import Stage
from rollsim.finance.valuation import Case
from rollsim.reporting.result import Result
from rollsim.results.comparison import owner_total
from rollsim.studies.batch import Batch, Variant
from rollsim.studies.cases import FORESIGHT, foresight_study, makes_its_prices, size_at
from rollsim.studies.sizing.bounds import NOTHING, Bounds
from rollsim.studies.study import Study
from rollsim.studies.valuing import Valuer, project_figures, runs_of

_Run = tuple[bool, Ratings, tuple[str, ...]]
"""Whether a run has foresight, the store's size in it, and the PPAs that are in force."""


class _Trials:
    def __init__(self, study: Study, store: Sizing[Any], owner: str, batch: Batch) -> None:
        self._study, self._data, self._store, self._owner, self._batch = study, batch.data(study), store, owner, batch
        self.foreseeable = study, self._data
        """The study that perfect foresight works on. Prices that agents make are those of the study's own plant."""

    def _plant(self, size: Ratings) -> Storage | None:
        return None if size == NOTHING else self._store.at(size)

    def _sized(self, study: Study, size: Ratings) -> Study:
        plant = self._plant(size)
        return study.without_assets([self._store.name]) if plant is None else study.with_asset(self._store.name, plant)

    def _on_own_horizon(self, size: Ratings) -> tuple[Study, Dataset]:
        study = self._sized(self._study, size).with_horizon_for_stores()
        data = self._batch.data(study)  # On another horizon, each size gathers its own notes.
        return study, data if data is self._data else deepcopy(data)


class StorageTrials(_Trials):
    """Simulates each size once, rolling or with perfect foresight, and sets it against the study without the store."""

    def __init__(self, study: Study, store: Sizing[Any], owner: str, batch: Batch, checkpoints: Path | None) -> None:
        super().__init__(study, store, owner, batch)
        self._checkpoints, self._ppas = checkpoints, self._project(NOTHING).first_stage.ppas
        self.rolling: dict[Ratings, Result] = {}
        self.foreseen: dict[Ratings, Result] = {}
        self._runs: dict[_Run, Result] = {}
        """A battery that fades is also run at smaller sizes, and every size again once a PPA has ended."""
        self._returns: dict[tuple[bool, Ratings], Returns] = {}
        self._without: dict[tuple[bool, tuple[str, ...]], Books] = {}
        if makes_its_prices(study):
            self.run(rolling=[NOTHING, store.plant.ratings], foreseen=[])
            self.foreseeable = foresight_study(study, self._data, owner, self.rolling[store.plant.ratings])

    def run(self, rolling: list[Ratings], foreseen: list[Ratings]) -> None:
        if len(self._study.settings.agents[self._owner].assets) == 1:  # Without the store there is nothing to foresee.
            foreseen = [size for size in foreseen if self._plant(size) is not None]
        asked = [*((False, size, self._ppas) for size in rolling), *((True, size, self._ppas) for size in foreseen)]
        later = [(sees, size_at(size, it), it.ppas) for sees, size, _ in asked for it in self._later_stages(size)]
        new = {key: self._variant(*key) for key in dict.fromkeys(asked + later) if key not in self._runs}
        named = {
            "_".join([each.case, *map(repr, size), *self._ended(ppas)]): each for (_, size, ppas), each in new.items()
        }
        self._runs |= zip(new, self._batch.run([named], self._checkpoints).values(), strict=True)
        self.rolling |= {size: self._runs[False, size, self._ppas] for size in rolling}
        self.foreseen |= {size: self._runs[True, size, self._ppas] for size in foreseen}

    def case(self, size: Ratings, foresees: bool = False) -> Case:
        """Return that size as a case to value, with its later stages."""

        def without(ppas: tuple[str, ...]) -> Books:
            return self._without.setdefault((foresees, ppas), Books(self._result(foresees, NOTHING, ppas), self._owner))

        case = Case(self._result(foresees, size, self._ppas), without(self._ppas), self._project(size))
        for stage in self._later_stages(size):
            case.age(stage, self._result(foresees, size_at(size, stage), stage.ppas), without(stage.ppas))
        return case

    def figures(self, size: Ratings) -> dict[str, Any]:
        """Return that size's row of `sizes.csv`.

        Foresight is set against foresight, so that a perfect wind forecast is not counted as the store's.
        """
        foreseen = self._value(True, size)
        figures = {
            **size._asdict(),
            **self._store.other_figures(size),
            "investment_eur": foreseen.investment_eur,
            "foresight_recovered_eur_per_year": foreseen.recovered_eur_per_year,
            "foresight_arc_percent": foreseen.arc_percent,
            "foresight_npv_eur": foreseen.npv_eur,
        }
        if size in self.rolling:
            figures |= self._value(False, size)._asdict()
            figures["imbalance_mwh"] = owner_total(self.rolling[size], self._owner, "absolute_imbalance_mwh")
        return figures

    def best(self, bounds: Bounds) -> Ratings:
        """Return the size with the highest NPV in the rolling simulation."""
        return max(filter(bounds.hold, self.rolling), key=lambda size: self._value(False, size).npv_eur)

    def _value(self, foresees: bool, size: Ratings) -> Returns:
        if (foresees, size) not in self._returns:
            self._returns[foresees, size] = returns(self.case(size, foresees).project())
        return self._returns[foresees, size]

    def _result(self, foresees: bool, size: Ratings, ppas: tuple[str, ...]) -> Result:
        """Return that run. An owner that is left with no plant has none with foresight, and takes the rolling one."""
        return self._runs.get((foresees, size, ppas), self.rolling[NOTHING])

    def _project(self, size: Ratings) -> Project:
        settings, store = self._study.settings, self._store
        plants = {store.name: Investment.of(store.plant, settings.finance, size)}
        return Project.of(plants, settings.finance, settings.model_dump(mode="json"))

    def _later_stages(self, size: Ratings) -> list[Stage]:
        """Return the stages of a store that never cycles. It lasts longest, and so passes through them all."""
        return [stage for stage in self._project(size).stages()[1:] if self._plant(size) or not stage.degraded]

    def _ended(self, ppas: tuple[str, ...]) -> list[str]:
        return [f"after-ppa-{place}" for place, name in enumerate(self._ppas) if name not in ppas]

    def _variant(self, foresees: bool, size: Ratings, ppas: tuple[str, ...]) -> Variant:
        agent, (foreseeable, its_data) = self._study.settings.agents[self._owner], self.foreseeable
        if foresees:
            return Variant(self._sized(foreseeable, size).with_ppas(ppas), its_data, FORESIGHT, self._owner)
        if self._plant(size) is None and agent.assets == (self._store.name,):
            return Variant(self._study.with_ppas(ppas), self._data, "no-storage", self._owner)
        study, data = self._on_own_horizon(size)
        return Variant(study.with_ppas(ppas), data, agent.operation, self._owner)


class ProjectTrials(_Trials):
    """Values the whole project with the store at each size, and ranks the sizes by that column of `returns`."""

    def __init__(
        self, study: Study, store: Sizing[Any], owner: str, batch: Batch, checkpoints: Path | None, ranked: str
    ) -> None:
        super().__init__(study, store, owner, batch)
        self._valuer, self._ranked, settings = Valuer(batch, checkpoints), ranked, study.settings
        self._has_others = any(
            not settings.assets[n].existing for n in settings.agents[owner].assets if n != store.name
        )
        self.rolling: dict[Ratings, Result | None] = {}
        """Each size's valuation. There is none where nothing would be built."""

    def run(self, rolling: list[Ratings], foreseen: list[Ratings]) -> None:
        """Value the `rolling` sizes. Perfect foresight only proposes sizes here, and is not valued."""
        new = dict.fromkeys(size for size in rolling if size not in self.rolling)
        built = [size for size in new if self._has_others or self._plant(size)]
        valuations = self._valuer.value([runs_of(*self._on_own_horizon(size), self._owner) for size in built])
        self.rolling |= new | dict(zip(built, valuations, strict=True))

    def in_full(self, size: Ratings) -> Result:
        """Return the valuation of a size that was tried, with its sensitivity."""
        return self._valuer.value_in_full(runs_of(*self._on_own_horizon(size), self._owner))

    def figures(self, size: Ratings) -> dict[str, Any]:
        """Return that size's row of `sizes.csv`."""
        valuation = self.rolling[size]
        figures = project_figures(valuation) if valuation else {"investment_eur": 0.0, "npv_eur": 0.0}
        return {**size._asdict(), **self._store.other_figures(size), **figures}

    def best(self, bounds: Bounds) -> Ratings:
        """Return the size with the highest figure. One that has no IRR comes last, and the NPV settles a tie.

        Building nothing has no IRR either, and beats every size of a lone store that does not repay its cost.
        """

        def rank(size: Ratings) -> tuple[bool, float, float]:
            figures = self.figures(size)
            figure, npv_eur = figures.get(self._ranked, math.nan), figures["npv_eur"]
            return self._has_others or npv_eur >= 0, -math.inf if math.isnan(figure) else figure, npv_eur

        return max(filter(bounds.hold, self.rolling), key=rank)
