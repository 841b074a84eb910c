# A chain's present value of a hazard that is constant on each piece of time.
#
# With exact times the rates are integrated out, and drawn only to be recorded. Only rounded and interval-censored times
# need the rates to be stored from one iteration to the next.


cdef class PiecewisePath(HazardPath):
    cdef PiecewiseLikelihood pieces  # Holds the pieces' bounds and the prior of their rates.
    # For each piece: its hazard rate, and its number of exactly timed events.
    cdef double[::1] rates, exact_counts
