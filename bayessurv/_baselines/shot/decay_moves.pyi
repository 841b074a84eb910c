# Used from Cython only: its interface is decay_moves.pxd.
