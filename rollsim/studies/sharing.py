"""What the runs of one worker share: compiled models, price forecasts on the same published data, and stages."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from rollsim.assets.asset import table_of
from rollsim.assets.portfolio import Portfolio
from rollsim.forecasts.cache import ForecastCache
from rollsim.optimisation.compiled import Solvers
from rollsim.reporting.result import Result
from rollsim.studies.schema import StudySettings

_KEPT_RUNS = 2


class Shelf:
    """Keeps what the last few runs have made, for the next one. A run's result is the same with and without it.

    It serves one run at a time, and the runs of one job only, as the user's code may change between two jobs.
    """

    def __init__(self) -> None:
        self.forecasts = ForecastCache()
        self.stages: dict[str, Result] = {}
        """What the stages of projects earned, by all that each depends on."""
        self._runs: deque[dict[str, Solvers]] = deque(maxlen=_KEPT_RUNS)

    def solvers_for(self, settings: StudySettings, portfolios: Mapping[str, Portfolio]) -> dict[str, Solvers]:
        """Return each portfolio's solvers for a new run, with the models of an earlier run of the same plants."""
        kept = {key: solvers for run in self._runs for key, solvers in run.items()}
        keys = {name: _models_key(settings, portfolio) for name, portfolio in portfolios.items()}
        now = {key: kept[key].for_another_run() if key in kept else Solvers(settings.solver) for key in keys.values()}
        self._runs.append(now)
        return {name: now[key] for name, key in keys.items()}


_IN_USE: ContextVar[Shelf | None] = ContextVar("shelf", default=None)


def current_shelf() -> Shelf:
    """Return the shelf that is in use, or else an empty one."""
    return _IN_USE.get() or Shelf()


@contextmanager
def using(shelf: Shelf) -> Iterator[None]:
    """Have the worlds that are assembled meanwhile share that shelf."""
    token = _IN_USE.set(shelf)
    try:
        yield
    finally:
        _IN_USE.reset(token)


def _models_key(settings: StudySettings, portfolio: Portfolio) -> str:
    """Return all that a portfolio's kept models may depend on beside their `ModelSpec`."""
    agent = settings.agents[portfolio.agent].model_dump(exclude={"operation", "assets"})
    plants = {name: table_of(asset) for name, asset in portfolio.assets.items()}
    return repr((plants, agent, settings.market, settings.solver))
