"""The portfolio's Pyomo model, the terms that it is composed from, and its compiled program."""
