"""Warnings that a result should not be taken as it stands. Each message says what is affected, and what to try."""

__all__ = ["ExtrapolationWarning", "MisfitWarning", "OutlierWarning"]


class MisfitWarning(UserWarning):
    """The fitted model does not follow the data.

    `fit` found that, in some period, the observed number of events differs from the number that the model expects. The
    difference is too large to be chance, and large enough to matter.
    """


class OutlierWarning(UserWarning):
    """Some values of a covariate are far from the others.

    Either a few training values lie wildly far from the rest of their column, or most of the rows passed for a
    prediction lie far outside a column's training range.
    """


class ExtrapolationWarning(UserWarning):
    """An answer concerns times about which the data say little, and so rests on the prior or the model's ``tail``.

    Either a requested or predicted time, such as a median or the horizon of a restricted mean, lies past the follow-up
    of its stratum, or the curves start at a time when few subjects were at risk.
    """
