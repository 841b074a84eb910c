from .._mcmc.kernels cimport Acceptance, DrawBuffer, Hyperparameter, Likelihood, PredictorBlock

include "gaussian_approximation.pxd"
include "coreset_approximation.pxd"
include "hamiltonian_block.pxd"
