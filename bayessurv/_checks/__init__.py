"""The warnings of a fit: about the table, the convergence of the chains, and misfit. None changes a result."""
