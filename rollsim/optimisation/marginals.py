"""What a variable costs at the margin, from the dual prices of a solved relaxation."""

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.optimisation.standard_form import Program, ProgramTemplate


class Marginals:
    """Works out what one more unit of each variable costs, from a solve's dual prices.

    Only the constraints of a variable's own block count, so a plant's cost is that of its water and its running.
    """

    def __init__(self, template: ProgramTemplate, program: Program) -> None:
        matrix = program.rows.matrix
        row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        row_block, column_block = (
            np.array([id(entry.parent_block()) for entry in entries])
            for entries in (template.constraints[0], template.variables)
        )
        self._entries = np.flatnonzero(row_block[row] == column_block[matrix.indices])
        self._rows, self._columns = row[self._entries], matrix.indices[self._entries]

    def costs(self, program: Program, duals: Floats) -> Floats:
        """Of one more unit of each column."""
        priced = program.rows.matrix.data[self._entries] * duals[self._rows]
        return np.asarray(program.cost - np.bincount(self._columns, priced, len(program.cost)), dtype=float)
