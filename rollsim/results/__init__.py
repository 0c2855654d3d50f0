"""The records of a run, the figures that are computed from them, and the result folder."""
