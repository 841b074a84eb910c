# Used from Cython only: its interface is effect_scales.pxd.
