"""The baselines whose cumulative hazard is a gamma process (Sinha, Chi and Chen; Sawyer).

The process is called the wear. It grows only by jumps, so several subjects can fail at exactly the same time.
"""
