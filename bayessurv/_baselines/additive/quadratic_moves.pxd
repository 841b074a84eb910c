# The births, deaths, shifts and level moves of jump_moves.pyx and level_moves.pyx, under a `QuadraticLikelihood`.

from ..._mcmc.birth_times cimport BirthTimes
from ..step.path cimport StepPath
from .quadratic cimport QuadraticLikelihood


# So many at random, on the path of the term that is selected. Together they are reversible.
cdef int move_jumps(StepPath path, QuadraticLikelihood likelihood, BirthTimes times, Py_ssize_t n_moves) except -1 nogil
