"""The training rows, and the summaries of them, such as crude rates, from which "auto" priors are set.

A row stands for as many identical subjects as its weight says. Its risk is its relative risk, exp(log risk). A crude
rate is a number of events divided by the exposure, which is the total time at risk. For time-varying effects, time is
cut into pieces, and a row is split into episodes, one for each piece that it reaches into. The edges of the risk sets
are times, such as those of entry and exit, between which the rows at risk do not change.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _automatic as auto
from .._input.columns import ColumnSummaries
from .._input.design import Design
from .._input.outcome import Outcome
from .._input.recording.mixed_units import MixedUnits
from .._input.recording.units import Recording
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._input.weights import split_weighted_rows
from .._numerics.weighted import WeightedSample
from ..priors import Gamma
from .at_risk import RiskSets
from .episodes import split_at, with_whole_intervals
from .kernels import RiskSums
from .stacked import stacked_sets
from .turnbull import plausible_times


@dataclass(frozen=True)
class TrainingData:
    """The rows of X and y that have some time at risk, sorted as the risk sets need, with identical rows merged.

    All weights are positive. `design` is the object that read the covariates and strata of X into `rows`.
    """

    rows: Rows
    y: Outcome
    # The distinct positive times in the user's y, in order: exit times and bounds of censoring intervals, but no entry
    # times.
    times: np.ndarray
    # An event that was recorded at time zero is moved to this time, since it needs some time at risk.
    time_of_event_at_zero: float
    # Event times were rounded to this unit, or are exact if it is zero.
    resolution: float
    design: Design
    # If the rows are episodes, `subjects` has the original row of each, and `cuts` has the times between the pieces.
    # Otherwise they are None and empty.
    subjects: np.ndarray | None = None
    cuts: np.ndarray = field(default_factory=lambda: np.empty(0))
    # A function that gives rows their log risks under a rough Cox fit, relative to the mean covariates of the table or
    # of the stratum. It is None unless the effects are strong. If it is set, crude rates and exposures weigh each row's
    # time at risk by the row's risk.
    rough_log_risks: Callable[[Rows], np.ndarray] | None = None
    # The weighted rows that stand for the estimator's `external` counts, or None. They are no subjects of the study, so
    # the summaries here leave them out, but `times` includes their bounds. The likelihood takes `with_external_rows`.
    external: "TrainingData | None" = None
    # Under sampling weights, the whole table with each row counted once, and otherwise None.
    unweighted: "TrainingData | None" = None

    @classmethod
    def from_rows(cls, design: Design, rows: Rows, y: Outcome, recording: Recording | None = None) -> "TrainingData":
        """Return the training data, with a censoring interval in place of each rounded event time.

        `recording` says how the times were rounded. Without it, they are exact.
        """
        recording = recording or Recording(0.0)
        resolution = recording.resolution
        if not ((y.time > y.entry).any() or (resolution and y.event.any())):
            raise ValueError(
                "All times in y are zero or at their entry, so nobody was at risk. Some time must be positive. "
                "For matched sets, give every row a time of 1."
            )
        bounds = np.r_[y.lower, y.time]
        time_of_event_at_zero = resolution or float(bounds[bounds > 0].min() / 2)
        y = y.with_events_at_zero_moved(time_of_event_at_zero)
        times = np.setdiff1d([y.lower, y.time], 0.0)
        y = recording.with_intervals(y, rows.strata)
        return cls(*y.merged(rows), times, time_of_event_at_zero, resolution, design)

    def with_external_counts(self, external: "TrainingData") -> "TrainingData":
        """Return the study's data with these `external` rows, and so with a follow-up that reaches their last time."""
        times = np.union1d(self.times, external.times)
        return replace(self, times=times, external=replace(external, times=times))

    @cached_property
    def _joined(self) -> "TrainingData | None":
        """The value of `with_external_rows`, or None without such rows."""
        if self.external is None:
            return None
        rows, y = Rows.joined([self.rows, self.external.rows]), Outcome.joined(self.y, self.external.y)
        return self.with_other_rows(rows, y, external=None)

    @property
    def with_external_rows(self) -> "TrainingData":
        """The data of the whole likelihood, in which any external rows are among the study's."""
        return self._joined or self

    def with_other_rows(self, rows: Rows, y: Outcome, **changes: Any) -> "TrainingData":
        """Return the data with these rows, which get sorted, but with the same summaries of the `columns`."""
        order = y.order()
        other = replace(self, rows=rows[order], y=y[order], **changes)
        vars(other).update(columns=self.columns)
        return other

    def stacked(self) -> "TrainingData":
        """Return the data with `sets` in which each row is at risk only with the rows of its stratum (stacked.py)."""
        order, sets = stacked_sets(self.y, self.rows.strata)
        stacked = replace(self, rows=self.rows[order], y=self.y[order])
        vars(stacked).update(sets=sets, columns=self.columns)
        return stacked

    def without_strata(self) -> "TrainingData":
        """Return the same rows as a table without strata. The strata's columns do not become covariates."""
        design = replace(self.design, strata=replace(self.design.strata, seen=[]))
        pooled = replace(self, rows=replace(self.rows, strata=np.zeros_like(self.rows.strata)), design=design)
        vars(pooled).update(sets=self.sets, columns=self.columns)
        return pooled

    def completed(self, imputation: int) -> "TrainingData":
        """Return the data with the missing values filled in as in the imputation with this index."""
        completed = replace(self, rows=self.rows.completed(imputation))
        # The risk sets depend on the outcome alone. The summaries of the columns only scale priors and proposals. So
        # all imputations share these two cached properties.
        vars(completed).update(sets=self.sets, columns=self.columns)
        return completed

    @property
    def covariates(self) -> np.ndarray:
        return self.rows.covariates

    @cached_property
    def columns(self) -> ColumnSummaries:
        """Each covariate's extreme outliers, and its robust mean (`centre`) and standard deviation (`spread`)."""
        return ColumnSummaries.of(self.covariates, self.y.weights)

    @property
    def typical_rows(self) -> Rows:
        """One row for each stratum, with every covariate at its robust mean in the whole table, and with no frailty."""
        return self.design.rows_at(self.columns.centre)

    @property
    def mean_row(self) -> Rows:
        """For the data of one stratum, a row of that stratum with its robust mean covariates, and with no frailty."""
        return self.typical_rows[self.rows.strata[:1]]

    @property
    def strata(self) -> list["TrainingData"]:
        """The data of each stratum, with the whole table's `times`.

        A table without strata counts as one stratum, and so does a table whose strata get no baselines.
        """
        return self._strata or [self]

    @cached_property
    def _strata(self) -> list["TrainingData"]:
        """The data of each stratum, or an empty list if there are no strata."""
        strata = []
        censored_at_zero = Outcome.exact(np.zeros(1, bool), np.zeros(1))
        for code in range(self.design.n_baselines):
            rows = np.flatnonzero(self.rows.strata == code)
            external = self.external and self.external.strata[code]
            external = external if external and external.y.time.any() else None
            if len(rows):
                strata.append(replace(self, rows=self.rows[rows], y=self.y[rows], external=external))
            else:
                # All of the stratum's rows were censored at zero and dropped, but a sampler needs one row.
                placeholder = replace(self.rows[:1], strata=np.array([code]))
                strata.append(replace(self, rows=placeholder, y=censored_at_zero, external=external))
        return strata

    @cached_property
    def sets(self) -> RiskSets:
        """The risk sets from time zero to `last_time`."""
        return self._sets_with_edges(np.array([self.last_time]))

    def sets_cut_at(self, times: np.ndarray) -> RiskSets:
        """Return the risk sets up to `last_time`, with the `times` before it added to their edges."""
        edges = np.union1d(self.sets.edges, times[times < self.last_time])
        return self.sets if len(edges) == len(self.sets.edges) else self._sets_with_edges(edges)

    def _sets_with_edges(self, edges: np.ndarray) -> RiskSets:
        """Return the risk sets with these extra edges. A censoring interval that spans several episodes stays whole."""
        sets = RiskSets.from_outcome(self.y, edges)
        return sets if self.subjects is None else with_whole_intervals(sets, self.subjects, self.cuts)

    def episodes(self, cuts: np.ndarray) -> "TrainingData":
        """Return the data with each row split into episodes at the cuts.

        The result is for computing likelihoods. It has several rows for one subject, and "auto" priors are set from the
        unsplit data.
        """
        if not len(cuts):
            return self
        subjects, y = split_at(self.y, cuts)
        return replace(self, rows=self.rows[subjects], y=y, subjects=subjects, cuts=cuts)

    @property
    def with_plausible_times(self) -> "TrainingData":
        """The training data, with a plausible exact time for each event that lies in a censoring interval.

        The result is for setting priors and checking fits. The model's likelihood never uses these times.
        """
        return self._placed or self

    @cached_property
    def _placed(self) -> "TrainingData | None":
        """The value of `with_plausible_times`, or None if no event lies in a censoring interval."""
        if not self.y.in_interval.any():
            return None
        # `loosely_timed` marks the events in censoring intervals, except those merely rounded to the finest unit.
        split_data = self.with_rows_split(self.y.loosely_timed)
        return split_data.with_outcome(split_data.y.ending_at(plausible_times(split_data.y)))

    def with_rows_split(self, chosen: np.ndarray) -> "TrainingData":
        """Return the data with each row in the mask `chosen` split into several rows that share its weight.

        The events of one weighted row can then be spread over its censoring interval.
        """
        rows, weights = split_weighted_rows(self.y.weights, chosen)
        if len(rows) == len(self.y):
            return self
        return replace(self, rows=self.rows[rows], y=replace(self.y[rows], weights=weights))

    def with_outcome(self, y: Outcome) -> "TrainingData":
        """Return the data with a new outcome for the same rows, sorted again as the risk sets need."""
        order = y.order()
        return replace(self, rows=self.rows[order], y=y[order])

    @property
    def origin(self) -> float:
        """The earliest entry. The data say nothing of the hazard before it."""
        return float(self.y.entry.min())

    @property
    def last_time(self) -> float:
        """The end of the follow-up in the whole table."""
        return float(self.times[-1])

    @property
    def end_of_study(self) -> float:
        """The end of the study's follow-up, without external counts. If it has any, a stratum gives its own end."""
        return self.last_time if self.external is None else float(self.y.time.max())

    @property
    def first_event_by(self) -> float:
        """The earliest time by which some event is known to have happened, or infinity."""
        return float(self.y.time[self.y.event].min(initial=np.inf))

    @cached_property
    def events(self) -> WeightedSample:
        """The weighted sample of the event times, with a plausible time for each event in a censoring interval."""
        y = self.with_plausible_times.y
        return WeightedSample(y.time[y.event], y.weights[y.event])

    @cached_property
    def ends(self) -> WeightedSample:
        """The weighted sample of the times of event or censoring, with plausible event times as in `events`."""
        return WeightedSample(self.with_plausible_times.y.time, self.with_plausible_times.y.weights)

    @cached_property
    def interval_starts_after_gaps(self) -> np.ndarray:
        """The times at which a censoring interval begins, after some follow-up that no censoring interval covers."""
        sets = self.sets
        if sets.intervals is None:
            return np.empty(0)
        covered = sets.intervals.sums_by_cell(len(sets.edges) - 1) > 0
        bounds = sets.edges[1:-1][covered[1:] & ~covered[:-1]]
        return bounds[bounds > self.origin]

    def time_axis(self, jump_times: np.ndarray, mixed: MixedUnits | None) -> TimeAxis:
        """Return the `TimeAxis`, which tells a model of these rows at which times it can predict.

        `jump_times` are the times, besides the training times, at which the model's hazard may jump. `mixed` describes
        the units if some times were rounded more coarsely than the `resolution`, and is None otherwise.
        """
        strata = self._strata
        origins = tuple(stratum.origin for stratum in strata)
        ends = tuple(float(stratum.y.time.max()) for stratum in strata)
        known = np.union1d(self.times, jump_times)
        names = tuple(map(self.design.stratum_phrase, range(len(strata))))
        return TimeAxis(
            self.last_time, known, self.time_of_event_at_zero, self.origin, self.resolution, origins, self.y.tolerance,
            ends, names, mixed,
        )  # fmt: skip

    @property
    def crude_rate(self) -> float:
        """The overall rate (events + 1/2) / exposure, which is positive even without events.

        The exposure is weighted by the rows' risks if there are `rough_log_risks`.
        """
        return self.weibull_rate(1)

    @property
    def mean_square_log_risk(self) -> float:
        """How strong the effects are: the mean square of the `rough_log_risks`, or zero without those."""
        if not self.rough_log_risks:
            return 0.0
        return float(np.average(self.rough_log_risks(self.rows) ** 2, weights=self.y.weights))

    def weibull_rate(self, power: float) -> float:
        """Return the `crude_rate` with time measured as t**power, which estimates the rate of a Weibull hazard."""
        y = self.with_plausible_times.y
        weights = (
            y.weights * np.exp(self.rough_log_risks(self.with_plausible_times.rows))
            if self.rough_log_risks
            else y.weights
        )
        return float((y.n_events + 0.5) / (weights * (y.time**power - y.entry**power)).sum())

    def exposures(self, edges: np.ndarray) -> np.ndarray:
        """Return the time at risk between each of these ordered times and the next, weighted as in `crude_rate`."""
        sets = self.with_plausible_times.sets
        exposure = sets.exposure
        if self.rough_log_risks:
            risks = np.exp(self.rough_log_risks(self.with_plausible_times.rows))
            exposure = RiskSums(sets).totals_at_risk(risks) * np.diff(sets.edges)
        return np.diff(np.interp(edges, sets.edges, np.r_[0, exposure.cumsum()]))

    def early_rate(self, n_events: float) -> float:
        """Return the crude rate from time zero until `n_events` have happened, or `crude_rate` if there are fewer."""
        if self.events.size < n_events:
            return self.crude_rate
        end = self.events[np.ceil(n_events) - 1]
        return float(self.events.count_up_to(end) / self.exposures(np.array([0, end]))[0])

    def first_level(self, shape: float) -> float:
        """Return the "auto" prior mean of a step hazard's value before its first jump.

        The mean is the crude rate of the first few events. `shape` is the shape of that value's gamma prior. A larger
        shape makes the prior firmer, so more events are used.
        """
        return self.early_rate(auto.EVENTS_FOR_FIRST_LEVEL * max(shape, 1))

    @property
    def spike_power(self) -> int:
        """How strongly exact ties reward a step hazard that spikes just before them.

        Let alpha be the shape of the gamma prior on the ratio of consecutive hazard levels. A small alpha lets
        one jump multiply the hazard by about 1 / alpha. A spike of m such jumps, just before d tied events, multiplies
        the marginal likelihood by

            alpha^-(m (d - 1) - m (m + 1) / 2 - 1).

        The result is that power of 1 / alpha, maximised over m and summed over the ties. A tie of up to three events
        adds nothing.
        """
        # The squares of these counts may pass the range of any integer type.
        ties = self.sets.ties.astype(float)
        return int(((ties - 1) * (ties - 2) // 2 - 1).clip(min=0).sum())


def jump_rate_prior(shape: int, mean: float, data: TrainingData) -> Gamma:
    """Return the "auto" gamma prior, with this mean, for the rate at which a hazard jumps.

    The prior's shape is `shape` plus an amount that grows with the exact ties in the data, which narrows the prior. The
    ties would otherwise inflate the learned jump rate.
    """
    shape += data.spike_power // auto.SPIKE_POWER_FOR_UNIT_SHAPE
    return Gamma(shape, shape / mean)
