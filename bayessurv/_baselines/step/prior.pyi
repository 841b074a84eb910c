# Used from Cython only: its interface is prior.pxd.
