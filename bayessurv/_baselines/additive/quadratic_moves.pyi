# Used from Cython only: its interface is quadratic_moves.pxd.
