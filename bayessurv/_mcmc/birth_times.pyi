# Used from Cython only: its interface is birth_times.pxd.
