"""Finding how coarsely the times were recorded, for resolution="auto".

The *resolution* is the unit to which the event times were rounded up. `resolution.py` finds a single unit for a table,
`heaps.py` finds times in coarser units, and `units.py` combines the two. These three files start with their thresholds.
"""
