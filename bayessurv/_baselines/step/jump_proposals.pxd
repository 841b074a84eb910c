# Helpers of the MCMC moves that add (birth), drop (death) or shift a jump of a step-shaped hazard. None of them
# evaluates the likelihood.
#
# The path is the step function. A piece is the time between two jumps, and its level is the hazard's value there. A
# jump is stored as the piece that it starts. Its time t is proposed as a reading of the prior's `JumpClock`, a
# transformation of time that lets the prior expect more jumps in some stretches than in others. For a pointer `old` to
# a piece, `old[1]` is the next piece.
#
# The odds of a jump at t are  mu(t) / (q(t) (k + 1)),  a factor of a birth's acceptance ratio. Here mu is the prior
# rate of jumps, q is the proposal density `times`, and k is the path's number of other jumps.


cdef inline double draw_jump(StepPath path, BirthTimes times, Piece* new) noexcept nogil:
    """Draw a time t from q, fill in all of `new` but its level as a piece that starts at t, and return the odds."""
    cdef double spacing
    path.locate(new, times.draw(path.rng, &spacing))
    return path.prior.intensity(new.reading, path.prior.n_jumps) * spacing / path.n_pieces


cdef inline double odds_of_jump(StepPath path, BirthTimes times, Py_ssize_t index) noexcept nogil:
    """Return the odds of the existing jump at the start of piece `index`, as if it were being added to the others."""
    cdef double reading = path.pieces[index].reading
    return path.prior.intensity(reading, path.prior.n_jumps - 1) * times.spacing(reading) / (path.n_pieces - 1)


cdef inline bint draw_shift(StepPath path, const Piece* old, Piece* new) noexcept nogil:
    """Propose a new time for the jump that starts the piece `old`, and write the shifted piece into `new`.

    The proposal is t' = t + w u^3 N(0, 1), where w is the distance between the two neighbouring jumps (or ends of the
    path), and u is uniform on (0, 1). The random scale gives some very small steps, which let a jump at a sharp change
    of the hazard move too. Return whether t' lies between the neighbouring jumps.
    """
    cdef double u = uniform(path.rng)
    cdef double reading = old.reading + (old[1].reading - (old - 1).reading) * u * u * u * normal(path.rng)
    if not (old - 1).reading < reading < old[1].reading:
        return False
    new[0] = old[0]
    path.locate(new, reading)
    # The times are checked too, since two readings may round to one time.
    return (old - 1).start < new.start < old[1].start


cdef inline int split_piece(StepPath path, Py_ssize_t index, Piece new, bint left) except -1 nogil:
    """Cut piece `index` in two at the start of `new`. The level of `new` goes to the left part if `left`."""
    cdef Piece* old = path.pieces + index
    if left:
        old.log_level, new.log_level = new.log_level, old.log_level
        old.level, new.level = new.level, old.level
    return path.insert(index + 1, new)


cdef inline void merge_pieces(StepPath path, Py_ssize_t index, const Piece* kept) noexcept nogil:
    """Merge piece `index` into the piece before it, at the level of `kept`, which is one of the two."""
    path.pieces[index - 1].log_level, path.pieces[index - 1].level = kept.log_level, kept.level
    path.remove(index)
