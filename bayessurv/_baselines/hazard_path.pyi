# Used from Cython only: its interface is hazard_path.pxd.
