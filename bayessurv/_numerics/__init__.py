"""Vector loops, searches, random numbers and special functions. Nothing here knows of survival data."""
