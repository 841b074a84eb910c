# Used from Cython only: its interface is coreset_approximation.pxd.
