"""One way for a project to age, and what it then earns in each year."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.finance.contracted import CONTRACT, Margin, Revenue, real_share, with_margin_contracts
from rollsim.finance.debt import Loan
from rollsim.finance.earnings import STRIKE, settled_column
from rollsim.finance.stages import Fleet, NotSimulatedError, Stage, keys_of
from rollsim.finance.statements import Life, Statements, draw_up
from rollsim.finance.terms import ProjectTerms
from rollsim.finance.years import present_value, share_before
from rollsim.markets.charges import yearly_tax_rate


class Lifecycle:
    """One way for a project to age: a `Life` for each of its plants.

    The years are cut into spans at every repowering, and at the end of every plant and PPA. A span has the state of
    health of its middle.
    """

    def __init__(self, project: ProjectTerms, lives: Mapping[str, Life]) -> None:
        self.project, self.lives = project, lives
        self.life_years = max(lives[name].years for name in project.new_plants)
        self.years: Integers = np.arange(1, math.ceil(self.life_years) + 1)
        self.stages = dict(self._stages())
        """Each stage that it passes through, by the time at which that ends."""
        repowerings = [time for life in lives.values() for time in life.repowerings if time < self.life_years]
        edges = np.union1d(self.years - 1, [*self.stages, *repowerings])
        self._lengths, self._middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2
        self._rates: dict[Fleet, Floats] = {}

    @cached_property
    def revenue(self) -> Revenue:
        """What the project earns in each year under all its contracts, if it ages in this way."""
        project = self.project
        revenue = self.revenue_of(tuple(project.new_plants))
        for stores, margin in self._margins().items():
            contracts, mw = project.margin_contracts[stores], self._in_service_mw(stores)
            revenue = with_margin_contracts(revenue, margin, contracts, mw, self.years, project.finance)
        return revenue

    @cached_property
    def statements(self) -> Statements:
        """The project's accounts, if it ages in this way."""
        return self.with_revenue(self.revenue)

    def with_revenue(
        self, revenue: Revenue, repaid_within: Mapping[str, float] | None = None, loan: Loan | None = None
    ) -> Statements:
        """Return the accounts of these lives at that revenue. The other arguments are as for `draw_up`."""
        project = self.project
        plants, calendar = project.new_plants, (project.first_year, project.idle_years)
        return draw_up(plants, self.lives, revenue, project.finance, *calendar, repaid_within, loan)

    @property
    def npv_eur(self) -> float:
        return present_value(self.statements.project_eur, self.statements.year, self.project.finance)

    def needed_spans(self) -> Iterator[tuple[Stage, float]]:
        """Yield each span's middle, with its stage and with each that this is set against."""
        for stage, spans in self._spans():
            for needed in self.project.needed_with(stage):
                yield from ((needed, time) for time in self._middles[spans].tolist())

    def revenue_of(self, names: Fleet) -> Revenue:
        """Return what those plants add in each year, with its taxes, paths and strikes, before any toll or floor.

        A PPA's swap has two legs. The strike follows its own indexation, and the market's leg follows the energy.
        """
        project, on_path = self.project, self.path("energy")
        revenue = {driver: self.over_life(f"{driver}_eur", names) for driver in project.drivers}
        tax = as_simulated = self.over_life("generation_tax_eur", names)
        if project.has_dated_tax:
            rates = [yearly_tax_rate(project.first_year + each) for each in range(len(self.years))]
            tax = np.array(rates) * self.over_life("taxable_eur", names)
        revenue["energy"] = revenue["energy"] + as_simulated - tax
        on_paths, strike = {driver: eur * self.path(driver) for driver, eur in revenue.items()}, 0.0 * on_path
        for name, ppa in project.ppas.items():
            price = ppa.price_eur_per_mwh * real_share(ppa, self.years, project.finance) * self.path(CONTRACT)
            strike += price * self.over_life(settled_column(name), names)
        if STRIKE in project.figures:
            on_paths[CONTRACT] = strike + (revenue[CONTRACT] - self.over_life(STRIKE, names)) * on_path
        return Revenue(on_paths, strike, tax * on_path)

    def over_life(self, figure: str, names: Fleet | None = None) -> Floats:
        """Return what those plants, by default the new ones, add to a figure in each year. A part year is pro rata."""
        if figure not in self.project.figures:
            return np.zeros(len(self.years))
        added = self._rates_without(()) - self._rates_without(names or tuple(self.project.new_plants))
        return self._by_year(added[:, self.project.figures.index(figure)])

    def state_of_health(self, name: str) -> Floats:
        """Return that plant's mean share of its first capacity, in each year in which it serves."""
        life = self.lives[name].years
        serves: Floats = (self._middles < life).astype(float)
        left = self._by_year(serves * self.project.ageing[name].share_left(self._middles))
        return np.asarray(left[: math.ceil(life)] / self._by_year(serves)[: math.ceil(life)])

    def path(self, driver: str) -> Floats:
        """Return the factor on that driver's revenue in each year. One that has no path is flat."""
        known_years, factors = np.transpose(dict(self.project.finance.paths).get(driver) or [(1, 1)])
        return np.asarray(np.interp(self.years, known_years, factors * self.project.revenue_factors.get(driver, 1)))

    def _stages(self) -> Iterator[tuple[float, Stage]]:
        project, lives = self.project, {name: life.years for name, life in self.lives.items()}
        terms = {name: project.life_factor * (ppa.years or math.inf) for name, ppa in project.ppas.items()}
        for end in sorted(each for each in {*lives.values(), *terms.values()} if each <= self.life_years):
            in_term = Stage(project.fleet, tuple(name for name, term in terms.items() if term >= end))
            yield end, project.stage_without(in_term, [name for name, life in lives.items() if life < end])

    def _spans(self) -> Iterator[tuple[Stage, Flags]]:
        """Yield each stage, and which spans it holds."""
        for start, end in pairwise([0.0, *self.stages]):
            yield self.stages[end], (start < self._middles) & (self._middles < end)

    def _margins(self) -> dict[Fleet, Margin]:
        """Return the margin of each group of `margin_contracts`, so that they add up to that of all the stores.

        Each group has what it adds to the others. Stores that compete for a connection or for the same surplus earn
        more together than that sums to, and the rest is shared by their ratings.
        """
        if not (groups := self.project.margin_contracts):
            return {}
        added = {stores: np.array(self.revenue_of(stores).margin) for stores in (self.project.stores, *groups)}
        rest = added[self.project.stores] - sum(added[stores] for stores in groups)
        total_mw = np.maximum(self._in_service_mw(self.project.stores), np.finfo(float).tiny)
        return {stores: Margin(*added[stores] + rest * (self._in_service_mw(stores) / total_mw)) for stores in groups}

    def _in_service_mw(self, names: Fleet) -> Floats:
        """Return the mean rating of those plants in each year."""
        each = [self.project.plants[name].power_mw * share_before(self.lives[name].years, self.years) for name in names]
        return np.asarray(np.sum(each, axis=0))

    def _by_year(self, rates: Floats) -> Floats:
        return np.asarray(np.bincount(self._middles.astype(int), rates * self._lengths), dtype=float)

    def _rates_without(self, names: Fleet) -> Floats:
        """Return the project's `figures` for a year at the rate of each span, if those plants were not there."""
        if names not in self._rates:
            project = self.project
            rates = self._rates[names] = np.zeros((len(self._middles), len(project.figures)))
            for whole, spans in self._spans():
                stage = project.stage_without(whole, names)
                if stage.fleet and stage not in project.simulated:
                    raise NotSimulatedError(self._lacking(stage, is_own=stage == whole))
                rates[spans] = project.rates(stage, self._middles[spans])
        return self._rates[names]

    def _lacking(self, stage: Stage, is_own: bool) -> str:
        """Say which simulation is missing. It is either one of its own stages, or what one is set against."""
        project, plants = self.project, keys_of(stage.fleet)
        if any(each.fleet == stage.fleet for each in project.simulated):
            return f"this result has no simulation of {plants} under {keys_of(stage.ppas, 'contracts') or 'no PPA'}."
        others = keys_of(tuple(name for name in project.plants if name not in stage.fleet))
        if is_own:
            return f"{plants} could outlive {others}, and this result has no simulation of that."
        return f"this result has no simulation of {plants} without {others}."
