"""All the forecasts that agents share."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.forecasts.cache import ForecastCache
from rollsim.forecasts.generators.request import Generator
from rollsim.forecasts.own_price import MODEL_KEY, OwnPriceForecaster, PriceModel
from rollsim.forecasts.price import PriceForecaster
from rollsim.forecasts.published import PublishedData, Track
from rollsim.forecasts.reserve import ReserveForecaster
from rollsim.forecasts.scenarios import Scenarios
from rollsim.forecasts.series import SeriesForecaster
from rollsim.forecasts.settings import ForecastSettings
from rollsim.forecasts.spread import ImbalanceSpread, learn_spread
from rollsim.forecasts.tree import GENERATORS, Tree


class Forecaster:
    """Makes every forecast and scenario that a view gives, from what is published.

    `known_spread` gives that of an imbalance rule that states it, from a period on. Otherwise it is learned.
    `generators` are the user's own, by their key in the study, and `price_model` is the user's price forecaster.
    """

    def __init__(
        self,
        published: PublishedData,
        settings: ForecastSettings,
        known_spread: Callable[[int], ImbalanceSpread | None],
        seed: int,
        generators: Mapping[str, Generator] | None = None,
        price_model: PriceModel | None = None,
        reserves: Iterable[str] = (),
        cache: ForecastCache | None = None,
    ) -> None:
        self.published, self.settings, self.seed = published, settings, seed
        built_in = PriceForecaster(published, settings.price_drivers, cache=cache)
        self.own_price = None if price_model is None else OwnPriceForecaster(published, price_model, built_in)
        self._price = self.own_price or built_in
        generator = settings.generators.price.model
        if self.own_price and generator in GENERATORS and generator != "past-errors":
            published.notes.append(
                f"forecast.generators.price.model is {generator}, whose scenarios have a mean of their own. Offers "
                f"that are planned on them do not follow {MODEL_KEY}."
            )
        self._series = {key: SeriesForecaster(published, key) for key in published.tracks}
        price = Track(np.inf, published.base_price, self._price.issued, self._price.latest)
        self._tree = Tree(published, price, settings, seed, generators or {})
        self.reserves = {product: ReserveForecaster(published, product, cache) for product in reserves}
        self._known_spread = known_spread
        self.spread = known_spread(0) or learn_spread(published)
        self.plan = slice(0, 0)
        """The periods of the plans for the last day on offer. No forecast reaches further."""
        self.is_idle = False
        """While no one asks for forecasts, none is made."""

    def issue(self, plan: slice) -> None:
        self.plan = plan
        self.published.notes += [note for note in self._tree.unfitted() if note not in self.published.notes]
        if self.is_idle:
            return
        self._price.issue(plan)
        self._issue_reserve()
        self.spread = self._known_spread(plan.start) or learn_spread(self.published)
        self.refresh()

    def learn_price(self, cleared: slice) -> None:
        """Forecast the rest of the plan again, now that these periods have their price."""
        if self.is_idle:
            return
        if cleared.stop < self.plan.stop:
            self._price.issue(slice(cleared.stop, self.plan.stop))
        self._issue_reserve()

    def refresh(self) -> None:
        if self.is_idle:
            return
        for series in self._series.values():
            series.update(self.plan.stop)

    def price(self, periods: slice) -> Floats:
        """The day-ahead price where it is published, and its forecast elsewhere. NaN while no price has been seen."""
        known = self.published.base_price[periods]
        return np.where(np.isnan(known), self._price.latest[periods], known)

    def series(self, key: str, periods: slice) -> Floats:
        return self.published.derated(key, self._series[key].expect(periods), periods)

    def scenarios(self, keys: Iterable[str], periods: slice, count: int) -> Scenarios:
        """One scenario is the point forecast. Otherwise `count` is for the sources that have no `branches`."""
        point = self._point(keys, periods)
        return self._derated(point if count == 1 else self._tree.grow(point, periods, count), periods)

    def paths(self, key: str, periods: slice) -> Floats:
        """Return equally likely paths of one series, with no scenarios of the price or of any other."""
        return self.published.derated(key, self._tree.draw(key, self._series[key].expect(periods), periods), periods)

    def fresh_scenarios(self, keys: Iterable[str], periods: slice, count: int) -> Scenarios | None:
        """Paths that are not among `scenarios`, to score a plan on. None if a source is read from a file."""
        fresh = self._tree.fresh(self._point(keys, periods), periods, count)
        return None if fresh is None else self._derated(fresh, periods)

    def _issue_reserve(self) -> None:
        for reserve in self.reserves.values():
            reserve.issue(self.plan, self.price(slice(0, self.plan.stop)))

    def _point(self, keys: Iterable[str], periods: slice) -> Scenarios:
        """Return the point forecast as one scenario, with every plant in service."""
        series = {key: self._series[key].expect(periods)[None] for key in keys}
        return Scenarios(np.ones(1), self.price(periods)[None], series)

    def _derated(self, scenarios: Scenarios, periods: slice) -> Scenarios:
        series = {key: self.published.derated(key, paths, periods) for key, paths in scenarios.series.items()}
        return scenarios._replace(series=series)
