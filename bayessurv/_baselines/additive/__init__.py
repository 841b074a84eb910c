"""A sum of step functions, each weighted by a covariate (Timková). The steps' own moves are in `step`."""
