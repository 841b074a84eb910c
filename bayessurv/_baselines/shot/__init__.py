"""Random shocks that fade exponentially (Nieto-Barajas and Walker)."""
