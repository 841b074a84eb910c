"""Warnings that a result should not be taken as it stands. Each message says what is affected, and what to try."""

__all__ = ["ExtrapolationWarning", "MisfitWarning", "OutlierWarning"]


class MisfitWarning(UserWarning):
    """The fitted model does not follow the data.

    `fit` found that observed and expected events differ over time, by more than chance and by enough to matter.
    """


class OutlierWarning(UserWarning):
    """Some values of a covariate are far from the others.

    Either a few training values lie wildly far from the rest of their column, or most rows of a prediction lie far
    outside the column's training range.
    """


class ExtrapolationWarning(UserWarning):
    """An answer concerns times about which the data say little, and so rests on the prior.

    Either a median or a restricted mean lies past the follow-up of its stratum, or the curves start at a time when few
    subjects were at risk.
    """
