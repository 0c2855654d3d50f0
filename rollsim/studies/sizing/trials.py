"""Each size simulated, with perfect foresight and rolling, and set against the same study without the store."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from rollsim.assets.asset import Asset
from rollsim.assets.investment import Investment, finance_of
from rollsim.assets.roles import Ratings
from rollsim.assets.sizing import Sizing
from rollsim.data.dataset import Dataset
from rollsim.reporting.result import Result
from rollsim.results.comparison import finance_row, owner_total, years_between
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
        self.foreseeable = study, data
        """The study that perfect foresight works on. Prices that agents make are those of the study's own plant."""
        if makes_its_prices(study):
            self.run(rolling=[NOTHING, store.plant.ratings], foreseen=[])
            self.foreseeable = foresight_study(study, data, self.owner, {"joint": self.rolling[store.plant.ratings]})

    def run(self, rolling: list[Ratings], foreseen: list[Ratings]) -> None:
        rolling = [size for size in dict.fromkeys(rolling) if size not in self.rolling]
        foreseen = [size for size in dict.fromkeys(foreseen) if size not in self.foreseen]
        if len(self._study.settings.agents[self.owner].assets) == 1:  # Without the store there is nothing to foresee.
            foreseen = [size for size in foreseen if self._plant(size) is not None]
        tasks = [*map(self._rolling_task, rolling), *map(self._foresight_task, foreseen)]
        if not tasks:
            return
        days = self._study.settings.day_count

        def tell(done: int, total: int) -> None:
            if self._progress:
                self._progress(self._days_done + done, self._days_done + total)

        results = run_all(tasks, days, self._workers, tell)
        self._days_done += days * len(tasks)
        self.rolling |= zip(rolling, results[: len(rolling)], strict=True)
        self.foreseen |= zip(foreseen, results[len(rolling) :], strict=True)

    def figures(self, size: Ratings) -> dict[str, float]:
        """Foresight is set against foresight, so that a perfect wind forecast is not counted as the store's."""
        settings, owner = self._study.settings, self.owner
        investment = self._store.plant.cost_to_build_eur(size, settings.finance)
        finance = finance_of([Investment(self._store.plant, size, investment)], settings.finance)
        with_it, without = (
            owner_total(self.foreseen[each], owner, "profit_eur") if each in self.foreseen else 0.0
            for each in (size, NOTHING)
        )
        foreseen = finance.returns(investment, (with_it - without) / years_between(settings.start, settings.end))
        figures = {
            **size._asdict(),
            **self._store.other_figures(size),
            "investment_eur": investment,
            "foresight_recovered_eur_per_year": foreseen.recovered_eur_per_year,
            "foresight_arc_percent": foreseen.arc_percent,
            "foresight_npv_eur": foreseen.npv_eur,
        }
        if size in self.rolling:
            figures |= finance_row(self.rolling[size], self.rolling[NOTHING], owner, finance, investment)
            figures["imbalance_mwh"] = owner_total(self.rolling[size], owner, "absolute_imbalance_mwh")
        return figures

    def best(self, bounds: Bounds) -> Ratings:
        """By net present value in the rolling simulation."""
        return max(filter(bounds.hold, self.rolling), key=lambda size: self.figures(size)["npv_eur"])

    def table(self, sizes: Mapping[str, Ratings]) -> pd.DataFrame:
        rows: list[dict[str, Any]] = [{"size": label, **self.figures(size)} for label, size in sizes.items()]
        return pd.DataFrame(rows)

    def _rolling_task(self, size: Ratings) -> Callable[[Progress], Result]:
        agent = self._study.settings.agents[self.owner]
        if self._plant(size) is None and agent.assets == (self._store.name,):
            return self._task(size, self._study, self._data, "no-storage")
        return self._task(size, self._sized(self._study, size), self._data, agent.operation)

    def _foresight_task(self, size: Ratings) -> Callable[[Progress], Result]:
        study, data = self.foreseeable
        return self._task(size, self._sized(study, size), data, FORESIGHT)

    def _task(self, size: Ratings, study: Study, data: Dataset, case: str) -> Callable[[Progress], Result]:
        place = self._checkpoints and self._checkpoints / "_".join([case, *map(repr, size)])
        return partial(run_once, partial(run_case, study, data, self.owner, case), Shared(), place, True)

    def _plant(self, size: Ratings) -> Asset | None:
        return None if size == NOTHING else self._store.at(size)

    def _sized(self, study: Study, size: Ratings) -> Study:
        plant = self._plant(size)
        return study.without_assets([self._store.name]) if plant is None else study.with_asset(self._store.name, plant)
