"""Where 0.1 had `ModelSpec`. It is kept so that programs keep working."""

from rollsim.agents.portfolio.term import ModelSpec as Shape

__all__ = ["Shape"]
