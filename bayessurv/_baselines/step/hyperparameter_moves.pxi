"""Moves of the two hyperparameters of step-shaped hazards: the rate of jumps, and the concentration.

A path is one step function, and its levels are its values between jumps. The concentration sets the size of the jumps.
If the hazard may both rise and fall (no trend), the concentration is called alpha, and a jump multiplies the level by
Ga(alpha, alpha). Otherwise it is called nu, and a jump adds Exp(nu) to the level (trend 1) or subtracts Exp(nu) from
the log level (trend -1).

Below, k is the number of jumps in all paths, and Ga(a, b) is the prior of the hyperparameter that moves.
"""

# The first width of the slice sampler's bracket, in log alpha.
cdef double CONCENTRATION_SLICE_WIDTH = 1.5


cdef void draw_jump_rate(bitgen_t* rng, StepPrior prior) noexcept nogil:
    """Draw the rate of jumps from its full conditional Ga(a + k, b + T).

    T is the number of jumps that all paths together would expect if the rate of jumps were one.
    """
    prior.jump_rate.value = gamma(rng, prior.jump_rate.shape + prior.n_jumps) / (
        prior.jump_rate.rate + prior.n_paths * prior.jumps_at_unit_rate
    )


# What the full conditional of the concentration depends on.
cdef struct JumpSums:
    const Hyperparameter* alpha  # The concentration's gamma prior.
    double n_jumps
    double step_sum  # This sums the jumps' changes of the log level, or of the level itself under an increasing trend.
    double ratio_sum  # This sums the ratios of the level after each jump to the level before.


cdef double log_density_of_alpha(double log_alpha, void* context) noexcept nogil:
    """Return the conditional log density of log alpha, up to a constant. `context` points to a `JumpSums`."""
    cdef const JumpSums* sums = <JumpSums*>context
    cdef double alpha = exp(log_alpha)
    return (
        log_prior(sums.alpha, log_alpha) + sums.n_jumps * (alpha * log_alpha - log_gamma_function(alpha))
        + alpha * (sums.step_sum - sums.ratio_sum)
    )


cdef void move_concentration(bitgen_t* rng, StepPrior prior, ObjectList paths) noexcept nogil:
    """Move the concentration given the paths.

    With a trend, nu is drawn from its full conditional, Ga(a + k, b + the sum of the jumps' sizes). Without a
    trend, log alpha makes a slice move on the product of its prior and the Ga(alpha, alpha) densities of the ratios of
    consecutive levels.
    """
    cdef Py_ssize_t path, index
    cdef const Piece* pieces
    cdef double step, value
    cdef JumpSums sums = JumpSums(&prior.concentration, prior.n_jumps, 0, 0)
    for path in range(paths.size):
        pieces = (<StepPath>paths.items[path]).pieces
        for index in range(1, (<StepPath>paths.items[path]).n_pieces):
            step = pieces[index].log_level - pieces[index - 1].log_level
            sums.step_sum += pieces[index].level - pieces[index - 1].level if prior.trend > 0 else step
            sums.ratio_sum += exp(step)
    if prior.trend:
        value = gamma(rng, prior.concentration.shape + prior.n_jumps)
        # Multiplying by the trend's sign makes the sum positive. The floor keeps nu from underflowing to zero.
        value = max(value / (prior.concentration.rate + prior.trend * sums.step_sum), 1e-100)
    else:
        value = slice_positive(rng, log_density_of_alpha, &sums, prior.concentration.value, CONCENTRATION_SLICE_WIDTH)
    prior.set_concentration(value)


cdef double log_density_stretched(StepPath path, double factor, bint keep) noexcept nogil:
    """Return the path's log posterior after stretching its log levels by `factor`, plus the stretch's log Jacobian.

    Each log level x becomes pivot + factor (x - pivot). The pivot is the mean of the log levels, weighted by the number
    of events at each level, with one event added to the first. The data determine that mean firmly, so it is held
    fixed. The path takes the new levels only if `keep` is true.
    """
    cdef Py_ssize_t index
    cdef Piece before, piece
    cdef double pivot = path.pieces[0].log_level, total = (path.n_pieces - 1) * log(factor)
    for index in range(path.n_pieces):
        pivot += path.events(index) * path.pieces[index].log_level
    pivot /= path.n_events + 1
    for index in range(path.n_pieces):
        piece = path.pieces[index]
        if factor != 1:
            piece.log_level = pivot + factor * (piece.log_level - pivot)
            piece.level = exp(piece.log_level)
        total += path.events(index) * piece.log_level - path.exposure(index) * piece.level
        if index:
            total += path.prior.log_step(&before, &piece)
        else:
            total += path.prior.first_shape * piece.log_level - path.first_rate * piece.level
        before = piece
        if keep:
            path.pieces[index] = piece
    return total


cdef bint scale_jumps(bitgen_t* rng, StepPrior prior, ObjectList paths) noexcept nogil:
    """Change the concentration and the sizes of all jumps together, and return whether that was accepted.

    Many jumps of fixed sizes pin the concentration down, so `move_concentration` alone would mix slowly.

    Proposal: a factor f whose log is symmetric about zero. Every jump of the log level is multiplied by f, and
    alpha' = alpha / f^2 or nu' = nu / f.
    Ratio: f^k posterior' / posterior, where the posterior is a density of the log levels and the log concentration.
    """
    cdef Py_ssize_t index
    cdef double old = prior.concentration.value
    # The narrower the concentration's prior, the nearer log f is to zero. The uniform factor mixes small steps with
    # large ones.
    cdef double log_factor = normal(rng) / sqrt(prior.concentration.shape + 1)
    log_factor *= uniform(rng)
    cdef double factor = exp(log_factor)
    cdef double new = old / (factor if prior.trend else factor * factor)
    if not 1e-100 < new < 1e100:
        return False
    cdef double log_ratio = log_prior(&prior.concentration, log(new)) - log_prior(&prior.concentration, log(old))
    for index in range(paths.size):
        log_ratio -= log_density_stretched(<StepPath>paths.items[index], 1, False)
    prior.set_concentration(new)
    for index in range(paths.size):
        log_ratio += log_density_stretched(<StepPath>paths.items[index], factor, False)
    if not accept(rng, log_ratio):
        prior.set_concentration(old)
        return False
    for index in range(paths.size):
        log_density_stretched(<StepPath>paths.items[index], factor, True)
    return True
