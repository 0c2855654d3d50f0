"""The solves of a run, and the peer that does one again by building its model anew in plain Pyomo."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo

from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.optimisation.compiled import CompiledModel
from rollsim.optimisation.components import shape_of


class Solve(NamedTuple):
    program: PortfolioProgram
    compiled: CompiledModel
    inputs: dict[str, Any]
    objective: float
    gap: float


@dataclass
class Sample:
    """Every so-manyth solve of one model, and the number of all its solves."""

    count: int = 0
    solves: list[Solve] = field(default_factory=list)


@contextmanager
def sampling(every: int) -> Iterator[dict[PortfolioProgram, Sample]]:
    samples: dict[PortfolioProgram, Sample] = {}
    programs: dict[CompiledModel, PortfolioProgram] = {}
    create, solve = PortfolioProgram.__init__, CompiledModel.solve

    def noting(program: PortfolioProgram, *arguments: Any, **options: Any) -> None:
        create(program, *arguments, **options)
        programs[program._compiled], samples[program] = program, Sample()

    def keeping(compiled: CompiledModel, inputs: Mapping[str, Any], **options: Any) -> Any:
        solution, sample = solve(compiled, inputs, **options), samples[programs[compiled]]
        if sample.count % every == 0:
            copied = {name: np.array(values) for name, values in inputs.items()}
            sample.solves.append(Solve(programs[compiled], compiled, copied, solution.objective, solution.gap))
        sample.count += 1
        return solution

    with patch.object(PortfolioProgram, "__init__", noting), patch.object(CompiledModel, "solve", keeping):
        yield samples


def rebuild_and_solve(solve: Solve) -> float:
    """With HiGHS's defaults. Like rollsim, it adds the store's binaries only if it pumps and generates at once."""
    model = build_model(solve.program.assets, solve.program.spec)
    for name, values in solve.inputs.items():
        parameter = model.find_component(name)
        flat = np.broadcast_to(values, shape_of(parameter)).astype(float).ravel().tolist()
        parameter.store_values(dict(zip(parameter.index_set(), flat, strict=True)), check=False)
    store = model.assets["store"]
    modes = store.turbine_mode, store.pump_mode
    for rule in modes:
        rule.deactivate()
    pyo.SolverFactory("highs").solve(model)
    if any(min(mw.value, store.consumption_mw[cell].value) > 1e-6 for cell, mw in store.generation_mw.items()):
        for rule in modes:
            rule.activate()
        pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": max(solve.gap, 1e-7)})
    return float(pyo.value(model.objective))
