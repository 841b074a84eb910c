"""The parts of MCMC that do not depend on the model.

These are the chain, the base classes of the baseline samplers and predictor blocks that a chain moves, generic moves,
their tuning in warm-up, and the code that runs chains in threads.
"""
