"""Draws of the hazard, and all that is computed from them: curves, intervals, scores and diagnostics."""
