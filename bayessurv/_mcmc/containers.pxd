# Lists that a chain can use without holding Python's global interpreter lock (the GIL).


# A growing list of numbers, for the kept draws of a parameter.
@cython.final
cdef class DrawBuffer:
    cdef double* data
    cdef Py_ssize_t size, capacity

    # Add a value at the end. If the buffer cannot grow, raise MemoryError and keep the values stored so far.
    cdef inline int append(self, double value) except -1 nogil:
        reserve(<void**>&self.data, &self.capacity, self.size + 1, sizeof(double))
        self.data[self.size] = value
        self.size += 1
        return 0

    # Return a copy of all the values, as a flat NumPy array.
    cdef object array(self)


# A fixed list of Python objects of one class.
@cython.final
cdef class ObjectList:
    cdef tuple objects
    # C pointers to the members of `objects`. The tuple keeps the members alive. To use an item, cast it to its class.
    cdef PyObject** items
    cdef Py_ssize_t size
