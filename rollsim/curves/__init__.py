"""Forward curves: reads them, and reshapes a past year's prices until they have a future year's figures.

Begin with `reshaping.py`. `studies/outlook.py` applies it to a study, and `finance/on_curves.py` values the years.
"""
