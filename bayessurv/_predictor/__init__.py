"""The predictor: each row's log relative risk, which is a sum of terms computed from X.

Each kind of term has a prior, a block of the sampler that moves the term's parameters, and a class that predicts from
the posterior draws.
"""
