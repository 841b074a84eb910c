"""The base class of baseline samplers. baseline_sampler.pxd has the full contract of each method."""


cdef class BaselineSampler:
    """Updates one baseline hazard by MCMC, given the relative risks of the rows in the risk sets `sets`.

    A subclass must override every method but `__init__`. The versions here only raise NotImplementedError, through
    `missing_hook`.
    """

    def __init__(self, ChainState state, sets):
        self.state = state
        self.sums = RiskSums(sets)
        self.event_weights = sets.event_counts.astype(float)

    def draws(self):
        """Return a dict of arrays, with the recorded draws along the first axis."""
        missing_hook(self, "draws")

    cdef int update(self, Risks risks) except -1 nogil:
        """Move the baseline and its hyperparameters given the rows' relative risks."""
        return missing_hook(self, "update")

    cdef int prepare_likelihood(self) except -1 nogil:
        """Store what `log_likelihood` needs of the present baseline. Return whether that function may have changed."""
        return missing_hook(self, "prepare_likelihood")

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        """Return the log-likelihood at the relative risks in `risk`, without the sum of `event_weights` * log risk.

        Unless `gradient` is NULL, it receives the derivative in each row's log risk.
        """
        return missing_hook(self, "log_likelihood")

    cdef int record(self) except -1 nogil:
        """Keep the present state as a posterior draw."""
        return missing_hook(self, "record")
