"""The study file, and the jobs that run one."""

import rollsim.optimisation.modelling  # noqa: F401 - It must come before any import of SciPy, for a quick start.
