"""Warnings that a result should not be taken as it stands. Each names what is concerned, and what to try."""

__all__ = ["ExtrapolationWarning", "MisfitWarning", "OutlierWarning"]


class MisfitWarning(UserWarning):
    """In `fit`: observed and expected events differ over time, by more than chance and by enough to matter."""


class OutlierWarning(UserWarning):
    """A few training values lie wildly far from the rest of their column, or most new rows far outside its range."""


class ExtrapolationWarning(UserWarning):
    """A median or a restricted mean lies past its stratum's follow-up, or curves start where few were at risk."""
