"""A sweep: one round of MCMC moves of the step-shaped hazards that share a prior, and then of its hyperparameters.

A path is one step function. It is constant on each piece between two jumps, and its value there is the level.
JumpHazard has one path, and the additive model has a hazard that is a sum of several. A visit to a path moves its jumps
and then its levels. The prior's concentration sets the size of the jumps. sweep.pxd describes the attributes.
"""

# `typical_jumps` is a moving average, over warm-up, of the number of jumps in a path. The newest number has this
# weight.
cdef double JUMPS_LEARNING_RATE = 0.02
# If there are several paths, a visit moves the levels one at a time only with this probability. Each path then has few
# events, and moving the ratios of consecutive levels is mostly enough.
cdef double LEVEL_MOVE_CHANCE = 0.3


cdef class StepSweep:
    """Moves the `StepPath` objects in `paths`, which must be all those under `prior`, and records their draws."""

    def __init__(self, ChainState state, StepPrior prior, paths):
        self.state, self.prior = state, prior
        self.paths = ObjectList(paths, StepPath)
        self.jump_moves = JumpMoves(state, prior.clock.reading(prior.end))
        self.level_acceptance, self.scaling_acceptance = state.acceptance("level"), state.acceptance("scaling")
        self.mean_visits = np.ones(self.paths.size)
        # This starts as the number of jumps that the prior expects in one path.
        self.typical_jumps = prior.jump_rate.value * prior.jumps_at_unit_rate
        self.starts, self.log_levels, self.n_jumps = DrawBuffer(), DrawBuffer(), DrawBuffer()
        self.jump_rates, self.concentrations = DrawBuffer(), DrawBuffer()

    cdef int run(self, double least_moves, double moves_per_jump) except -1 nogil:
        """Visit each path, on average as often as its entry in `mean_visits` says, and then move the hyperparameters.

        A visit makes  least_moves + moves_per_jump * typical_jumps  proposals to add, drop or shift a jump. Before
        them, it draws again on which side of each jump any imputed events lie. In warm-up the sweep also calls `adapt`.
        """
        cdef Py_ssize_t index
        if self.state.warming_up:
            self.adapt()
        cdef Py_ssize_t n_moves = <Py_ssize_t>(least_moves + moves_per_jump * self.typical_jumps)
        for index in range(self.paths.size):
            # Adding a uniform number rounds up or down at random, and keeps the mean.
            for _ in range(<Py_ssize_t>(self.mean_visits[index] + uniform(self.state.rng))):
                (<StepPath>self.paths.items[index]).redraw_imputed()
                self.jump_moves.run(<StepPath>self.paths.items[index], n_moves)
                move_ratios(<StepPath>self.paths.items[index])
                if self.paths.size == 1 or uniform(self.state.rng) < LEVEL_MOVE_CHANCE:
                    move_levels(<StepPath>self.paths.items[index], self.level_acceptance)
        if self.prior.concentration.learned:
            move_concentration(self.state.rng, self.prior, self.paths)
            self.scaling_acceptance.count(scale_jumps(self.state.rng, self.prior, self.paths))
        if self.prior.jump_rate.learned:
            draw_jump_rate(self.state.rng, self.prior)
        return 0

    cdef void adapt(self) noexcept nogil:
        """Learn, in warm-up, how many jumps a path typically has and where to propose new ones.

        The jumps of a path that is visited more often count for more. A `reading` is a jump's time on the transformed
        scale on which new jumps are proposed.
        """
        cdef Py_ssize_t path, index
        cdef const Piece* pieces
        self.typical_jumps += JUMPS_LEARNING_RATE * (<double>self.prior.n_jumps / self.paths.size - self.typical_jumps)
        for path in range(self.paths.size):
            pieces = (<StepPath>self.paths.items[path]).pieces
            for index in range(1, (<StepPath>self.paths.items[path]).n_pieces):
                self.jump_moves.birth_times.observe(pieces[index].reading, self.mean_visits[path] ** 2)
        self.jump_moves.birth_times.finish_round()

    cdef int record(self) except -1 nogil:
        """Keep the present paths and hyperparameters as a posterior draw."""
        cdef Py_ssize_t path, index, n_pieces
        cdef const Piece* pieces
        for path in range(self.paths.size):
            pieces, n_pieces = (<StepPath>self.paths.items[path]).pieces, (<StepPath>self.paths.items[path]).n_pieces
            self.n_jumps.append(n_pieces - 1)
            for index in range(n_pieces):
                self.starts.append(pieces[index].start)
                self.log_levels.append(pieces[index].log_level)
        self.jump_rates.append(self.prior.jump_rate.value)
        return self.concentrations.append(self.prior.concentration.value)

    cdef dict draws(self):
        """Return the recorded draws.

        "starts" and "log_levels" list the pieces of each path of each draw in turn. "n_jumps" has the axes
        (draws, paths), and the two hyperparameters have an entry for each draw.
        """
        return {
            "starts": self.starts.array(),
            "log_levels": self.log_levels.array(),
            "n_jumps": self.n_jumps.array().astype(int).reshape(-1, self.paths.size),
            "jump_rate": self.jump_rates.array(),
            "concentration": self.concentrations.array(),
        }
