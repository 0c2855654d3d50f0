"""The `auction` market: the price comes from the agents' orders, and an operator balances the system."""
