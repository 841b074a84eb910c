"""The additive hazard of `MonotoneAalen`: a sum of step functions, each multiplied by a covariate (Timková, 2014).

The moves of a single step function are in the package `step`.
"""
