# Used from Cython only: its interface is marginal_rates.pxd.
