"""The job `check`: all that is wrong with a study and its data, or else what was understood of them."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

import pandas as pd
from pydantic import BaseModel, ValidationError, field_validator

from rollsim.base.errors import ColumnError, InputError, noting
from rollsim.base.settings import dotted
from rollsim.data.calendar import check_timezone
from rollsim.data.dataset import Dataset
from rollsim.data.settings import MARKET_CLOCK, DataSettings, Series
from rollsim.data.tables import Table, with_columns
from rollsim.optimisation.compiled import open_solver
from rollsim.reporting.result import Result
from rollsim.simulation.world import World
from rollsim.studies.assembly import assemble, code_loaders
from rollsim.studies.curve_caveats import with_curves
from rollsim.studies.jobs import Out, naming, produce, summary_head
from rollsim.studies.outlook import price_history
from rollsim.studies.project_runs import CurveRuns
from rollsim.studies.running import notes_on, vet
from rollsim.studies.study import Draft, Source, Study, draft_study
from rollsim.studies.valuing import project_of, project_owner
from rollsim.studies.workload import admit, workload

_COLUMNS_LATER = "The columns and their gaps are checked once the data can be read for the study's days."
_STAND_IN = 0.5
"""The value of a column that is at fault, while the others are checked. It suits a price, a power and a share."""


class _DataKeys(BaseModel):
    """The keys of a study that are enough to read its data."""

    start: date
    end: date
    timezone: str = MARKET_CLOCK
    data: DataSettings

    _check_timezone = field_validator("timezone")(check_timezone)


def check(study: Source, changes: Mapping[str, Any] | None = None, *, out: Out = None) -> Result:
    """Validate a study and its data without running it.

    The table `series` says what was understood, and `price_years` gives each year's baseload price, spread and capture
    prices. `curves` has the real figures of any forward curves. The arguments are as for `run`. Raises one
    `InputError`, with a line for each problem that it finds.
    """
    draft = draft_study(study, changes)
    try:
        loaded = draft.load()
    except InputError as error:
        raise InputError("\n".join([str(error), *_faults_beside_keys(draft)])) from None
    data, world, curves = _vet_whole(loaded)
    size = workload(loaded, data)
    figures = {"cells": size.cells, "setpoints": size.setpoints, "in_words": str(size)}
    summary = summary_head("check", loaded, data) | {"workload": figures, "notes": notes_on(data, world)}
    tables = {"series": data.describe()}
    if "price" in data and loaded.settings.market.regime.replays_prices:
        plants = loaded.settings.agents[curves.owner].assets if curves else loaded.settings.assets
        tables["price_years"], summary["capture_weights"] = price_history(loaded, data, plants, ("solar", "wind"))
    if curves:
        summary, tables = with_curves(curves.outlook, summary, tables)
    return produce(out, lambda: Result.of(summary, tables))


def _vet_whole(study: Study) -> tuple[Dataset, World, CurveRuns | None]:
    """Return a study's data, world and curves, or raise every fault of its files, columns, size, solver and code."""
    tables: list[Table] = []
    data: Dataset | None = None
    faults: list[str] = []
    with noting(faults), naming(study):
        tables = study.read_tables()
        data = study.dataset(tables)
        return data, vet(study, data), _vet_curves(study, data)

    def try_world(data: Dataset) -> None:
        with naming(study), study.fresh_modules():
            assemble(study, data)

    steps: list[Callable[[], object]] = [partial(open_solver, study.settings.solver), *code_loaders(study)]
    if data is None:
        faults.append(_COLUMNS_LATER)
    else:
        faults += _column_faults(tables, study.dataset, try_world)
        steps += [partial(admit, study, data), partial(_vet_curves, study, data)]
    for step in steps:
        with noting(faults), naming(study), study.fresh_modules():
            step()
    raise InputError("\n".join(dict.fromkeys(faults)))


def _vet_curves(study: Study, data: Dataset) -> CurveRuns | None:
    """Read and fit a study's curves, if it has any, as `value` would."""
    owner = study.settings.curves and project_owner(study)
    return CurveRuns(study, data, owner, project_of(study, owner)) if owner else None


def _faults_beside_keys(draft: Draft) -> list[str]:
    """Return what is wrong with the files and the named columns of a study that has a wrong key."""
    try:
        keys = _DataKeys.model_validate(draft.content)
    except ValidationError:
        return ["The data is checked once start, end and the keys of data are right."]
    given = dict(dotted(draft.content))
    named = {key: name for key, name in given.items() if key.endswith(".column") and isinstance(name, str)}

    def try_columns(data: Dataset) -> None:
        for key, column in named.items():
            plant = given.get(f"{key.rsplit('.', 2)[0]}.kind")
            data.series(Series(column=column), key.removesuffix(".column"), follows_sun=plant == "solar")

    def on_days(tables: Sequence[Table]) -> Dataset:
        return Dataset(tables, keys.data, keys.start, max(keys.start, keys.end), keys.timezone, days_after=1)

    try:
        faults = _column_faults(draft.read_tables(keys.data, keys.timezone), on_days, try_columns)
    except InputError as error:
        faults = [str(error), _COLUMNS_LATER]
    return [*faults, "Rules between keys, the market's columns and your own code are checked once the keys are right."]


def _column_faults(
    tables: Sequence[Table], on_days: Callable[[Sequence[Table]], Dataset], use: Callable[[Dataset], None]
) -> list[str]:
    """Return the faults that `use` meets in the data. Each column at fault gets a stand-in, so that it can go on."""
    faults: list[str] = []
    stand_ins: dict[str, pd.Series[float]] = {}
    while True:
        data = on_days(with_columns(tables, stand_ins))
        try:
            use(data)
        except InputError as error:
            faults.append(str(error))
            if isinstance(error, ColumnError) and not stand_ins.keys() >= set(error.columns):
                stand_ins |= dict.fromkeys(error.columns, pd.Series(_STAND_IN, data.calendar.times))
                continue
        return faults
