"""The daily jobs of a real plant: `offering.py` makes the next offer, and `benchmarking.py` judges the past ones.

Both read what the plant traded with `record.py`, and give it to a simulation with `awards.py`.
"""
