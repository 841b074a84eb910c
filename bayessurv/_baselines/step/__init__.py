"""A step function with jumps at random times (Arjas and Gasbarra)."""
