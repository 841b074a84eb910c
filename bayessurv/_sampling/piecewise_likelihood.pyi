# Used from Cython only: its interface is piecewise_likelihood.pxd.
