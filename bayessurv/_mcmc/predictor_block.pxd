# A predictor block adds one term to the rows' log risks, and moves that term's parameters given the
# baselines and the other blocks. It never learns which baselines or blocks those are.
#
# A subclass gives the four hooks below, and `draws` as a baseline sampler does. A hook that is missing raises
# NotImplementedError when the chain first needs it.


cdef class PredictorBlock:
    cdef ChainState state
    cdef Py_ssize_t n_rows  # with the padding of `vector.padded`
    cdef bint empty  # set it if the term is always zero; `update` then must not evaluate the likelihood
    cdef bint moves_others  # set it if `update` also moves other blocks, which the Python method `meet` hands it

    # Write the present term: n_rows numbers, zero in the padding. Not called if `empty`.
    cdef int write_term(self, double* log_risk) except -1 nogil

    # Leave the common starting point at random, so that chains start apart. Called once, before the first update.
    cdef int disperse(self, Likelihood likelihood) except -1 nogil

    # Move the parameters. Each change of the term must pass through `likelihood.at_proposal` and `conclude`.
    cdef int update(self, Likelihood likelihood) except -1 nogil

    # Keep the present state as a draw.
    cdef int record(self) except -1 nogil

    # Whether more warm-up would gain nothing. By default it would.
    cdef bint has_settled(self) noexcept nogil
