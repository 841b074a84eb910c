"""The base class of a chain's present hazard. Its contract is in the .pxd."""


cdef class HazardPath:
    cdef Py_ssize_t n_parts(self) except -1 nogil:
        return missing_hook(self, "n_parts")

    cdef int write_parts(self, Py_ssize_t first, Py_ssize_t stop, double* increments, Cells* cells) except -1 nogil:
        return missing_hook(self, "write_parts")

    cdef int scale_parts(self, Py_ssize_t first, Py_ssize_t stop, double factor) except -1 nogil:
        return missing_hook(self, "scale_parts")

    cdef double log_density_scaled(self, const Scaling* scaling) except? -1 nogil:
        return missing_hook(self, "log_density_scaled")

    cdef int write_level_prior(self, LevelPrior* prior) except -1 nogil:
        return missing_hook(self, "write_level_prior")
