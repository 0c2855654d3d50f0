"""The names that an `amend` finds in the models of each kind of market. `components.txt` has those of 0.1."""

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


def seen_by_amend(names_in):
    """`names_in` gives the names that one block answers to."""
    seen = set()
    for example, base, changes in RUNS:

        class Looking(base):
            def amend(self, model, view, example=example):
                blocks = {"": model} | {f"assets[{name}].": block for name, block in model.assets.items()}
                if hasattr(model, "connection"):
                    blocks["connection."] = model.connection
                seen.update(f"{example} {place}{name}" for place, block in blocks.items() for name in names_in(block))

        (agent,) = rollsim.check(example, SHORT | changes).summary["study"]["agents"].values()
        rollsim.run(example, SHORT | changes | {"agents": {"owner": agent | {"strategy": Looking}}})
    return seen
