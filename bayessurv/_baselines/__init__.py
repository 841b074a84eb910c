"""A folder for each kind of baseline, with its prior, its moves and its curves."""
