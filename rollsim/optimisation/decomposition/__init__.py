"""A two-stage program with a CVaR, solved one scenario at a time, with a proven bound."""
