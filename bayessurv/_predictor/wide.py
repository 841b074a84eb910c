"""How the coefficients are sampled when they are very many. A table is *wide* if it has more of them than rows.

An ordinary table's proposals come from a matrix of coefficients by coefficients, which takes cubic time to factorise.
There are two ways around that matrix, and under both the posterior stays exact.

- Under a normal prior, the data inform only as many combinations of the coefficients as there are rows. The chain
  samples those, and the rest come from the prior (linear/row_space.py).
- Under a heavy-tailed prior, or if the rows are too many for that, the proposals treat the coefficients as uncorrelated
  (effects/pilot.py). That costs more steps in each iteration, but a step is only a pass over the table.
"""

# Up to this many coefficients, the matrix is cheap however few the rows are.
_FEW_COEFFICIENTS = 100
# No matrix with more rows than this is factorised. One factorisation then takes under a second.
_LARGEST_MATRIX = 1500
# The first way takes time in proportion to rows^2 * coefficients, and is used only if that product is at most this.
_MOST_WORK_FOR_ROW_SPACE = 2e10


def is_wide(n_rows: float, n_coefficients: int) -> bool:
    return n_coefficients > max(n_rows, _FEW_COEFFICIENTS)


def has_cheap_matrix(n_rows: float, n_coefficients: int) -> bool:
    """Return whether the matrix of coefficients by coefficients is worth factorising."""
    return not is_wide(n_rows, n_coefficients) and n_coefficients <= _LARGEST_MATRIX


def can_whiten(n_rows: float, n_coefficients: int) -> bool:
    """Return whether coefficients with a normal prior can be whitened, either as they are or in the rows' space."""
    if not is_wide(n_rows, n_coefficients):
        return has_cheap_matrix(n_rows, n_coefficients)
    return n_rows <= _LARGEST_MATRIX and n_rows**2 * n_coefficients <= _MOST_WORK_FOR_ROW_SPACE
