# Used from Cython only: its interface is marginal_moves.pxd.
