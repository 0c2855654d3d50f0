"""Quicker routes than the full model. Each is taken only if every product that concerns a portfolio allows it."""
