"""The clusters of a robust fit, which are the sets of rows that are resampled together.

`clusters` has the index of each row's cluster.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .outcome import Outcome
from .weights import effective_number


def scaled_to_effective_events(y: Outcome, clusters: np.ndarray) -> np.ndarray:
    """Return sampling weights, scaled so that the events' weights add up to the effective number of events.

    The code that sets "auto" priors and that checks a fit takes weights as counts. On this scale it neither overrates
    nor underrates the evidence. The events of one cluster at one time count as one.
    """
    if not y.event.any():
        return y.weights / y.weights.mean()
    ties = np.unique(np.c_[clusters, y.time][y.event], axis=0, return_inverse=True)[1].ravel()
    return y.weights * (effective_number(np.bincount(ties, y.weights[y.event])) / y.n_events)


def joined_clusters(clusters: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Return the index of each row's group, where rows that share a cluster or a stratum are in one group."""
    n_strata = strata.max() + 1
    n_nodes = n_strata + clusters.max() + 1
    links = coo_array((np.ones(len(strata)), (strata, n_strata + clusters)), shape=(n_nodes, n_nodes))
    return np.unique(connected_components(links, directed=False)[1][strata], return_inverse=True)[1]
