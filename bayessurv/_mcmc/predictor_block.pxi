"""The base class of predictor blocks. predictor_block.pxd has the full contract of each method."""


cdef class PredictorBlock:
    """Updates the parameters of one term of the rows' log relative risks, such as x'beta or a frailty.

    A subclass must override each method that calls `missing_hook`, which raises NotImplementedError.
    """

    def __init__(self, ChainState state, Py_ssize_t n_rows):
        self.state, self.n_rows = state, n_rows

    def meet(self, blocks):
        """Receive all the blocks of the chain, once, so that `self` can find any whose parameters it changes too."""

    def draws(self):
        """Return a dict of arrays, with the recorded draws along the first axis."""
        missing_hook(self, "draws")

    cdef int write_term(self, double* log_risk) except -1 nogil:
        """Write the block's present term for each row into `log_risk`."""
        return missing_hook(self, "write_term")

    cdef int disperse(self, Likelihood likelihood) except -1 nogil:
        """Move at random away from the starting point that all chains share, so that chains start apart."""
        return missing_hook(self, "disperse")

    cdef int update(self, Likelihood likelihood) except -1 nogil:
        """Move the parameters given the baseline hazards and the other terms, which `likelihood` holds."""
        return missing_hook(self, "update")

    cdef int record(self) except -1 nogil:
        """Keep the present state as a posterior draw."""
        return missing_hook(self, "record")

    cdef bint has_settled(self) noexcept nogil:
        """Return whether more warm-up would gain nothing."""
        return False
