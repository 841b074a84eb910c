"""The training rows, and the scales that "auto" priors take from them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .. import _automatic as auto
from .._input.columns import Columns
from .._input.design import Design
from .._input.outcome import Outcome
from .._input.recording.mixed_units import MixedUnits
from .._input.recording.units import Recording
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._input.weights import split
from .._numerics.weighted import WeightedSample
from ..priors import Gamma
from .at_risk import RiskSets
from .episodes import split_at, with_whole_intervals
from .kernels import RiskSums
from .turnbull import plausible_times


@dataclass(frozen=True)
class TrainingData:
    """The rows that say something, as `Outcome.merged` gives them. All weights are positive."""

    rows: Rows
    y: Outcome
    times: np.ndarray  # the distinct positive ones that were given, in order
    time_of_event_at_zero: float
    resolution: float
    design: Design
    subjects: np.ndarray | None = None  # if the rows are episodes: the row that each came from
    cuts: np.ndarray = field(default_factory=lambda: np.empty(0))  # and where those were split
    # From rows to their log risks under a rough Cox fit. If set, crude rates and exposures weigh time at risk by risk.
    rough_log_risks: Callable[[Rows], np.ndarray] | None = None

    @classmethod
    def from_rows(cls, design: Design, rows: Rows, y: Outcome, recording: Recording | None = None) -> "TrainingData":
        """Without a `recording`, times are exact."""
        recording = recording or Recording(0.0)
        resolution = recording.resolution
        if not ((y.time > y.entry).any() or (resolution and y.event.any())):
            raise ValueError(
                "All times in y are zero or at their entry, so nobody was at risk. Some time must be positive."
            )
        bounds = np.r_[y.lower, y.time]
        early = resolution or float(bounds[bounds > 0].min() / 2)
        y = y.with_events_at_zero_moved(early)
        times = np.setdiff1d([y.lower, y.time], 0.0)
        y = recording.with_intervals(y, rows.strata)
        return cls(*y.merged(rows), times, early, resolution, design)

    @property
    def covariates(self) -> np.ndarray:
        return self.rows.covariates

    @cached_property
    def columns(self) -> Columns:
        return Columns.of(self.covariates, self.y.weights)

    @property
    def typical_rows(self) -> Rows:
        """The covariates' centre, without a frailty term, in each stratum."""
        return self.design.rows_at(self.columns.centre)

    @property
    def strata(self) -> list["TrainingData"]:
        """The rows of each, on the whole table's times. Without strata there is one."""
        return self._strata or [self]

    @cached_property
    def _strata(self) -> list["TrainingData"]:
        strata, nobody = [], Outcome.exact(np.zeros(1, bool), np.zeros(1))
        for code in range(len(self.design.strata)):
            rows = np.flatnonzero(self.rows.strata == code)
            if len(rows):
                strata.append(replace(self, rows=self.rows[rows], y=self.y[rows]))
            else:  # all were censored at zero, and a sampler needs a row
                strata.append(replace(self, rows=replace(self.rows[:1], strata=np.array([code])), y=nobody))
        return strata

    @cached_property
    def sets(self) -> RiskSets:
        return self._sets_with_edges(np.array([self.last_time]))

    def sets_cut_at(self, times: np.ndarray) -> RiskSets:
        """The risk sets up to T, with edges at these times too."""
        edges = np.union1d(self.sets.edges, times[times < self.last_time])
        return self.sets if len(edges) == len(self.sets.edges) else self._sets_with_edges(edges)

    def _sets_with_edges(self, edges: np.ndarray) -> RiskSets:
        sets = RiskSets.from_outcome(self.y, edges)
        return sets if self.subjects is None else with_whole_intervals(sets, self.subjects, self.cuts)

    def episodes(self, cuts: np.ndarray) -> "TrainingData":
        """A row for each row and piece of time. It serves the likelihood, never scales or checks."""
        if not len(cuts):
            return self
        subjects, y = split_at(self.y, cuts)
        return replace(self, rows=self.rows[subjects], y=y, subjects=subjects, cuts=cuts)

    @property
    def placed(self) -> "TrainingData":
        """The same rows with a plausible time for each event. It serves scales and checks, never the likelihood."""
        return self._placed or self

    @cached_property
    def _placed(self) -> "TrainingData | None":
        if not self.y.in_interval.any():
            return None
        parts = self.with_rows_split(self.y.loosely_timed)
        return parts.with_outcome(parts.y.ending_at(plausible_times(parts.y)))

    def with_rows_split(self, chosen: np.ndarray) -> "TrainingData":
        """So that the events of one row can be spread over its interval."""
        rows, weights = split(self.y.weights, chosen)
        if len(rows) == len(self.y):
            return self
        return replace(self, rows=self.rows[rows], y=replace(self.y[rows], weights=weights))

    def with_outcome(self, y: Outcome) -> "TrainingData":
        order = y.order()
        return replace(self, rows=self.rows[order], y=y[order])

    @property
    def origin(self) -> float:
        """The earliest entry. The data say nothing of the hazard before it."""
        return float(self.y.entry.min())

    @property
    def last_time(self) -> float:
        """T, the end of the follow-up."""
        return float(self.times[-1])

    @property
    def first_event_by(self) -> float:
        """The earliest time by which some event is known to have happened, or infinity."""
        return float(self.y.time[self.y.event].min(initial=np.inf))

    @cached_property
    def events(self) -> WeightedSample:
        """The plausible time of each event."""
        y = self.placed.y
        return WeightedSample(y.time[y.event], y.weights[y.event])

    @cached_property
    def ends(self) -> WeightedSample:
        """The plausible time of each subject's event or censoring."""
        return WeightedSample(self.placed.y.time, self.placed.y.weights)

    @cached_property
    def openings(self) -> np.ndarray:
        """The lower bounds that end a stretch of follow-up which no event's interval reaches into."""
        sets = self.sets
        if sets.intervals is None:
            return np.empty(0)
        covered = sets.intervals.covering(len(sets.edges) - 1) > 0
        bounds = sets.edges[1:-1][covered[1:] & ~covered[:-1]]
        return bounds[bounds > self.origin]

    def time_axis(self, jump_times: np.ndarray, mixed: MixedUnits | None) -> TimeAxis:
        """Return the axis of a model of these rows, whose hazard may jump at `jump_times` too."""
        strata = self.strata if self.design.strata else []
        origins, ends = tuple(each.origin for each in strata), tuple(float(each.y.time.max()) for each in strata)
        known, names = np.union1d(self.times, jump_times), tuple(map(self.design.in_stratum, range(len(strata))))
        return TimeAxis(
            self.last_time, known, self.time_of_event_at_zero, self.origin, self.resolution, origins, self.y.tolerance,
            ends, names, mixed,
        )  # fmt: skip

    @property
    def crude_rate(self) -> float:
        """r = (events + 1/2) / time at risk, weighted by any `rough_log_risks`. It is positive without events."""
        return self.weibull_rate(1)

    @property
    def mean_square_log_risk(self) -> float:
        """How strong the effects are, by any `rough_log_risks`."""
        if not self.rough_log_risks:
            return 0.0
        return float(np.average(self.rough_log_risks(self.rows) ** 2, weights=self.y.weights))

    def weibull_rate(self, power: float) -> float:
        """Return the crude rate on the clock t**power."""
        y = self.placed.y
        weights = y.weights * np.exp(self.rough_log_risks(self.placed.rows)) if self.rough_log_risks else y.weights
        return float((y.n_events + 0.5) / (weights * (y.time**power - y.entry**power)).sum())

    def exposures(self, edges: np.ndarray) -> np.ndarray:
        """Return the time at risk between each of these ordered times and the next, weighted as in `crude_rate`."""
        sets = self.placed.sets
        exposure = sets.exposure
        if self.rough_log_risks:
            risks = np.exp(self.rough_log_risks(self.placed.rows))
            exposure = RiskSums(sets).totals_at_risk(risks) * np.diff(sets.edges)
        return np.diff(np.interp(edges, sets.edges, np.r_[0, exposure.cumsum()]))

    def early_rate(self, n_events: float) -> float:
        """The crude rate up to the time of so many events, or r if there are fewer."""
        if self.events.size < n_events:
            return self.crude_rate
        end = self.events[np.ceil(n_events) - 1]
        return float(self.events.count_up_to(end) / self.exposures(np.array([0, end]))[0])

    def first_level(self, shape: float) -> float:
        """r_0, the "auto" mean of a first level whose prior has this shape. A firmer prior rests on more events."""
        return self.early_rate(auto.EVENTS_FOR_FIRST_LEVEL * max(shape, 1))

    @property
    def spike_power(self) -> int:
        """How strongly exact ties reward a hazard that spikes just before them. Zero up to three events a time.

        With m jumps of size 1 / alpha, a spike before d events multiplies the marginal likelihood of a step
        hazard by alpha^-(m (d - 1) - m (m + 1) / 2 - 1). This is that power at its best m, summed over ties.
        """
        ties = self.sets.ties.astype(float)  # their squares may pass any integer's range
        return int(((ties - 1) * (ties - 2) // 2 - 1).clip(min=0).sum())


def jump_rate_prior(shape: int, mean: float, data: TrainingData) -> Gamma:
    """Return an "auto" prior for a rate of jumps. Exact ties narrow it, or they would inflate the learned rate."""
    shape += data.spike_power // auto.SPIKE_POWER_FOR_UNIT_SHAPE
    return Gamma(shape, shape / mean)
