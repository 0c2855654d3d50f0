"""The study's generators, and the product tree of their paths."""

import math
from collections.abc import Mapping

import numpy as np

from rollsim.base.arrays import Floats, length
from rollsim.base.errors import InputError
from rollsim.forecasts.generators.given import given_paths, given_probability
from rollsim.forecasts.generators.hourly import normal, weibull
from rollsim.forecasts.generators.markov import hidden_markov
from rollsim.forecasts.generators.past_errors import past_errors
from rollsim.forecasts.generators.request import LEAST_DAYS, Generator, ScenarioRequest, checked_answer, fitted_periods
from rollsim.forecasts.published import PublishedData, Track
from rollsim.forecasts.scenarios import Scenarios, reduce
from rollsim.forecasts.settings import MOST_SCENARIOS, ForecastSettings, GeneratorSettings, source_of

GENERATORS: dict[str, Generator] = {
    "past-errors": past_errors,
    "hidden-markov": hidden_markov,
    "normal": normal,
    "weibull": weibull,
    "file": given_paths,
}

_FITTED = ("hidden-markov", "normal", "weibull")


class Tree:
    """Draws each source's paths with the study's generators, and combines them into scenarios.

    `price` is the price as a track. `own` holds the user's generators, by the key of their `model`.
    """

    def __init__(
        self,
        published: PublishedData,
        price: Track,
        settings: ForecastSettings,
        seed: int,
        own: Mapping[str, Generator],
    ) -> None:
        self._published, self._settings, self._seed, self._own = published, settings, seed, own
        self._tracks = {"price": price, **published.tracks}
        self._sources = {key: source_of(key, track.follows_sun) for key, track in self._tracks.items()}
        factors = dict(self._factor(key, slice(0, 1), settings.scenario_count) for key in self._tracks)
        if (size := math.prod(len(each) for each in factors.values())) > MOST_SCENARIOS:
            raise InputError(
                f"forecast.generators makes a tree of {size:,} scenarios, above {MOST_SCENARIOS:,}. Lower the branches "
                "or forecast.scenarios, which counts for the sources that have none."
            )

    def grow(self, point: Scenarios, periods: slice, count: int) -> Scenarios:
        """Each source with `branches` is a factor of the tree, and so are the files. The rest share one of `count`."""
        factors: dict[str, tuple[Floats, dict[str, Floats]]] = {}
        for key, forecast in _by_key(point).items():
            factor, probability = self._factor(key, periods, count)
            paths = self._paths(key, forecast, periods, len(probability), seen=0)
            factors.setdefault(factor, (probability, {}))[1][key] = paths
        branches = np.indices([len(each) for each, _ in factors.values()]).reshape(len(factors), -1)
        chosen = list(zip(factors.values(), branches, strict=True))
        probability = np.prod([weights[rows] for (weights, _), rows in chosen], axis=0)
        grown = {key: each[rows] for (_, members), rows in chosen for key, each in members.items()}
        tree = Scenarios(probability, grown.pop("price"), grown)
        return reduce(tree, self._settings.reduce_to) if self._settings.reduce_to else tree

    def draw(self, key: str, forecast: Floats, periods: slice) -> Floats:
        """Return the paths of one series that `grow` gives by default, if no source has branches."""
        return self._paths(key, forecast, periods, self._settings.scenario_count, seen=0)

    def fresh(self, point: Scenarios, periods: slice, count: int) -> Scenarios | None:
        """Other paths of the same generators, each with its own value of every series. A file has no others."""
        drawn = {}
        for key, forecast in _by_key(point).items():
            if (settings := self._settings_of(key)).model == "file":
                return None
            drawn[key] = self._paths(key, forecast, periods, count, settings.branches or self._settings.scenario_count)
        return Scenarios(np.full(count, 1 / count), drawn.pop("price"), drawn)

    def unfitted(self) -> list[str]:
        """A note for each series whose generator has too little past to fit, and so gives the point forecast."""
        return [
            f"forecast.generators.{self._sources[key]}: while under {LEAST_DAYS} days of {key} were known, its "
            "scenarios were the point forecast."
            for key, track in self._tracks.items()
            if (settings := self._settings_of(key)).model in _FITTED
            and fitted_periods(self._published, track.actual, settings.history_days) is None
        ]

    def _settings_of(self, key: str) -> GeneratorSettings:
        settings: GeneratorSettings = getattr(self._settings.generators, self._sources[key])
        return settings

    def _factor(self, key: str, periods: slice, count: int) -> tuple[str, Floats]:
        settings = self._settings_of(key)
        if settings.model == "file":
            return "file", given_probability(self._published, periods)
        size = settings.branches or count
        return self._sources[key] if settings.branches else "shared", np.full(size, 1 / size)

    def _paths(self, key: str, forecast: Floats, periods: slice, count: int, seen: int) -> Floats:
        """Whatever the generator says, they keep to what is published, to the series' range, and to the night."""
        settings, track = self._settings_of(key), self._tracks[key]
        request = ScenarioRequest(
            key, count, forecast.copy(), periods, track, self._published, settings, self._seed, seen
        )
        if settings.model in GENERATORS:
            paths = np.asarray(GENERATORS[settings.model](request), dtype=float)
        elif np.isnan(forecast).any():
            paths = np.tile(forecast, (count, 1))
        else:
            paths = self._ask_own(f"forecast.generators.{self._sources[key]}.model", request)
        if track.clear_sky is not None and settings.model != "file":
            paths = paths * (track.clear_sky[periods] > 0)
        paths = np.where(np.isnan(track.actual[periods]), paths, track.actual[periods])
        return paths if key == "price" else np.clip(paths, 0, track.ceiling)

    def _ask_own(self, place: str, request: ScenarioRequest) -> Floats:
        who = f"{place}, for {request.name} on {self._published.calendar.day_of(request.periods.start)}: the generator"
        shape = request.count, length(request.periods)
        return checked_answer(self._own[place], request, shape, who, "request.count paths over request.times")


def _by_key(point: Scenarios) -> dict[str, Floats]:
    return {"price": point.price[0], **{key: each[0] for key, each in point.series.items()}}
