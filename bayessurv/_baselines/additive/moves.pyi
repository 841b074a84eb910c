# Used from Cython only: its interface is moves.pxd.
