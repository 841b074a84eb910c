# Where baselines and blocks meet: the rows' risks, and the product of the baselines' likelihoods as a function of them.
#
# Each baseline has a run of consecutive rows. Log-likelihoods leave out the sum of w log g, with w the
# `event_weights`: it is linear in each block's term, so a block adds its own part without a pass over the rows.


@cython.final
cdef class Likelihood:
    cdef ObjectList baselines
    cdef readonly object event_weights
    cdef Py_ssize_t n_rows  # with the padding of `vector.padded`
    cdef const Py_ssize_t[::1] first_row  # of each baseline
    cdef double[:, ::1] arrays
    cdef double* risk  # at present
    cdef const double* offset  # the sum of the other blocks' terms, or NULL
    cdef bint risk_changed, risk_evaluated

    # For a block:

    cdef double* proposal  # where it writes the term that it proposes; `at_proposal` overwrites it
    cdef double* gradient  # in each row's log risk, from the last evaluation that asked for it
    cdef bint changed  # whether the values that it got in its last update no longer hold

    # The log-likelihood at the present risks.
    cdef double at_present(self, bint with_gradient) except? -1 nogil

    # The log-likelihood were the block's term the one in `proposal`.
    cdef double at_proposal(self, bint with_gradient) except? -1 nogil

    # The same if there is no `offset`, and `proposal` already has that term's exponential.
    cdef double at_proposed_risk(self, bint with_gradient) except? -1 nogil

    # Keep or drop the proposal, which must have been the last thing evaluated. Hands `accepted` back.
    cdef bint conclude(self, bint accepted) noexcept nogil

    # For the chain:

    # Call every baseline's hook. The second returns whether any of their likelihoods changed.
    cdef int update_baselines(self) except -1 nogil
    cdef int prepare(self) except -1 nogil

    # Take these log risks, n_rows of them, as the present ones.
    cdef void set_log_risk(self, const double* log_risk) noexcept nogil

    # The sum over the baselines.
    cdef double evaluate(self, const double* risk, bint with_gradient) except? -1 nogil
