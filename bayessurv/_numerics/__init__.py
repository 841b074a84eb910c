"""Vector loops, random numbers and special functions. Nothing here knows of survival data."""
