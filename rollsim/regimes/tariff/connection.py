"""The one connection to the grid. Whatever a strategy asks for, pumps take only wind and the export limit holds."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from rollsim.agents.portfolio.term import SolveInputs, Term, declare_inputs, needed
from rollsim.assets.asset import TOLERANCE, Asset, Delivery
from rollsim.assets.roles import Renewable, with_role


class Connection(Term):
    """The connection as plans see it."""

    def build(self, model: Any) -> None:
        farms = [model.assets[name] for name in with_role(self.assets, Renewable)]
        declare_inputs(model, "export_limit_mw", model.periods)

        @model.Constraint(model.scenarios, model.periods)
        def export_limit(m: Any, s: int, t: int) -> Any:
            return m.net_mw[s, t] <= m.export_limit_mw[t]

        @model.Constraint(model.scenarios, model.periods)
        def pumping_from_wind(m: Any, s: int, t: int) -> Any:
            pumped = sum(block.consumption_mw[s, t] for block in m.assets.values())
            return pumped <= sum(farm.generation_mw[s, t] for farm in farms)

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        return {"export_limit_mw": needed(needed(given.market, "market").export_limit_mw, "export_limit_mw")}


def within_connection(
    wanted: Mapping[str, Delivery],
    assets: Mapping[str, Asset],
    limit_mw: float,
    deliver: Callable[[str, float], Delivery],
) -> dict[str, Delivery]:
    """`deliver` gives what a plant does at another set-point. Turbines give way before wind, which cannot wait."""
    allowed = dict(wanted)
    costs = {name: asset.cost_eur_per_mwh for name, asset in with_role(assets, Renewable).items()}
    stores = [name for name in assets if name not in costs]

    def cut(name: str, excess_mw: float, side: int) -> None:
        if excess_mw > TOLERANCE and side * allowed[name].net_mw > 0:
            most = max(0.0, side * allowed[name].net_mw - excess_mw)
            allowed[name] = deliver(name, side * most)
            if side * allowed[name].net_mw > most + TOLERANCE:  # That is below the machine's minimum load.
                allowed[name] = deliver(name, 0.0)

    def beyond_wind() -> float:
        return sum(allowed[name].consumption_mw for name in stores) - sum(allowed[name].generation_mw for name in costs)

    for name in stores:
        if beyond_wind() > TOLERANCE and allowed[name].generation_mw:  # A cascade can pump and generate at once.
            allowed[name] = deliver(name, allowed[name].net_mw)
        cut(name, beyond_wind(), -1)
    for name in [*stores, *sorted(costs, key=lambda name: -costs[name])]:
        cut(name, sum(each.net_mw for each in allowed.values()) - limit_mw, 1)
    return allowed
