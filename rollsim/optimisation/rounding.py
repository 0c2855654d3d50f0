"""Fix and repair: a model's own advice on how to make its relaxed integers whole."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rollsim.base.arrays import Floats, Integers
from rollsim.optimisation.highs import Answer, Highs
from rollsim.optimisation.standard_form import Program


class Rounding(NamedTuple):
    """Proposes whole values for a block's relaxed integers. Set it as that block's attribute `rounding`.

    `candidates` is given a reader of the block's relaxed components, by name. It yields whole values for `variable`,
    the most promising first. The rest of the model is solved again around each, and the best is kept.
    """

    variable: Any
    candidates: Callable[[Callable[[str], Floats]], Iterable[ArrayLike]]
    stage: int = 1
    """Lower stages are fixed first, and later ones see the result."""


class Fixing(NamedTuple):
    """A rounding in a program's terms: `candidates` takes a solution."""

    columns: Integers
    candidates: Callable[[Floats], Iterable[ArrayLike]]


def fix_and_repair(
    highs: Highs, program: Program, relaxed: Answer, fixings: Sequence[Fixing], hurry: bool
) -> tuple[Program, Answer] | None:
    """The program with those integers fixed, and its relaxation's answer. `highs` must hold `relaxed`.

    Every candidate is tried, as each starts from the basis of the one before and costs little. In a `hurry`,
    the first that is feasible is kept.
    """
    answer = relaxed
    for every_column, candidates in fixings:
        is_integer = program.integer[every_column]  # A model may have relaxed its later periods.
        columns = every_column[is_integer]
        tried: list[Floats] = []
        best: tuple[Program, Answer] | None = None
        for candidate in candidates(np.pad(answer.x, (0, program.switch_count))):
            values = np.clip(
                np.ravel(candidate)[is_integer].astype(float), program.lower[columns], program.upper[columns]
            )
            if any(np.array_equal(values, earlier) for earlier in tried):
                continue
            tried.append(values)
            fixed = program.fixed(columns, values)
            if np.abs(values - answer.x[columns]).max(initial=0) <= 1e-9:
                best = fixed, answer
                break
            highs.restrict(fixed, columns)
            if (repaired := highs.run()) and (best is None or repaired.cost < best[1].cost):
                best = fixed, repaired._replace(bound=relaxed.bound)
                if hurry:
                    break
        if best is None:
            return None
        program, answer = best
        highs.restrict(program, columns)
    return program, answer
