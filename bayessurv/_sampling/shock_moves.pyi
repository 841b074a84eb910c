# Used from Cython only: its interface is shock_moves.pxd.
