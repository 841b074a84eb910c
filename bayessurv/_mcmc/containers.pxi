"""Lists that can be used without the GIL."""


@cython.final
cdef class DrawBuffer:
    """A growing list of numbers, for the kept draws of a parameter."""

    def __dealloc__(self):
        free(self.data)

    cdef object array(self):
        out = np.empty(self.size)
        cdef double[::1] view = out
        if self.size:
            memcpy(&view[0], self.data, self.size * sizeof(double))
        return out


@cython.final
cdef class ObjectList:
    """A fixed list of objects of one class."""

    def __init__(self, objects, type of_class):
        cdef Py_ssize_t index, capacity = 0
        self.objects = tuple(objects)
        self.size = len(self.objects)
        reserve(<void**>&self.items, &capacity, self.size, sizeof(PyObject*))
        for index, each in enumerate(self.objects):
            if not isinstance(each, of_class):  # casts do not check
                raise TypeError(f"Expected a {of_class.__name__}, got {each!r}.")
            self.items[index] = <PyObject*>each

    def __dealloc__(self):
        free(self.items)
