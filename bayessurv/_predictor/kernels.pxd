# The declarations that other folders cimport: the Hamiltonian moves that the terms of the log relative risk share, and
# the approximations of the posterior that steer those moves.

from .._mcmc.kernels cimport Acceptance, DrawBuffer, Hyperparameter, Likelihood, PredictorBlock

include "gaussian_approximation.pxd"
include "coreset_approximation.pxd"
include "hamiltonian_block.pxd"
