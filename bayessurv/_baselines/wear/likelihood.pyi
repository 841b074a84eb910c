# Used from Cython only: its interface is likelihood.pxd.
