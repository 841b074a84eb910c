"""Fitting a baseline hazard beside a known background hazard, a cured fraction, or both.

With the background's cumulative hazard B, the probability of cure p and the model's cumulative hazard H, a subject's
survival is exp(-B) (p + (1 - p) exp(-H)). One sampler wraps the baseline samplers of all strata, since the strata share
the parameters of cure. doc/samplers.rst has the idea, and sampler.pxi the order of the moves.
"""
