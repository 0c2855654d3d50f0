"""Where 0.1 had `PortfolioProgram` and `SolveInputs`. It is kept so that programs keep working."""

from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import SolveInputs as Situation

__all__ = ["PortfolioProgram", "Situation"]
