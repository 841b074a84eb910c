# Used from Cython only: its interface is risk_sums.pxd.
