"""The `solver` table of a study."""

from typing import Self

from pydantic import Field, model_validator

from rollsim.base.settings import Settings

_USUAL_GAP = 1e-6


class SolverSettings(Settings):
    name: str = "highs"
    """The solver. Any name but `highs` is passed to Pyomo's `SolverFactory`."""
    gap: float = Field(_USUAL_GAP, ge=0, lt=1)
    """Relative gap at which a model with integers counts as solved. Unless you change it, a plan whose only integers
    are the stores' modes stops earlier: a daily one at `recourse_gap`, and perfect foresight at 0.05%."""
    recourse_gap: float = Field(0.01, ge=0, lt=1)
    """The same for plans over several scenarios and for re-dispatch, whose later periods are never carried out."""
    recourse_branching: bool = False
    """Whether those plans go on to branch and bound when a rounded solution misses that gap. With minimum loads, a
    hydro plant or offer limits, it can make a run far slower."""
    full_detail: bool = False
    """Whether the built-in strategies solve all of each plan in every period and scenario, and re-dispatch by a solve
    in every period. It is slower."""
    cell_limit: int = Field(500_000, ge=1)
    """A run is refused if one day's plans have more cells (plants x periods x scenarios) than this, which take about
    4 GB. With aFRR a store counts ten times."""
    node_limit: int = Field(2000, ge=1)
    """Branch-and-bound nodes after which HiGHS returns its best plan. Unlike a time limit, it repeats exactly."""
    integer_limit: int = Field(2000, ge=0)
    """A model with more integer variables than this keeps its rounded solution, with its gap, and is not branched on.
    `time_limit_s` lifts this limit."""
    time_limit_s: float | None = Field(None, gt=0)
    """Time after which each solve returns its best plan, with its gap. The bound and a first plan are always finished.
    A run that reaches it may not repeat exactly."""
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)
    """Options of the solver, under its own names. HiGHS's `time_limit` is refused, as are those that make it write
    a file."""

    @property
    def has_own_gap(self) -> bool:
        """Return whether the study changes `gap` from its default."""
        return self.gap != _USUAL_GAP

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        """Refuse HiGHS's time limit, and the options that write a file.

        Its clock runs on over all solves of a model, while its limits on iterations and nodes start again in each. A
        study may come from someone else, and could otherwise overwrite any file of its reader's.
        """
        if "highs" not in self.name.lower():
            return self
        if "time_limit" in self.options:
            raise ValueError(
                "options.time_limit adds up over all solves of a model, and would stop the run part way. Remove it, "
                f"and limit each solve with solver.time_limit_s{'' if self.name == 'highs' else ' under name = highs'}."
            )
        for name, value in self.options.items():
            if value and name.endswith("_file") and not name.startswith("read_"):
                raise ValueError(f"options.{name} makes HiGHS write a file, which a study may not ask for. Remove it.")
        return self
