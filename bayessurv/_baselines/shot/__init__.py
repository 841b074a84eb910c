"""The baseline hazard of `ShotNoiseHazard`: a sum of shocks that fade exponentially (Nieto-Barajas and Walker, 2004).

A shock is a sudden rise in the hazard, of random time and size.
"""
