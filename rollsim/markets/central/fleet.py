"""Where 0.1 had `FLEET`. It is kept so that programs keep working."""

from rollsim.regimes.central.fleet import FLEET

__all__ = ["FLEET"]
