"""The piecewise exponential baseline: a hazard rate that is constant between fixed times, with gamma priors."""
