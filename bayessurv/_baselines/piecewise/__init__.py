"""Rates that are constant between fixed cuts, with independent gamma priors."""
