"""Draws of a sum of trees, from which its value for any row follows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._input.rows import Rows
from ..._numerics.ranges import select_runs
from ..._posterior.blocks import count_draws, memory_blocks
from ..._risk_sets.episodes import piece_of
from ..terms import Term, TermInPieces
from .bins import Bins
from .kernels import BIN_LIMIT, bin_indices, sum_trees


@dataclass(frozen=True)
class ForestTerm(Term):
    """The nodes of all the draws' trees, one tree after another.

    A node is known by its *place* in its tree. The root has the place 0, and the children of the node at k have the
    places 2k + 1 and 2k + 2. A tree's nodes are stored in the order of their places.
    """

    bins: Bins
    places: np.ndarray
    # For a split, the index of its column among the binned covariates. For a leaf, `LEAF_COLUMN`.
    columns: np.ndarray
    # A split sends a row to its second child if the index of the row's bin is above the split's entry here.
    cut_points: np.ndarray
    # What each leaf adds to the log risk.
    values: np.ndarray
    # The index of each draw's first node, and then the number of all nodes.
    first_node: np.ndarray

    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        return self._sums(self.bins.indices(rows.covariates), draws)

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        return self.at_mean().log_risk(rows, slice(0, 1))[:, 0]

    def at_mean(self) -> Self:
        """Return a term with one draw, which has the trees of all the draws with their values divided among them."""
        return replace(self, values=self.values / (len(self.first_node) - 1), first_node=self.first_node[[0, -1]])

    def of_draws(self, index: np.ndarray) -> Self:
        first_node, nodes = select_runs(self.first_node, index)
        return replace(
            self, places=self.places[nodes], columns=self.columns[nodes], cut_points=self.cut_points[nodes],
            values=self.values[nodes], first_node=first_node,
        )  # fmt: skip

    def levels(self) -> np.ndarray:
        """Return each draw's mean of the term over the training rows, roughly, as an array (pieces or 1, draws)."""
        return self._sums_by_piece(self.bins.sample, slice(0, len(self.first_node) - 1)).mean(axis=0)

    def levels_with(self, covariates: list[int], values: np.ndarray) -> np.ndarray:
        """Return the `levels`, were all the training rows to have these `values` in the covariates of these indices."""
        bins, sample = self.bins, self.bins.sample.copy()
        is_binned = np.isin(covariates, bins.covariates)
        columns = np.searchsorted(bins.covariates, np.compress(is_binned, covariates))
        sample[columns] = bin_indices(values[None, is_binned], bins.thresholds[columns])
        return replace(self, bins=replace(bins, sample=sample)).levels()

    def _sums_by_piece(self, bins: np.ndarray, draws: slice) -> np.ndarray:
        """Return what `_sums` does, with a middle axis for the pieces of time if the trees split on those."""
        return self._sums(bins, draws)[:, None]

    def _sums(self, bins: np.ndarray, draws: slice) -> np.ndarray:
        """Return the sum of the trees as an array (rows, draws), for rows whose `bins` are an array (columns, rows)."""
        starts, stops = (np.array(nodes[draws], np.intp) for nodes in (self.first_node[:-1], self.first_node[1:]))
        return sum_trees(bins, self.places, self.columns, self.cut_points, self.values, starts, stops)


@dataclass(frozen=True)
class TimedForestTerm(TermInPieces, ForestTerm):
    """Trees that may also split on the piece of time, which is a last column after the binned covariates.

    `TermInPieces` comes first among the bases, so that `log_risk` is zero and `log_factors` has the whole sum.
    """

    cuts: np.ndarray

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        mean, blocks = self.at_mean(), memory_blocks(len(rows), self.n_pieces * len(self.bins.covariates))
        return np.concatenate(
            [np.empty(0), *(mean.log_factors(rows[b], slice(0, 1)).mean(axis=(1, 2)) for b in blocks)]
        )

    def log_factors(self, rows: Rows, draws: slice) -> np.ndarray:
        return self._sums_by_piece(self.bins.indices(rows.covariates), draws)

    def log_factors_at(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        bins = with_pieces(self.bins.indices(rows.covariates), piece_of(times, self.cuts), self.n_pieces)
        return self._sums(bins, draws)

    def _sums_by_piece(self, bins: np.ndarray, draws: slice) -> np.ndarray:
        pieces = np.tile(np.arange(self.n_pieces), bins.shape[1])
        sums = self._sums(with_pieces(np.repeat(bins, self.n_pieces, axis=1), pieces, self.n_pieces), draws)
        return sums.reshape(bins.shape[1], self.n_pieces, count_draws(draws))

    @property
    def n_pieces(self) -> int:
        return len(self.cuts) + 1


def with_pieces(bins: np.ndarray, pieces: np.ndarray, n_pieces: int) -> np.ndarray:
    """Return the rows' bins (columns, rows), with one more column for the index of each row's piece of time.

    If there are more pieces than a column can have bins, neighbouring pieces share a bin.
    """
    return np.vstack([bins, (pieces * min(n_pieces, BIN_LIMIT) // n_pieces).astype(np.uint8)])
