"""Flexible effects: coefficients with learned scales, smooth functions, and coefficients that change over time.

One block of the sampler, `EffectsBlock`, moves the parameters of all three kinds.
"""
