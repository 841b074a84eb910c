"""Fits of PiecewiseExponentialPH whose coefficients come from a likelihood that has no baseline hazard left in it.

Such a *profile likelihood* is either Cox's partial likelihood, or the piecewise exponential likelihood with each rate
at its best value. There are two uses: many strata, such as matched sets, and the weighted Bayesian bootstrap.
"""
