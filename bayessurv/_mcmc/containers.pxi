"""Lists that a chain can use without holding Python's global interpreter lock (the GIL)."""


@cython.final
cdef class DrawBuffer:
    """A growing list of numbers, for the kept draws of a parameter."""

    def __dealloc__(self):
        free(self.data)

    cdef object array(self):
        """Return a copy of all the values, as a flat NumPy array."""
        out = np.empty(self.size)
        cdef double[::1] view = out
        if self.size:
            memcpy(&view[0], self.data, self.size * sizeof(double))
        return out


@cython.final
cdef class ObjectList:
    """A fixed list of objects of one class, which code without the GIL reaches through the C pointers in `items`."""

    def __init__(self, objects, type item_class):
        cdef Py_ssize_t index, capacity = 0
        self.objects = tuple(objects)
        self.size = len(self.objects)
        reserve(<void**>&self.items, &capacity, self.size, sizeof(PyObject*))
        for index, item in enumerate(self.objects):
            # The type is checked here, since a cast of the pointer checks nothing.
            if not isinstance(item, item_class):
                raise TypeError(f"Expected a {item_class.__name__}, got {item!r}.")
            self.items[index] = <PyObject*>item

    def __dealloc__(self):
        free(self.items)
