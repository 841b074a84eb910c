"""A gamma process as the cumulative hazard (Sinha, Chi and Chen; Sawyer)."""
