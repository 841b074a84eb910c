# Cython has no abstract methods. A hook, which is a method that every subclass must override, therefore calls
# `missing_hook` in the base class.

cdef inline int missing_hook(object owner, const char* name) except -1 nogil:
    """Raise a NotImplementedError that names the class of `owner` and the method `name` that the class lacks."""
    with gil:
        raise NotImplementedError(f"{type(owner).__name__} must define {name.decode()}.")
