"""The predictor: each row's log relative risk, which is a sum of terms computed from X.

Each kind of term has three classes: its prior, the part of the sampler that moves its parameters (called a block), and
a class that predicts from the posterior draws.
"""
