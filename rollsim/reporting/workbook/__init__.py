"""The Excel workbooks: a project's financial model, and any result's tables.

`model.py` puts the model together. Its formulas are in `revenue.py`, `statements.py`, `tax.py` and `debt.py`, and
repeat those of `rollsim.finance`: a change there needs the same here.
"""
