"""The `tariff` market: a feed-in tariff pays for what is metered."""
