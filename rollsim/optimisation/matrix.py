"""Linear programs given as arrays, for those whose shape changes with every solve."""

from scipy import sparse

from rollsim.base.arrays import Floats
from rollsim.base.errors import SolveError
from rollsim.optimisation.highs import Highs
from rollsim.optimisation.settings import SolverSettings
from rollsim.optimisation.standard_form import Program, Rows


def minimise(
    cost: Floats, bounds: tuple[Floats, Floats], matrix: Floats | sparse.csr_array, row_bounds: tuple[Floats, Floats]
) -> Floats | None:
    """The cheapest `x` within `bounds` for which `matrix @ x` is within `row_bounds`, or None if there is none."""
    highs = Highs(SolverSettings())
    highs.load_relaxation(Program.linear(cost, *bounds, Rows(sparse.csr_array(matrix), *row_bounds)))
    if answer := highs.run():
        return answer.x
    if highs.status == "infeasible":
        return None
    raise SolveError(f"HiGHS found no solution ({highs.status})")
