"""From a study and its data to a world that is ready to run."""

from collections.abc import Mapping
from typing import Any

from rollsim import plugins
from rollsim.agents.trader import Trader
from rollsim.agents.view import Desk
from rollsim.assets.portfolio import series_keys
from rollsim.data.dataset import Dataset
from rollsim.errors import InputError, suggest
from rollsim.forecasts.feed import Feed
from rollsim.forecasts.forecaster import Forecaster
from rollsim.markets.imbalance import RULES
from rollsim.markets.market import Venue
from rollsim.optimisation.compiled import Solvers, open_solver
from rollsim.results.records import Records
from rollsim.simulation.world import World
from rollsim.studies.kinds import KINDS
from rollsim.studies.study import Study


def assemble(study: Study, data: Dataset) -> World:
    """Raises `InputError` for all that can be known to be wrong before the first day."""
    settings, kind = study.settings, KINDS[study.settings.market.kind]
    open_solver(settings.solver)
    portfolios = {
        portfolio.name: portfolio
        for name, agent in sorted(settings.agents.items())
        for portfolio in agent.portfolios(name, settings.assets)
    }
    assets = {name: asset for portfolio in portfolios.values() for name, asset in portfolio.assets.items()}
    keys = series_keys(assets)
    series = {keys[name][role]: each for name, asset in assets.items() for role, each in asset.series().items()}
    feed = Feed(data, settings.forecast, series, settings.seed)
    records = Records(data.calendar, data.run, {name: p.account for p in portfolios.values() for name in p.assets})
    rule = _resolve(study, "market.imbalance", settings.market.rule, {name: each[0] for name, each in RULES.items()})
    # A file may keep a penalty beside the rule that it names, so that one `--set` can switch rules.
    spare = ("penalty",) if settings.market.imbalance and "market.penalty" not in study.changed_keys else ()
    venue = Venue(
        settings.market, rule, data, portfolios, feed.actual, feed.bulletin, records, settings.data.max_gap_hours, spare
    )
    market = kind.market(venue)
    generators = {key: _resolve(study, key, name, {}) for key, name in settings.forecast.generators.own().items()}
    forecaster = Forecaster(feed.bulletin, settings.forecast, market.known_losses, settings.seed, generators)
    solvers = Solvers(settings.solver)
    strategies = {
        name: _resolve(study, f"agents.{name}.strategy", agent.strategy, kind.strategies)
        for name, agent in settings.agents.items()
    }
    traders = []
    for name, portfolio in portfolios.items():
        agent, position = settings.agents[portfolio.agent], market.positions[name]
        desk = Desk(portfolio, agent, settings.market, position, forecaster, solvers, data.run.start, [])
        traders.append(Trader(desk, strategies[portfolio.agent], kind.strategies["stochastic"]))
    return World(market, feed, forecaster, traders, solvers)


def code_references(study: Study) -> dict[str, str]:
    """The study's `file.py:name` and `module:name` references, by key."""
    settings = study.settings
    named = {f"agents.{name}.strategy": agent.strategy for name, agent in settings.agents.items()}
    named |= {"market.imbalance": settings.market.rule} | settings.forecast.generators.own()
    return {key: name for key, name in named.items() if ":" in name}


def _resolve(study: Study, key: str, name: str, built_in: Mapping[str, Any]) -> Any:
    if key in study.code:
        return study.code[key]
    if name in built_in:
        return built_in[name]
    if ":" not in name:
        raise InputError(f"{key} is {name}. {suggest(name, built_in)} Your own is written file.py:name or module:name.")
    return plugins.load(name, study.folder, key)
