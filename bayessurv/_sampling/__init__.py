"""The Markov chains: one Cython module a chain, over shared pieces, and the code that runs them."""
