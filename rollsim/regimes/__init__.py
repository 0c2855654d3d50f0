"""The kinds of market. Each folder holds one's settings, market, strategy, foresight and words."""
