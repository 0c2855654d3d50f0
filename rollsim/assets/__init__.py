"""The roles that a plant can have, and the kinds of plant. Each has its parameters, physics and Pyomo block."""
