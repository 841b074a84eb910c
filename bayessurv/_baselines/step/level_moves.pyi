# Used from Cython only: its interface is level_moves.pxd.
