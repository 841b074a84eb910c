"""Small public data sets, each as ``(X, y)`` with ``y`` in scikit-survival's form."""

from importlib.resources import files

import numpy as np
import pandas as pd
from sksurv.util import Surv

__all__ = ["load_gastric", "load_kaplan_meier", "load_rossi"]


def load_rossi() -> tuple[pd.DataFrame, np.ndarray]:
    """Load the weeks to re-arrest of 432 men released from Maryland prisons and followed for a year.

    Of these men, 114 were arrested, in 49 distinct weeks, so ties are common.

    Returns
    -------
    X : DataFrame of shape (432, 7)
        ``fin`` (given financial aid, at random), ``age`` in years, ``race`` (black), ``wexp`` (had worked
        full time), ``mar`` (married), ``paro`` (on parole) and ``prio`` (number of prior convictions).
    y : structured array
        ``arrest`` and ``week``.

    References
    ----------
    Collected by Rossi, P. H., Berk, R. A. and Lenihan, K. J. (1980). *Money, Work, and Crime: Some
    Experimental Results*. Academic Press. The table is the one that the lifelines package distributes, which
    credits Allison (1995) and Fox and Carvalho (2012).

    Examples
    --------
    >>> from bayessurv.datasets import load_rossi
    >>> X, y = load_rossi()
    >>> X.shape, int(y["arrest"].sum())
    ((432, 7), 114)
    """
    return _load("rossi", "arrest", "week")


def load_kaplan_meier() -> tuple[pd.DataFrame, np.ndarray]:
    """Load the eight times, in months, of the example in Kaplan and Meier's paper. Four are censored.

    Returns
    -------
    X : DataFrame of shape (8, 0)
    y : structured array
        ``event`` and ``time``.

    References
    ----------
    Kaplan, E. L. and Meier, P. (1958), as printed in Section 6 of Nieto-Barajas and Walker (2004).

    Examples
    --------
    >>> from bayessurv.datasets import load_kaplan_meier
    >>> load_kaplan_meier()[1]["time"]
    array([ 0.8,  1. ,  2.7,  3.1,  5.4,  7. ,  9.2, 12.1])
    """
    return _load("kaplan_meier", "event", "time")


def load_gastric() -> tuple[pd.DataFrame, np.ndarray]:
    """Load the days to death of 45 gastric cancer patients given chemotherapy with radiation, of whom 37 died.

    Returns
    -------
    X : DataFrame of shape (45, 0)
    y : structured array
        ``event`` and ``time``.

    References
    ----------
    Moreau, O'Quigley and Mesbah (1985), as printed in Section 6 of Nieto-Barajas and Walker (2004). The time 1335 is
    censored, though its mark of censoring is missing in some scans of the 2004 paper.

    Examples
    --------
    >>> from bayessurv.datasets import load_gastric
    >>> int(load_gastric()[1]["event"].sum())
    37
    """
    return _load("gastric", "event", "time")


def _load(name: str, event: str, time: str) -> tuple[pd.DataFrame, np.ndarray]:
    """Read the packaged CSV file `name` as ``(X, y)``. `event` and `time` name the two columns that make up ``y``."""
    with files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        table = pd.read_csv(file)
    return table.drop(columns=[event, time]), Surv.from_dataframe(event, time, table)
