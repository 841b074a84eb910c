# Used from Cython only: its interface is lookahead.pxd.
