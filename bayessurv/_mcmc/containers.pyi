# Used from Cython only: its interface is containers.pxd.
