# Used from Cython only: its interface is term_selection.pxd.
