# Used from Cython only: its interface is gaussian_approximation.pxd.
