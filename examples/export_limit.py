"""A constraint of one's own on the built-in model: export above 18 MW must be backed by four hours of stored energy.

The limit moves with the store's level, so a connection cannot express it.
"""

from typing import Any

import pyomo.environ as pyo

from rollsim import Stochastic, View


class ExportLimit(Stochastic):
    def amend(self, model: Any, view: View) -> None:
        def backed_export(m: Any, s: int, t: int) -> Any:
            stored_mwh = m.assets["store"].level_mwh[s, t] if "store" in m.assets else 0
            return m.net_mw[s, t] <= 18 + stored_mwh / 4

        model.export_limit = pyo.Constraint(model.scenarios, model.periods, rule=backed_export)
