# Used from Cython only: its interface is ties.pxd.
