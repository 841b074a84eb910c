# Cython has no abstract methods, so a base class's hook calls this.

cdef inline int missing_hook(object owner, const char* name) except -1 nogil:
    """Always raises NotImplementedError, which names the subclass and the hook."""
    with gil:
        raise NotImplementedError(f"{type(owner).__name__} must define {name.decode()}.")
