"""The base class of predictor blocks. Its contract is in the .pxd."""


cdef class PredictorBlock:
    def __init__(self, ChainState state, Py_ssize_t n_rows):
        self.state, self.n_rows = state, n_rows

    def meet(self, blocks):
        """Called once, with all the blocks of its chain."""

    def draws(self):
        missing_hook(self, "draws")

    cdef int write_term(self, double* log_risk) except -1 nogil:
        return missing_hook(self, "write_term")

    cdef int disperse(self, Likelihood likelihood) except -1 nogil:
        return missing_hook(self, "disperse")

    cdef int update(self, Likelihood likelihood) except -1 nogil:
        return missing_hook(self, "update")

    cdef int record(self) except -1 nogil:
        return missing_hook(self, "record")

    cdef bint has_settled(self) noexcept nogil:
        return False
