# The interface of a predictor block, which adds one term to the rows' log relative risks, such as x'beta or a frailty.
#
# A block moves its term's parameters given the baseline hazards and the other blocks. It sees the baselines only
# through a `Likelihood` (likelihood.pxd), so it works with any model of the baseline hazard.
#
# A subclass defines `write_term`, `disperse`, `update`, `record`, and the Python method `draws`. `draws` returns a dict
# of arrays, with the kept iterations along the first axis. A missing method raises NotImplementedError when the chain
# first calls it.


cdef class PredictorBlock:
    cdef ChainState state  # The chain's random generator, iteration number and acceptance counts.
    cdef Py_ssize_t n_rows  # The number of rows, rounded up with dummy rows to suit the SIMD loops.
    # A subclass sets this if its term is always zero. `update` must then not evaluate the likelihood.
    cdef bint empty
    # A subclass sets this if `update` also changes the parameters of other blocks. It gets hold of them in the Python
    # method `meet`, to which the chain passes all its blocks.
    cdef bint moves_others

    # Write the present term into `log_risk`: n_rows numbers, with zeros for the dummy rows. This is not called if
    # `empty`.
    cdef int write_term(self, double* log_risk) except -1 nogil

    # Move at random away from the starting point that all chains share, so that chains start apart. The chain calls
    # this once, before the first update.
    cdef int disperse(self, Likelihood likelihood) except -1 nogil

    # Move the parameters. Each change of the term must be evaluated by `likelihood.at_proposal` or `at_proposed_risk`,
    # and then accepted or rejected through `likelihood.conclude`.
    cdef int update(self, Likelihood likelihood) except -1 nogil

    # Keep the present state as a posterior draw.
    cdef int record(self) except -1 nogil

    # Return whether more warm-up would gain nothing. The default is False.
    cdef bint has_settled(self) noexcept nogil
