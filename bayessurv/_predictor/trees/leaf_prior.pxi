"""The prior of a leaf, and its posterior under a Poisson likelihood.

A leaf with the value v multiplies its rows' risks by the factor exp(v), which has the prior Ga(shape, rate). For a
forest of m trees and the scale s, the rate is m / s^2 and the shape is a half more. The sum of the m trees then has a
mean near zero and a standard deviation near s (Murray 2021).
"""

# Beyond these bounds the scale counts as the bound. Below the first, the trees change no risk by more than a fraction
# of a per cent, and the gamma densities would lose their precision. Above the second, the risks could underflow.
cdef double LEAST_SCALE = 1e-3
cdef double MOST_SCALE = 5


cdef struct LeafPrior:
    double shape, rate, log_gamma_of_shape


# Rows with these totals give a leaf's factor f the likelihood f^events exp(-f exposure).
cdef struct Totals:
    double events, exposure


cdef inline LeafPrior leaf_prior(double scale, Py_ssize_t n_trees) noexcept nogil:
    cdef double rate = n_trees / min(max(scale, LEAST_SCALE), MOST_SCALE) ** 2
    return LeafPrior(rate + 0.5, rate, log_gamma_function(rate + 0.5))


def leaf_prior_parameters(double scale, Py_ssize_t n_trees):
    """Return the shape and the rate of the gamma prior of a leaf's factor."""
    cdef LeafPrior prior = leaf_prior(scale, n_trees)
    return prior.shape, prior.rate


cdef inline double log_marginal(const LeafPrior* prior, Totals rows) noexcept nogil:
    """Return the log-likelihood of a leaf's rows, with the leaf's factor integrated out."""
    return (
        log_gamma_function(prior.shape + rows.events) - prior.log_gamma_of_shape
        - prior.shape * log1p(rows.exposure / prior.rate) - rows.events * log(prior.rate + rows.exposure)
    )


# The prior density of many leaves depends on their values only through their number and two sums: that of the values,
# and that of expm1(value).
cdef struct LeafSums:
    double count, values, expm1_of_values


cdef inline double log_density_of_leaves(LeafPrior prior, LeafSums leaves) noexcept nogil:
    """Return the log prior density of the leaves' values."""
    cdef double constant = prior.shape * log(prior.rate) - prior.rate - prior.log_gamma_of_shape
    return leaves.count * constant + prior.shape * leaves.values - prior.rate * leaves.expm1_of_values
