"""The `central` market: an operator dispatches every plant at least cost."""
