"""The parts of MCMC that do not depend on the model.

This folder has the chain, generic moves and their tuning in warm-up, and the code that runs chains in threads. It also
has the base classes of the two kinds of sampler in a chain: a baseline sampler updates one baseline hazard, and a
predictor block updates one term of the log relative risk, such as x'beta.
"""
