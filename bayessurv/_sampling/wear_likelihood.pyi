# Used from Cython only: its interface is wear_likelihood.pxd.
