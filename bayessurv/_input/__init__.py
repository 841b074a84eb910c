"""Reading what a user passes: X, y, weights, times and arguments."""
