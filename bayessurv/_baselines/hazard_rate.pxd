# The base class of samplers whose baseline has a hazard rate. (The gamma-process baselines have none, since their
# cumulative hazards jump. Their sampler inherits from this class, but fits only exact times.)
#
# If a subclass sets `hazard` and defines `update_given_imputed`, an `IntervalSampler` can wrap it to fit rounded and
# interval-censored times. The subclass's risk sets then hold only the exactly timed events, and count an
# interval-censored row as censored at its lower bound. The wrapper imputes that row's event, and its time at risk past
# the lower bound.
#
# A cell is a stretch of time in which the rows at risk do not change. A cell's total risk is the weighted sum of those
# rows' relative risks.


cdef class HazardRateSampler(BaselineSampler):
    cdef object sets  # The `RiskSets` that the sampler was made from.
    cdef HazardPath hazard  # A subclass sets this to its present hazard.
    cdef ImputedCounts imputed  # The number of imputed events in each cell. It is None if all times are exact.

    # Impute the events of the censoring intervals into `imputed`. `observed_at_risk` is each cell's total risk with the
    # intervals' rows counted up to their lower bounds, and `at_risk` receives that plus the imputed time at risk.
    cdef void impute(self, Imputation imputation, const double* observed_at_risk, double* at_risk) noexcept nogil

    # Move the baseline and its hyperparameters, given the events newly written into `imputed` and each cell's total
    # risk `at_risk`. That risk includes the imputed time at risk, and the array stays valid after the call. The wrapper
    # calls this in place of `update`.
    cdef int update_given_imputed(self, const double* at_risk) except -1 nogil

    # Move the baseline and its hyperparameters on the likelihood of the censoring intervals, with no events imputed.
    # `intervals` holds the relative risks of their rows, and `observed_at_risk` is each cell's total risk with those
    # rows counted up to their lower bounds. Only a model that fits fractional row weights needs this method, since such
    # weights leave no whole events to impute.
    cdef int update_unimputed(self, Imputation intervals, const double* observed_at_risk) except -1 nogil

    # Replace the exactly timed events of the risk sets. `before_cell` has the number before each cell, and then the
    # total. The array stays valid after the call, and `update_given_imputed` follows. Only a model that takes
    # `background` and `cure` needs this method, since some events are then not due to the baseline.
    cdef int set_exact_events(self, const Py_ssize_t[::1] before_cell) except -1 nogil
