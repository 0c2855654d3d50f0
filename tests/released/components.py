"""Lists the names that an `amend` finds in the models of each kind of market.

`components.txt` has those of 0.1. `components-0.2.txt` has those of 0.2, each with its number of indices.
"""

import pyomo.environ as pyo

import rollsim

SHORT = {"start": "2024-01-15", "end": "2024-01-15", "forecast.horizon_h": 24, "forecast.scenarios": 2}
EVERY_TERM = {
    "market.charges.toll_eur_per_mwh": 0.5,
    "market.impact_eur_per_mwh_per_gw": 5,
    "assets.store.target_mwh": 15,
    "agents.owner.bid_steps": 2,
    "agents.owner.cvar_weight": 0.5,
    "agents.owner.connection": {},
}
RUNS = [
    ("spain", rollsim.Stochastic, EVERY_TERM),
    ("risk-week", rollsim.Deterministic, {"forecast.generators": None}),
    ("portugal-tariff", rollsim.FeedIn, {"assets.store.min_pump_mw": 1}),
    ("gran-canaria", rollsim.Operator, {"market.central.thermal": "aggregated"}),
]
PUMPED_BAND = {"market.afrr": True, "data.files": ["synthetic-spain.csv", "synthetic-reserve.csv"]}
RUNS_OF_0_2 = [
    *RUNS,
    ("reserve", rollsim.Stochastic, {"connections.grid": {"assets": ["battery"], "export_mw": 9, "import_mw": 9}}),
    ("hybrid", rollsim.Stochastic, {"market.intraday": True, "agents.owner.operation": "joint-sell-only"}),
    ("spain", rollsim.Deterministic, PUMPED_BAND | {"assets.store.min_turbine_mw": 3}),
    ("auction", rollsim.Bidder, {}),
    ("gran-canaria", rollsim.Operator, {}),
]


def components_of(block):
    """Return each component that the block answers to, as `name/number of indices`."""
    components = {name: each for name, each in vars(block).items() if isinstance(each, pyo.Component)}
    return [f"{name}/{indices_of(each)}" for name, each in components.items()]


def indices_of(component):
    """Count a component's indices. Pyomo does not state them for one that is indexed by a plain list of tuples."""
    if not component.is_indexed():
        return 0
    return component.dim() if isinstance(component.dim(), int) else len(next(iter(component.index_set()), ()))


def seen_by_amend(runs, names_in):
    """Return the names in every block of those runs' models. `names_in` gives those of one block."""
    seen = set()
    for example, base, changes in runs:

        class Looking(base):
            def amend(self, model, view, example=example):
                blocks = {"": model} | {f"assets[{name}].": block for name, block in model.assets.items()}
                blocks |= {f"{block.name}.": block for block in model.block_data_objects() if block is not model}
                if hasattr(model, "connection"):
                    blocks["connection."] = model.connection
                seen.update(f"{example} {place}{name}" for place, block in blocks.items() for name in names_in(block))

        agents = rollsim.check(example, SHORT | changes).summary["study"]["agents"]
        looking = {name: agent | {"strategy": Looking} for name, agent in agents.items()}
        rollsim.run(example, SHORT | changes | {"agents": looking})
    return seen
