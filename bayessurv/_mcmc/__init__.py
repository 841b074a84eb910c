"""What knows no model: the chain and its two interfaces, generic moves, adaptation, and running chains in threads."""
