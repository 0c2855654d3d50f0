"""From a study and its data to a world that is ready to run."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rollsim.agents.builtin import amendment
from rollsim.agents.portfolio.own_plants import check_own_plant
from rollsim.agents.trader import AMEND_WITH_BAND, Trader, instantiate
from rollsim.agents.view import AgentContext
from rollsim.assets.portfolio import Portfolio, series_keys
from rollsim.assets.service import read_service
from rollsim.base import plugins
from rollsim.base.errors import InputError, suggest
from rollsim.data.dataset import Dataset
from rollsim.finance.settings import FinanceSettings
from rollsim.forecasts.feed import Feed
from rollsim.forecasts.forecaster import Forecaster
from rollsim.forecasts.own_price import MODEL_KEY, PriceModel
from rollsim.markets.context import MarketContext
from rollsim.markets.grid import Grid
from rollsim.markets.imbalance import RULES
from rollsim.markets.market import Market
from rollsim.markets.notices import Notices
from rollsim.optimisation.compiled import open_solver
from rollsim.results.ledger import Ledger
from rollsim.results.records import Records
from rollsim.simulation.world import World
from rollsim.studies.sharing import current_shelf
from rollsim.studies.study import Study


def assemble(study: Study, data: Dataset) -> World:
    """Build a study's world. Raises `InputError` for all that can be known to be wrong before the first day."""
    settings = study.settings
    if data.now is not None and not settings.market.regime.replays_prices:
        raise InputError(f"market.kind is {settings.market.kind}, which needs data for the whole run. Use replay.")
    open_solver(settings.solver)
    portfolios = {
        portfolio.name: portfolio
        for name, agent in sorted(settings.agents.items())
        for portfolio in agent.portfolios(name, settings.assets)
    }
    assets = {name: asset for portfolio in portfolios.values() for name, asset in portfolio.assets.items()}
    for name, asset in assets.items():
        check_own_plant(name, asset, FinanceSettings())
    keys = series_keys(assets)
    series = {keys[name][own]: each for name, asset in assets.items() for own, each in asset.series().items()}
    series |= {keys[name]["output"]: series[keys[name]["output"]].degraded(left) for name, left in study.output_left}
    feed = Feed(data, settings.forecast, series, settings.seed, cache := current_shelf().forecasts)
    market = _open_market(study, data, portfolios, feed)
    feed.give_way_to_market()
    generators, price_model, reserves = _generators(study), _price_model(study), market.products.reserves
    forecaster = Forecaster(
        feed.published, settings.forecast, market.known_spread, settings.seed, generators, price_model, reserves, cache
    )
    notices = Notices(market.grid, feed.published)
    for name, service in market.context.service.items():
        notices.add_service(name, service)
    return World(market, feed, forecaster, notices, _make_traders(study, market, notices.known, forecaster))


def _open_market(study: Study, data: Dataset, portfolios: Mapping[str, Portfolio], feed: Feed) -> Market:
    settings, products = study.settings, study.settings.products()
    accounts = {name: portfolio.account for portfolio in portfolios.values() for name in portfolio.assets}
    ledger = Ledger(line for each in products.traded for line in each.lines)
    records = Records(data.calendar, data.run, accounts, ledger)
    # A file may keep a penalty beside the rule that it names, so that one `--set` can switch rules.
    spare = ("penalty",) if settings.market.imbalance and "market.penalty" not in study.changed_keys else ()
    service = read_service(settings.assets, data, settings.seed)
    shares = {f"{name}.output": each.share() for name, each in service.items() if not settings.assets[name].is_flexible}
    context = MarketContext(
        settings.market,
        _rule(study),
        data,
        portfolios,
        feed.actual | {key: feed.actual[key] * share for key, share in shares.items()},
        feed.published,
        records,
        settings.connections,
        spare,
        products,
        service,
    )
    return settings.market.regime.market(context)


def _make_traders(study: Study, market: Market, grid: Grid, forecaster: Forecaster) -> list[Trader]:
    """Give each portfolio its strategy, and add the notes on them to the market's."""
    settings, regime, products = study.settings, study.settings.market.regime, market.products
    strategies = {name: _strategy(study, name) for name in settings.agents}
    traders, start, solvers_of = [], market.data.run.start, current_shelf().solvers_for(settings, market.portfolios)
    for name, portfolio in market.portfolios.items():
        agent, position = settings.agents[portfolio.agent], market.positions[name]
        strategy = instantiate(strategies[portfolio.agent], f"agents.{portfolio.agent}.strategy", products)
        solvers = solvers_of[name]
        own = AgentContext(portfolio, agent, settings.market, products, position, grid, forecaster, solvers, start, [])
        traders.append(Trader(own, strategy, regime.strategies["stochastic"]))
        portfolio.is_constrained = amendment(traders[-1].built_in) is not None
    market.notes += dict.fromkeys(note for trader in traders if (note := _amend_note(trader)))
    if any(trader.portfolio.is_constrained and trader.context.position.band_mw for trader in traders):
        market.notes.append(AMEND_WITH_BAND)
    return traders


def code_loaders(study: Study) -> list[Callable[[], object]]:
    """Return a call for each strategy, rule and model that the study names. It loads that one, with no data."""
    strategies = [partial(_strategy, study, agent) for agent in study.settings.agents]
    return [partial(_rule, study), partial(_generators, study), partial(_price_model, study), *strategies]


def _rule(study: Study) -> Any:
    built_in = {name: each[0] for name, each in RULES.items()}
    return _resolve(study, "market.imbalance", study.settings.market.rule, built_in)


def _strategy(study: Study, agent: str) -> Any:
    built_in = study.settings.market.regime.strategies
    return _resolve(study, f"agents.{agent}.strategy", study.settings.agents[agent].strategy, built_in)


def _generators(study: Study) -> dict[str, Any]:
    return {key: _resolve(study, key, name, {}) for key, name in study.settings.forecast.generators.own().items()}


def _price_model(study: Study) -> PriceModel | None:
    if (name := study.settings.forecast.own_price_model) is None:
        return None
    if not (market := study.settings.market).regime.trades:
        raise InputError(f"{MODEL_KEY} is set, but under market.kind = {market.kind} no price is forecast. Remove it.")
    if not (":" in name or MODEL_KEY in study.code):
        raise InputError(f"{MODEL_KEY} is {name}. Write it as file.py:name or module:name.")
    model: PriceModel = plugins.fresh_instance(_resolve(study, MODEL_KEY, name, {}), MODEL_KEY)
    if not callable(model):
        raise InputError(f"{MODEL_KEY} cannot be called. Give a function of a request, or a class with __call__.")
    return model


def _amend_note(trader: Trader) -> str | None:
    key, settings = f"agents.{trader.portfolio.agent}.strategy", trader.context.settings
    if trader.portfolio.is_constrained and len(trader.portfolio.assets) < len(settings.assets):
        return f"The plants run apart, so the `amend` of {key} binds each alone. Together they may pass its limits."
    if trader.strategy is not trader.built_in and hasattr(trader.strategy, "amend"):
        return f"{key} has `amend`, which is never called. Make it extend rollsim.{type(trader.built_in).__name__}."
    return None


def _resolve(study: Study, key: str, name: str, built_in: Mapping[str, Any]) -> Any:
    if key in study.code:
        return study.code[key]
    if name in built_in:
        return built_in[name]
    if ":" not in name:
        raise InputError(f"{key} is {name}. {suggest(name, built_in)} Your own is written file.py:name or module:name.")
    return plugins.load(name, study.folder, key)
