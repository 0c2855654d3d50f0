"""Where 0.1 had `indicators`. It is kept so that programs keep working."""

from rollsim.regimes.central.indicators import indicators

__all__ = ["indicators"]
