"""Which portfolios take the same decisions in two cases of a comparison."""

from typing import NamedTuple

from rollsim.markets.product import Shortcut
from rollsim.studies.study import Study


class _Party(NamedTuple):
    """A portfolio, whatever it is called and whichever account it settles in."""

    agent: str
    assets: tuple[str, ...]
    sell_only: bool


class DecisionKey(NamedTuple):
    """All that sets one portfolio's decisions apart from case to case."""

    own: _Party
    circle: frozenset[_Party]
    """It, and all whose decisions reach it."""


def decision_keys(study: Study, foreseeing: str | None = None) -> dict[str, DecisionKey]:
    """Return the key of each portfolio whose decisions may be reused. `foreseeing` is an agent with perfect foresight.

    Where prices are recorded, a portfolio is reached only through their impact, a connection, or a product that ties
    plants. A user's strategy may depend on anything, so its circle is left out.
    """
    settings, market = study.settings, study.settings.market
    products = settings.products()
    if not (market.regime.replays_prices and products.allow(Shortcut.REUSED_DECISIONS, settings.assets)):
        return {}
    parties = {
        each.name: _Party(name, tuple(each.assets), each.sell_only)
        for name, agent in settings.agents.items()
        for each in agent.portfolios(name, settings.assets)
    }
    linked = [set(each.assets) for each in settings.connections.values()]
    if market.impact_per_mw:
        linked.append(set(settings.assets))
    for agent in settings.agents.values():
        owned = {name: settings.assets[name] for name in agent.assets}
        linked += [set(product.ties(owned)) for product in products.traded]
    circles = {party: frozenset([party]) for party in parties.values()}
    for assets in linked:
        circle = frozenset[_Party]().union(*(each for party, each in circles.items() if assets & set(party.assets)))
        circles |= dict.fromkeys(circle, circle)
    apart = {name for name in settings.agents if name == foreseeing or study.has_own_strategy(name)}
    return {
        name: DecisionKey(party, circles[party])
        for name, party in parties.items()
        if not any(each.agent in apart for each in circles[party])
    }
