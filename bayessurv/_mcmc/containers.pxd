# Lists that can be used without the GIL.


@cython.final
cdef class DrawBuffer:
    cdef double* data
    cdef Py_ssize_t size, capacity

    # Raises MemoryError if it cannot grow, and then keeps what it has.
    cdef inline int append(self, double value) except -1 nogil:
        reserve(<void**>&self.data, &self.capacity, self.size + 1, sizeof(double))
        self.data[self.size] = value
        self.size += 1
        return 0

    # A copy of all that was appended, as a flat array.
    cdef object array(self)


@cython.final
cdef class ObjectList:
    cdef tuple objects
    cdef PyObject** items  # borrowed from `objects`; cast one to its class to use it
    cdef Py_ssize_t size
