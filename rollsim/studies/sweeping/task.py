"""One run of a sweep, reduced to its rows. The same code serves this machine and a cluster."""

from copy import deepcopy
from pathlib import Path
from typing import Any, TypeAlias

from rollsim.base import plugins
from rollsim.base.errors import RollsimError
from rollsim.data.dataset import Dataset
from rollsim.results.comparison import clipped_mwh, owners_connections
from rollsim.studies.assembly import assemble
from rollsim.studies.cases import storage_owner
from rollsim.studies.comparing import compare_cases
from rollsim.studies.jobs import Progress
from rollsim.studies.running import simulate
from rollsim.studies.study import Study

Outcome: TypeAlias = dict[str, Any]
"""Plain data: `rows`, `notes` and `largest_gap`, or else an `error`."""

_RETURNS = "npv_eur", "irr_percent", "break_even_investment_eur", "equity_irr_percent", "min_debt_cover"


def attempt(study: Study, data: Dataset, compare: bool, checkpoints: Path | None, progress: Progress | None) -> Outcome:
    data = deepcopy(data)  # It gathers the notes of each run that reads it.
    try:
        if compare:
            owner = storage_owner(study)
            result = compare_cases(study, data, owner, 1, progress, checkpoints, keep=False)
            table = result.comparison.merge(result.finance[["case", *_RETURNS]], how="left")
            table = table.assign(investment_eur=result.summary["investment_eur"])
            rows = [{"account": owner, **row} for row in table.to_dict("records")]
        else:
            with study.fresh_modules():
                result = simulate(study, data, assemble(study, data), progress, checkpoints)
            rows = [{"account": name, **figures} for name, figures in result.summary["accounts"].items()]
            for row in rows:
                if connections := owners_connections(result, row["agent"]):
                    row["clipped_mwh"] = clipped_mwh(result, connections)
    except RollsimError as error:
        return {"error": str(error)}
    except Exception as error:  # Out of memory, say. The other runs go on.
        return {"error": plugins.describe_failure(error)}
    return {"rows": rows, "notes": result.summary["notes"], "largest_gap": result.summary["largest_gap"]}
