"""From what a store earned in a run to what it returns over its life."""
