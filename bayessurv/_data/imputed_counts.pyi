# Used from Cython only: its interface is imputed_counts.pxd.
