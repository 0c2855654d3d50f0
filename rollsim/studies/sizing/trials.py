"""Each size simulated, with perfect foresight and rolling, and set against the same study without the store."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from rollsim.assets.investment import Investment, fade_steps, faded_size
from rollsim.assets.roles import Ratings, Storage
from rollsim.assets.sizing import Sizing
from rollsim.data.dataset import Dataset
from rollsim.finance.earnings import earnings
from rollsim.finance.project import Project
from rollsim.finance.returns import Returns, returns
from rollsim.finance.valuation import Case
from rollsim.reporting.result import Result
from rollsim.results.comparison import owner_total
from rollsim.studies.cases import FORESIGHT, foresight_study, makes_its_prices
from rollsim.studies.comparing import Shared, run_case, run_once
from rollsim.studies.jobs import Progress
from rollsim.studies.parallel import run_all
from rollsim.studies.sizing.bounds import NOTHING, Bounds
from rollsim.studies.study import Study


class Trials:
    """Runs each simulation once. `rolling` and `foreseen` hold the results by size, and `checkpoints` keeps them."""

    def __init__(
        self,
        study: Study,
        data: Dataset,
        store: Sizing[Any],
        owner: str,
        workers: int | None,
        progress: Progress | None,
        checkpoints: Path | None,
    ) -> None:
        self._study, self._data, self._workers, self._progress = study, data, workers, progress
        self._store, self.owner, self._checkpoints = store, owner, checkpoints
        self._days_done = 0
        self.rolling: dict[Ratings, Result] = {}
        self.foreseen: dict[Ratings, Result] = {}
        self._runs: dict[tuple[bool, Ratings], Result] = {}
        """By whether it has foresight, and its size. A battery that fades is also run at smaller sizes."""
        self._returns: dict[tuple[bool, Ratings], Returns] = {}
        self.foreseeable = study, data
        """The study that perfect foresight works on. Prices that agents make are those of the study's own plant."""
        if makes_its_prices(study):
            self.run(rolling=[NOTHING, store.plant.ratings], foreseen=[])
            self.foreseeable = foresight_study(study, data, self.owner, self.rolling[store.plant.ratings])

    def run(self, rolling: list[Ratings], foreseen: list[Ratings]) -> None:
        if len(self._study.settings.agents[self.owner].assets) == 1:  # Without the store there is nothing to foresee.
            foreseen = [size for size in foreseen if self._plant(size) is not None]
        asked = [*((False, size) for size in rolling), *((True, size) for size in foreseen)]
        worn = [(foresees, each) for foresees, size in asked for each in self._faded_sizes(size).values()]
        new = [key for key in dict.fromkeys(asked + worn) if key not in self._runs]
        tasks = [self._foresight_task(size) if foresees else self._rolling_task(size) for foresees, size in new]
        days = self._study.settings.day_count

        def tell(done: int, total: int) -> None:
            if self._progress:
                self._progress(self._days_done + done, self._days_done + total)

        self._runs |= zip(new, run_all(tasks, days, self._workers, tell) if tasks else [], strict=True)
        self._days_done += days * len(tasks)
        self.rolling |= {size: self._runs[False, size] for size in rolling}
        self.foreseen |= {size: self._runs[True, size] for size in foreseen}

    def investment(self, size: Ratings) -> dict[str, Investment]:
        return {self._store.name: Investment.of(self._store.plant, self._study.settings.finance, size)}

    def faded(self, size: Ratings, foresees: bool = False) -> list[pd.DataFrame]:
        """The `earnings` of that size when it is worn."""
        name = self._store.name
        return [
            earnings(self._result(foresees, each), self._result(foresees, NOTHING), self.owner, [name], (name, percent))
            for percent, each in self._faded_sizes(size).items()
        ]

    def figures(self, size: Ratings) -> dict[str, float]:
        """Foresight is set against foresight, so that a perfect wind forecast is not counted as the store's."""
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
            figures["imbalance_mwh"] = owner_total(self.rolling[size], self.owner, "absolute_imbalance_mwh")
        return figures

    def best(self, bounds: Bounds) -> Ratings:
        """By net present value in the rolling simulation."""
        return max(filter(bounds.hold, self.rolling), key=lambda size: self._value(False, size).npv_eur)

    def table(self, sizes: Mapping[str, Ratings]) -> pd.DataFrame:
        rows: list[dict[str, Any]] = [{"size": label, **self.figures(size)} for label, size in sizes.items()]
        return pd.DataFrame(rows)

    def _value(self, foresees: bool, size: Ratings) -> Returns:
        if (foresees, size) not in self._returns:
            with_it, without = self._result(foresees, size), self._result(foresees, NOTHING)
            settings = self._study.settings
            terms = Project.of(self.investment(size), settings.finance, settings.model_dump(mode="json"))
            case = Case(with_it, without, self.owner, terms, self.faded(size, foresees))
            self._returns[foresees, size] = returns(case.project)
        return self._returns[foresees, size]

    def _result(self, foresees: bool, size: Ratings) -> Result:
        """An owner that is left with no plant has no run with foresight."""
        return self._runs.get((foresees, size), self.rolling[NOTHING])

    def _faded_sizes(self, size: Ratings) -> dict[float, Ratings]:
        """By the percent of its capacity that is left."""
        plant = self._plant(size)
        return {percent: faded_size(size, percent) for percent in (fade_steps(plant) if plant else [])}

    def _rolling_task(self, size: Ratings) -> Callable[[Progress], Result]:
        agent = self._study.settings.agents[self.owner]
        if self._plant(size) is None and agent.assets == (self._store.name,):
            return self._task(size, self._study, self._data, "no-storage")
        study = self._sized(self._study, size).with_horizon_for_stores()
        is_alike = study.settings.forecast.horizon_h == self._study.settings.forecast.horizon_h
        return self._task(size, study, self._data if is_alike else study.read_data(), agent.operation)

    def _foresight_task(self, size: Ratings) -> Callable[[Progress], Result]:
        study, data = self.foreseeable
        return self._task(size, self._sized(study, size), data, FORESIGHT)

    def _task(self, size: Ratings, study: Study, data: Dataset, case: str) -> Callable[[Progress], Result]:
        place = self._checkpoints and self._checkpoints / "_".join([case, *map(repr, size)])
        return partial(run_once, partial(run_case, study, data, self.owner, case), Shared(), place, True)

    def _plant(self, size: Ratings) -> Storage | None:
        return None if size == NOTHING else self._store.at(size)

    def _sized(self, study: Study, size: Ratings) -> Study:
        plant = self._plant(size)
        return study.without_assets([self._store.name]) if plant is None else study.with_asset(self._store.name, plant)
