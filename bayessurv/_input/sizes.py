"""The limits on a table's width. Each is checked before the work that would exhaust the time or the memory."""

from typing import Any

_MOST_COLUMNS = 100_000
# The draws of the coefficients may hold this many numbers, which is the most columns times the default draws.
_MOST_DRAWN_COEFFICIENTS = 400_000_000
# That limit applies only to models with more coefficients than this, for whose memory the user may not have planned.
_FEW_COEFFICIENTS = 1000
# At most this many covariates may be smooth, and as many time-varying.
_MOST_FLEXIBLE_COVARIATES = 2000
# Each draw of a robust fit factorises a matrix of coefficients by coefficients.
_MOST_COEFFICIENTS_IF_ROBUST = 1500


def check_columns(table: Any) -> None:
    """Refuse a table with too many columns. It may be sparse, and anything without a shape passes."""
    shape: tuple[int, ...] = getattr(table, "shape", ())
    if len(shape) == 2 and shape[1] > _MOST_COLUMNS:
        raise ValueError(
            f"X has {shape[1]:,} columns, and the limit is {_MOST_COLUMNS:,}. Keep the columns that vary most. If X "
            "has a column for each subject, transpose it."
        )


def check_coefficients(n_coefficients: int, n_draws: int, is_robust: bool) -> None:
    """Refuse too many coefficients for the number of draws in all chains, or for a robust fit."""
    if is_robust and n_coefficients > _MOST_COEFFICIENTS_IF_ROBUST:
        raise ValueError(
            f"A robust fit takes at most {_MOST_COEFFICIENTS_IF_ROBUST:,} coefficients, and this model has "
            f"{n_coefficients:,}. Leave out some columns."
        )
    if n_coefficients > _FEW_COEFFICIENTS and n_coefficients * n_draws > _MOST_DRAWN_COEFFICIENTS:
        raise ValueError(
            f"{n_draws:,} draws of {n_coefficients:,} coefficients would fill the memory. Lower n_draws, so that all "
            f"chains together keep at most {_MOST_DRAWN_COEFFICIENTS // n_coefficients:,}, and raise thin instead."
        )


def check_flexible_covariates(name: str, n_covariates: int) -> None:
    """Refuse too many covariates in the argument `name`, which is `smooth` or `time_varying`."""
    if n_covariates > _MOST_FLEXIBLE_COVARIATES:
        raise ValueError(
            f"{name} names {n_covariates:,} columns, and the limit is {_MOST_FLEXIBLE_COVARIATES:,}. List only those "
            "that matter most, or use FlexibleHazard, which leaves out what a table is too wide for."
        )
