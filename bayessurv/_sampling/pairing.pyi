# Used from Cython only: its interface is pairing.pxd.
