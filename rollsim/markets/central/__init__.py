"""Where 0.1 had parts of `rollsim.regimes.central`."""
