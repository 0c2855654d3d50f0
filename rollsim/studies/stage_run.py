"""One simulation of a project: a stage of its life, on the study's own dates or in a year of a forward curve."""

import hashlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import joblib
import numpy as np

from rollsim.assets.roles import Renewable, with_role
from rollsim.curves.future import FuturePrices
from rollsim.data.dataset import Dataset
from rollsim.finance.contracted import real_share
from rollsim.finance.earnings import Books, cycles, cycles_column, earnings, output_column
from rollsim.finance.investment import VALUATION_KEYS
from rollsim.finance.stages import Fleet, Stage
from rollsim.markets.charges import yearly_tax_rate
from rollsim.markets.contracts import Ppa, of_kind
from rollsim.reporting.result import Result
from rollsim.results.comparison import period_hours
from rollsim.studies.batch import Batch, Variant
from rollsim.studies.cases import empty_stores, stage_study
from rollsim.studies.cluster import Outcome
from rollsim.studies.outlook import future_market
from rollsim.studies.study import Study

_RESHAPED = "The prices are those of a year on a forward curve, and not the real ones of these dates."


class FutureYear(NamedTuple):
    """What sets one year of one curve apart from its base year."""

    curve: str
    year: int
    """The calendar year."""
    first_year: int
    percents_left: tuple[tuple[str, float], ...]
    """The state of health of each plant that is not new."""
    prices: FuturePrices

    def applied(self, study: Study) -> Study:
        """Return the study on the base year's dates, with this year's real strikes and generation tax."""
        settings, contracts = study.settings, dict(study.settings.contracts)
        for name, ppa in of_kind(contracts, Ppa).items():
            share = real_share(ppa, np.array([self.year - self.first_year + 1]), settings.finance).item()
            contracts[name] = ppa.model_copy(update={"price_eur_per_mwh": ppa.price_eur_per_mwh * share})
        market = future_market(settings.market, self.prices.start, self.first_year)
        if market.charges.generation_tax == "es":
            charges = market.charges.model_copy(update={"generation_tax": yearly_tax_rate(self.year)})
            market = market.model_copy(update={"charges": charges})
        start, end = self.prices.start, self.prices.end
        return study.with_settings(start=start, end=end, market=market, contracts=contracts, curves=None)


class Recipe(NamedTuple):
    """Makes one simulation of a project from its study, here or on a cluster's worker."""

    owner: str
    fleet: Fleet
    stage: Stage
    batteries: Mapping[str, float]
    """The MWh of each one when it is new."""
    future: FutureYear | None = None
    moved: FuturePrices | None = None
    """The prices of a probe, in place of its year's own."""

    @property
    def prices(self) -> FuturePrices | None:
        return self.moved or (self.future.prices if self.future else None)

    def variant(self, study: Study, data: Dataset, keeps_tables: bool) -> Variant:
        future, name = self.future, str(self.stage)
        study = stage_study(study, self.fleet, self.stage, future.percents_left if future else ())
        study = study.without_assets(empty_stores(study, self.owner, beside_any_plant=True))
        if future:
            study = future.applied(study)
            name = f"{name}, in {future.year} of the curve {future.curve} on {future.prices.start.year}"
        digest = partial(_digest, self.owner, self.stage, self.batteries, study if future else None, keeps_tables)
        return Variant(study, data, name, digest=digest, prepare=self.prices.dataset if self.prices else None)

    def simulate(self, keeps_tables: bool, study: Study) -> Outcome:
        variant = self.variant(study, study.read_data(), keeps_tables)
        return {"result": Batch(1, None).run([{"": variant}], None)[""]}


class StageRun(NamedTuple):
    """One simulation of a project's study. Unless it `keeps_tables`, its result has only its rows of `stages.csv`."""

    study: Study
    data: Dataset
    recipe: Recipe
    keeps_tables: bool = False

    def variant(self) -> Variant:
        return self.recipe.variant(self.study, self.data, self.keeps_tables)

    def task(self) -> Callable[[Study], Outcome]:
        """Return what a cluster's worker is to do with the study. It holds neither that nor its data."""
        return partial(self.recipe.simulate, self.keeps_tables)

    def key(self) -> str:
        """Name it by all that its simulation depends on, which no financial term is part of."""
        study, own = self.variant().study, self.recipe.prices
        left_out = {"assets": {"__all__": set(VALUATION_KEYS)}} | dict.fromkeys(("name", "finance", "contracts"), True)
        ppas = of_kind(study.settings.contracts, Ppa)
        terms = {name: ppa.model_dump(exclude={"years", "indexed"}) for name, ppa in ppas.items()}
        prices = own and (joblib.hash(own.columns), own.means)
        content = self.recipe.stage, study.output_left, study.settings.model_dump(exclude=left_out), terms, prices
        return hashlib.sha256(repr(content).encode()).hexdigest()[:20] + ("-whole" if self.keeps_tables else "")


def _digest(
    owner: str, stage: Stage, batteries: Mapping[str, float], future: Study | None, keeps_tables: bool, run: Result
) -> Result:
    """Return a stage's run with its rows of `stages.csv`, and perhaps no other table.

    `batteries` has their MWh. `future` is the run's own study, if it is of a year on a curve.
    """
    rows = earnings(Books(run, owner), None, stage).rename(columns={"stores": "plants"})
    for name in (name for name in stage.fleet if name in batteries):
        rows[cycles_column(name)] = rows["year"].map(cycles(run, name, batteries[name]))
    summary = run.summary
    if future:
        rows = rows.assign(**_output_eur(future, stage, run))
        summary = summary | {"caveats": [_RESHAPED, *summary["caveats"]]}
    return Result.of(summary, (run.tables if keeps_tables else {}) | {"stages": rows})


def _output_eur(study: Study, stage: Stage, run: Result) -> dict[str, float]:
    """Return what each farm's output fetched at the day-ahead price, net of its costs and with its PPAs' premium."""
    settings, price, found = study.settings, run.prices["day_ahead"].to_numpy(), {}
    charges, ppas = settings.market.charges, of_kind(settings.contracts, Ppa).values()
    for name, farm in with_role(settings.assets, Renewable).items():
        if name in stage.fleet:
            kept = charges.price_kept(farm, price, float(charges.generation_tax))
            kept = kept + sum(ppa.share * ppa.swap.at(price) for ppa in ppas if name in ppa.assets)
            own = run.assets[run.assets["asset"] == name]
            eur = kept @ own["generation_mw"].to_numpy() * period_hours(run) - own["operating_cost_eur"].sum()
            found[output_column(name)] = float(eur)
    return found
