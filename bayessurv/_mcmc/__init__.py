"""What knows no model: the chain and its two seams, generic moves, adaptation, and running chains in threads."""
