"""A sweep over step-shaped hazards under one prior, and then over its hyperparameters."""

cdef double JUMPS_LEARNING_RATE = 0.02  # of `typical_jumps`
cdef double LEVEL_MOVE_CHANCE = 0.3  # among several paths, where each has few events and moving ratios mostly does


cdef class StepSweep:
    def __init__(self, ChainState state, StepPrior prior, paths):
        self.state, self.prior, self.paths = state, prior, ObjectList(paths, StepPath)
        self.jump_moves = JumpMoves(state, prior.clock.reading(prior.end))
        self.levels, self.scalings = state.acceptance("level"), state.acceptance("scaling")
        self.mean_visits = np.ones(self.paths.size)
        self.typical_jumps = prior.jump_rate.value * prior.unit_jumps
        self.starts, self.log_levels, self.n_jumps = DrawBuffer(), DrawBuffer(), DrawBuffer()
        self.jump_rates, self.concentrations = DrawBuffer(), DrawBuffer()

    cdef int run(self, double least_moves, double moves_a_jump) except -1 nogil:
        cdef Py_ssize_t index
        if self.state.warming_up:
            self.adapt()
        cdef Py_ssize_t n_moves = <Py_ssize_t>(least_moves + moves_a_jump * self.typical_jumps)
        for index in range(self.paths.size):
            for _ in range(<Py_ssize_t>(self.mean_visits[index] + uniform(self.state.rng))):
                (<StepPath>self.paths.items[index]).redraw_imputed()
                self.jump_moves.run(<StepPath>self.paths.items[index], n_moves)
                move_ratios(<StepPath>self.paths.items[index])
                if self.paths.size == 1 or uniform(self.state.rng) < LEVEL_MOVE_CHANCE:
                    move_levels(<StepPath>self.paths.items[index], self.levels)
        if self.prior.concentration.learned:
            move_concentration(self.state.rng, self.prior, self.paths)
            self.scalings.count(scale_jumps(self.state.rng, self.prior, self.paths))
        if self.prior.jump_rate.learned:
            draw_jump_rate(self.state.rng, self.prior)
        return 0

    cdef void adapt(self) noexcept nogil:
        cdef Py_ssize_t path, index
        cdef const Piece* pieces
        self.typical_jumps += JUMPS_LEARNING_RATE * (<double>self.prior.n_jumps / self.paths.size - self.typical_jumps)
        for path in range(self.paths.size):
            pieces = (<StepPath>self.paths.items[path]).pieces
            for index in range(1, (<StepPath>self.paths.items[path]).n_pieces):
                self.jump_moves.birth_times.observe(pieces[index].reading, self.mean_visits[path] ** 2)
        self.jump_moves.birth_times.finish_round()

    cdef int record(self) except -1 nogil:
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
        return {
            "starts": self.starts.array(),
            "log_levels": self.log_levels.array(),
            "n_jumps": self.n_jumps.array().astype(int).reshape(-1, self.paths.size),
            "jump_rate": self.jump_rates.array(),
            "concentration": self.concentrations.array(),
        }
