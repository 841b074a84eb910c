# Used from Cython only: its interface is increments.pxd.
