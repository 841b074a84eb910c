"""A baseline hazard that is a step function with jumps at random times (Arjas and Gasbarra, 1994)."""
