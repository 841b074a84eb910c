# What births, deaths and shifts of jumps share under any likelihood. jump_moves.pxi explains q, mu and k.


cdef inline double draw_jump(StepPath path, BirthTimes times, Piece* new) noexcept nogil:
    """Place a new jump at t ~ q. Returns the odds of its time, mu(t) / (q(t) (k + 1))."""
    cdef double spacing
    path.locate(new, times.draw(path.rng, &spacing))
    return path.prior.intensity(new.reading, path.prior.n_jumps) * spacing / path.n_pieces


cdef inline double odds_of_jump(StepPath path, BirthTimes times, Py_ssize_t index) noexcept nogil:
    """The same odds for a jump that is there."""
    cdef double reading = path.pieces[index].reading
    return path.prior.intensity(reading, path.prior.n_jumps - 1) * times.spacing(reading) / (path.n_pieces - 1)


cdef inline bint draw_shift(StepPath path, const Piece* old, Piece* new) noexcept nogil:
    """t' = t + w u^3 N(0, 1), with w the distance between the jump's neighbours and u uniform. The random scale lets
    sharp changes move too. Returns whether it stays between them.
    """
    cdef double u = uniform(path.rng)
    cdef double reading = old.reading + (old[1].reading - (old - 1).reading) * u * u * u * normal(path.rng)
    if not (old - 1).reading < reading < old[1].reading:
        return False
    new[0] = old[0]
    path.locate(new, reading)
    return (old - 1).start < new.start < old[1].start  # two readings may round to one time


cdef inline int split_piece(StepPath path, Py_ssize_t index, Piece new, bint left) except -1 nogil:
    """At the start of the new one, whose level goes to the left or the right part."""
    cdef Piece* old = path.pieces + index
    if left:
        old.log_level, new.log_level = new.log_level, old.log_level
        old.level, new.level = new.level, old.level
    return path.insert(index + 1, new)


cdef inline void merge_pieces(StepPath path, Py_ssize_t index, const Piece* kept) noexcept nogil:
    """Those on both sides of this jump, at the level of one of them."""
    path.pieces[index - 1].log_level, path.pieces[index - 1].level = kept.log_level, kept.level
    path.remove(index)
