"""The warnings that `fit` gives about the table, about the convergence of the chains, and about misfit.

No check changes a result. `trend_test.py` holds the test of proportional hazards, which runs only on request.
"""
