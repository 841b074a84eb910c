# Used from Cython only: its interface is surrogate.pxd.
