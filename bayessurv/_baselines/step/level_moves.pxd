# Moves of the levels of one step-shaped hazard, given its jump times, events and exposure.

from ..._mcmc.state cimport Acceptance
from .path cimport StepPath


# Update each level given its neighbours. Only a path without a trend makes proposals, which are counted.
cdef void move_levels(StepPath path, Acceptance acceptance) noexcept nogil

# Update each jump's ratio from the last to the first, scaling all later levels with it.
cdef void move_ratios(StepPath path) noexcept nogil
