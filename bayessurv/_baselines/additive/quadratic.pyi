# Used from Cython only: its interface is quadratic.pxd.
