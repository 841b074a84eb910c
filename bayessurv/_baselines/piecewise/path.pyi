# Used from Cython only: its interface is path.pxd.
