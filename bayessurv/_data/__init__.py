"""Reading ``X``, ``y`` and prediction times, and laying the rows out as risk sets."""
