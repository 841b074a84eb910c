"""Finding how coarsely the times were recorded, for resolution="auto". Each file starts with its thresholds."""
