"""Products, orders, clearing, settlement and the imbalance rules: what every kind of market is made from."""
