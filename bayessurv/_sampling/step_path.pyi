# Used from Cython only: its interface is step_path.pxd.
