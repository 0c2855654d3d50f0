"""Which portfolios take the same decisions in two cases of a comparison."""

from typing import NamedTuple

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
    """By portfolio. `foreseeing` is an agent that has perfect foresight.

    Where prices are recorded, a portfolio is reached only through their impact, a connection, or its agent's cap on
    band. A user's strategy may depend on anything, so its circle is left out.
    """
    settings, market = study.settings, study.settings.market
    if not market.regime.replays_prices:
        return {}
    parties = {
        each.name: _Party(name, tuple(each.assets), each.sell_only)
        for name, agent in settings.agents.items()
        for each in agent.portfolios(name, settings.assets)
    }
    linked = [set(each.assets) for each in settings.connections.values()]
    if market.impact_per_mw:
        linked.append(set(settings.assets))
    if market.afrr:
        holders = {name for name, asset in settings.assets.items() if asset.band_machines}
        linked += [holders.intersection(agent.assets) for agent in settings.agents.values()]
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
