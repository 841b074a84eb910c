# Moving the frailties against what could stand in for them: a baseline's level, or a column that is nearly constant
# within groups. The likelihood hardly changes along such a line, so moves of one block at a time would crawl along it.
#
# A shift by d adds d v to the linear block's position, and -d k m to each group's frailty. There m is the group's mean
# of what the linear term and the levels gain, and k = D / (D + 1 / scale^2) the share of it that a group with the
# information D takes up. The levels need no step: the likelihood integrates them out, or lets them follow.

cimport cython

from .._mcmc.likelihood cimport Likelihood
from .._mcmc.state cimport Acceptance, ChainState
from .hamiltonian_block cimport HamiltonianBlock


@cython.final
cdef class ShiftMoves:
    cdef ChainState state
    cdef Acceptance counts
    cdef Py_ssize_t n_shifts, turn
    cdef const double[:, ::1] linear_steps, group_means
    cdef const double[::1] information, curvatures, event_weights
    cdef double log_likelihood
    cdef double[::1] steps  # of the groups
    # For each row: the frailty term plus what shifts added to the linear one, the step, and the likelihood's gradient.
    cdef double[::1] term, direction, gradient

    # A few of the shifts, in turn. They leave both blocks' stored likelihoods stale.
    cdef int run(self, Likelihood likelihood, HamiltonianBlock frailty, HamiltonianBlock linear) except -1 nogil

    cdef int shift(self, Likelihood likelihood, HamiltonianBlock frailty, HamiltonianBlock linear) except -1 nogil
