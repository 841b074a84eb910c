"""The models of the baseline hazard. Each has a folder with its prior, its MCMC moves and the curves of its draws."""
