"""Moves of the rate of jumps, and of the concentration that sets their size. Below, k is the number of jumps."""

cdef double CONCENTRATION_SLICE_WIDTH = 1.5  # in log alpha


cdef void draw_jump_rate(bitgen_t* rng, StepPrior prior) noexcept nogil:
    """Gibbs: Ga(shape + k, rate + the jumps expected at a rate of one)."""
    prior.jump_rate.value = gamma(rng, prior.jump_rate.shape + prior.n_jumps) / (
        prior.jump_rate.rate + prior.n_paths * prior.unit_jumps
    )


cdef struct JumpSums:
    const Hyperparameter* alpha
    double n_jumps, of_steps, of_ratios


cdef double conditional_of_alpha(double log_alpha, void* context) noexcept nogil:
    cdef const JumpSums* sums = <JumpSums*>context
    cdef double alpha = exp(log_alpha)
    return (
        log_prior(sums.alpha, log_alpha) + sums.n_jumps * (alpha * log_alpha - log_gamma_function(alpha))
        + alpha * (sums.of_steps - sums.of_ratios)
    )


cdef void move_concentration(bitgen_t* rng, StepPrior prior, ObjectList paths) noexcept nogil:
    """With a trend, Gibbs: nu is Ga(shape + k, rate + the sum of the jumps' sizes).

    Without, a slice move on alpha's prior times the Ga(alpha, alpha) densities of the jumps' ratios.
    """
    cdef Py_ssize_t path, index
    cdef const Piece* pieces
    cdef double step, value
    cdef JumpSums sums = JumpSums(&prior.concentration, prior.n_jumps, 0, 0)
    for path in range(paths.size):
        pieces = (<StepPath>paths.items[path]).pieces
        for index in range(1, (<StepPath>paths.items[path]).n_pieces):
            step = pieces[index].log_level - pieces[index - 1].log_level
            sums.of_steps += pieces[index].level - pieces[index - 1].level if prior.trend > 0 else step
            sums.of_ratios += exp(step)
    if prior.trend:
        value = gamma(rng, prior.concentration.shape + prior.n_jumps)
        value = max(value / (prior.concentration.rate + prior.trend * sums.of_steps), 1e-100)
    else:
        value = slice_positive(rng, conditional_of_alpha, &sums, prior.concentration.value, CONCENTRATION_SLICE_WIDTH)
    prior.set_concentration(value)


cdef double scaled_density(StepPath path, double factor, bint keep) noexcept nogil:
    """The log posterior of the path with its log levels spread by `factor`, Jacobian included.

    They spread about their mean over events, which the data hold most firmly.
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
    """A non-centred move, since many jumps pin the concentration down given the paths.

    Proposal: a symmetric log f; the log levels spread by f, and alpha' = alpha / f^2 or nu' = nu / f.
    Ratio: f^k posterior' / posterior, as densities of the logs of the levels and the concentration.
    """
    cdef Py_ssize_t index
    cdef double old = prior.concentration.value, log_factor = normal(rng) / sqrt(prior.concentration.shape + 1)
    log_factor *= uniform(rng)
    cdef double factor = exp(log_factor), new = old / (factor if prior.trend else factor * factor)
    if not 1e-100 < new < 1e100:
        return False
    cdef double log_ratio = log_prior(&prior.concentration, log(new)) - log_prior(&prior.concentration, log(old))
    for index in range(paths.size):
        log_ratio -= scaled_density(<StepPath>paths.items[index], 1, False)
    prior.set_concentration(new)
    for index in range(paths.size):
        log_ratio += scaled_density(<StepPath>paths.items[index], factor, False)
    if not accept(rng, log_ratio):
        prior.set_concentration(old)
        return False
    for index in range(paths.size):
        scaled_density(<StepPath>paths.items[index], factor, True)
    return True
