# Used from Cython only: its interface is clock.pxd.
