from .step_path cimport StepPath


cdef int move_jumps(StepPath path, Py_ssize_t n_moves) except -1 nogil
cdef void move_levels(StepPath path) noexcept nogil
cdef void move_ratios(StepPath path) noexcept nogil
