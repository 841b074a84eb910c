# Used from Cython only: its interface is coefficients.pxd.
