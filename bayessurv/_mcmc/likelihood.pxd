# The likelihood of the data as a function of the rows' relative risks g, given the baseline hazards.
#
# This is the only link between a chain's baseline samplers, which each update one stratum's baseline hazard, and its
# predictor blocks, which each update one term of log g. Each baseline has a run of consecutive rows, and the likelihood
# is the product over the baselines.
#
# Every log-likelihood here leaves out the sum over the rows of w log g, where w is `event_weights` (by default each
# row's number of events). That sum is linear in each block's term, so the block can add it cheaply, without a pass over
# the rows.


@cython.final
cdef class Likelihood:
    cdef ObjectList baselines
    cdef readonly object event_weights
    cdef Py_ssize_t n_rows  # The number of rows, rounded up with dummy rows to suit the SIMD loops.
    cdef const Py_ssize_t[::1] first_row  # Each baseline's rows start at its entry here.
    cdef double[:, ::1] storage  # The memory behind `risk`, `proposal` and `gradient`.
    cdef double* risk  # The rows' present relative risks.
    # Each row's sum of all terms but that of the block being updated. It is NULL if there is no other term.
    cdef const double* offset
    cdef bint risk_changed  # True if the risks may have changed since the baselines' last update.
    cdef bint risk_evaluated  # True if the baselines' last evaluation or update was at the present risks.

    # Predictor blocks use the members from here to `conclude`.

    cdef double* proposal  # A block writes its proposed term here. `at_proposal` replaces that by the proposed risks.
    # The derivative of the log-likelihood in each row's log risk, from the last evaluation with `with_gradient` true.
    cdef double* gradient
    cdef bint changed  # True if the log-likelihood and gradient that a block got in its last update may be out of date.

    # Return the log-likelihood at the present risks.
    cdef double at_present(self, bint with_gradient) except? -1 nogil

    # Return the log-likelihood with the block's term replaced by `proposal`.
    cdef double at_proposal(self, bint with_gradient) except? -1 nogil

    # Return the log-likelihood at the relative risks in `proposal`. A block may call this in place of `at_proposal` if
    # there is no `offset`, and it has already taken the exponential of its term.
    cdef double at_proposed_risk(self, bint with_gradient) except? -1 nogil

    # Make the proposed risks the present risks if `accepted`, and return `accepted`. An accepted proposal must have
    # been the last point evaluated.
    cdef bint conclude(self, bint accepted) noexcept nogil

    # The chain uses the members below.

    # Move every baseline given the present risks.
    cdef int update_baselines(self) except -1 nogil

    # Have each baseline sampler store what its log-likelihood needs of its present hazard. Return True if any sampler's
    # log-likelihood, as a function of the risks, may have changed in the last update.
    cdef int prepare_baselines(self) except -1 nogil

    # Set the present risks from n_rows log risks.
    cdef void set_log_risk(self, const double* log_risk) noexcept nogil

    # Return the sum of the baselines' log-likelihoods at the relative risks in `risk`.
    cdef double evaluate(self, const double* risk, bint with_gradient) except? -1 nogil
