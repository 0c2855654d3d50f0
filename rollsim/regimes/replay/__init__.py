"""The `replay` market: orders clear against recorded prices."""
