# Used from Cython only: its interface is jump_moves.pxd.
