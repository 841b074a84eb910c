# Used from Cython only: its interface is hyperparameter_moves.pxd.
