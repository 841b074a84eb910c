# Used from Cython only: its interface is sweep.pxd.
