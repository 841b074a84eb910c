"""Turning an estimator's arguments into a `Fit`, either by sampling the posterior or by one draw from the prior.

A `Fit` holds the draws and all else that prediction needs. A prior is *resolved* once the data have replaced each of
its "auto" arguments by a value. The *resolution* is unrelated: it is the unit to which event times were rounded. A
`Recording` holds that unit, or several if the rows differ. A `Design` remembers the training table's columns, and
checks later tables against them. A prior's `traits` say what its kind of model can do.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._checks.background import warn_of_background
from .._checks.coded_bounds import warn_of_coded_upper_bound
from .._checks.continued_rows import count_subjects
from .._checks.convergence import checked_quantities, warn_if_unconverged
from .._checks.external import warn_if_external_conflicts, warn_of_external_covariates
from .._checks.leakage import parts_of_outcome, warn_of_outcome_in_columns, warn_of_saved_index
from .._checks.matched_sets import warn_of_counted_sets
from .._checks.misfit import warn_if_misfit
from .._checks.plateau import warn_if_cure_precedes_entry, warn_if_no_plateau
from .._checks.prediction_convergence import warn_if_predictions_disagree
from .._checks.thin_start import warn_if_thin_start
from .._imputation.pooling import CHAINS_TO_CHECK, sample_imputations
from .._imputation.table import impute
from .._input.arguments import argument_error, check_choice, is_auto
from .._input.columns import warn_of_wild_values
from .._input.design import Design
from .._input.external import read_external
from .._input.labels import MOST_STRATA
from .._input.outcome import Outcome, read_outcome
from .._input.pairing import pair_by_position
from .._input.precision import SAME_TIME, snap
from .._input.recording.resolution import automatic_resolution, warn_of_completed_units
from .._input.recording.units import Recording, read_recording, warn_if_ambiguous, warn_if_strata_differ
from .._input.rows import Rows
from .._input.sizes import check_coefficients
from .._input.time_axis import TimeAxis
from .._input.weights import warn_of_fractions
from .._mcmc.runner import Arrays, Runner
from .._posterior.background import with_background
from .._posterior.excess import posterior_excess, with_typical_cure
from .._posterior.fit import Fit
from .._posterior.model_prior import Draws, ModelPrior
from .._posterior.summary import acceptance_table
from .._risk_sets.training import TrainingData
from .._warnings import warn


class Table(NamedTuple):
    """The training rows of positive weight, with their outcomes as recorded, and the `data` that the samplers take.

    In `data`, rounded events have become censoring intervals, and identical rows have been merged into one.
    """

    rows: Rows
    y: Outcome
    recording: Recording
    data: TrainingData
    # The numbers of rows and of subjects, if the table seems to have start-stop rows.
    rows_and_subjects: tuple[int, int] | None
    # In a robust fit, the index of each row's cluster.
    clusters: np.ndarray | None

    @property
    def y_as_fitted(self) -> Outcome:
        """The outcomes of `rows` with the times that they have in `data`."""
        y = self.y.with_events_at_zero_moved(self.data.time_of_event_at_zero)
        return self.recording.with_intervals(y, self.rows.strata)

    @property
    def imputation_bounds(self) -> np.ndarray | None:
        """The index of each imputation's first draw and then the number of draws, or None if nothing is missing."""
        return self.rows.completions.imputation_bounds if self.rows.completions else None


class Sampled(NamedTuple):
    """The posterior draws, the draws on which the fit is checked, and the acceptance rates of the moves.

    If values were missing, `to_check` comes from a few short chains on the first imputation. Otherwise it is `draws`.
    """

    draws: Draws
    to_check: Draws
    acceptance: Arrays


@dataclass(frozen=True)
class Specification:
    """An estimator's arguments, except for the sampler's settings.

    `name` is the name of the estimator's class, for messages. `prior` is not yet resolved. The other fields are the
    arguments of those names, as the user gave them.
    """

    name: str
    prior: ModelPrior
    resolution: Any = "auto"
    strata: Any = None
    frailty: Any = None
    formula: Any = None
    missing: Any = "raise"
    background: Any = None
    cure: Any = False
    external: Any = None
    cluster: Any = None

    most_strata: ClassVar[int] = MOST_STRATA
    # Whether convergence is judged on the predictions alone, even in a model without trees.
    checks_only_predictions: ClassVar[bool] = False

    @property
    def is_robust(self) -> bool:
        """Whether the weights are sampling weights, and the draws come from the weighted Bayesian bootstrap."""
        return False

    def weighted(self, y: Outcome) -> Outcome:
        """Return `y` with its weights as this model reads them, or raise a ValueError if it cannot take them."""
        self.prior.traits.check_weights(y, self.name)
        return y

    def design(self, X: Any, y: Outcome | None = None) -> tuple[Design, Rows]:
        """Return the `Design` of the training table `X`, and its checked rows, less those of weight zero in `y`.

        If there is a `y` to impute them from, missing values may be allowed. They leave NaN in the rows' covariates.
        """
        check_choice("missing", self.missing, ("raise", "impute"))
        allow_missing = self.missing == "impute" and y is not None
        return Design.learn(
            self.name, X, y, self.strata, self.frailty, self.formula, allow_missing, self.background, self.cure,
            self.cluster, self.most_strata,
        )  # fmt: skip

    def recording(self, y: Outcome, strata: np.ndarray) -> Recording:
        """Return the units to which the event times were rounded. Refuse interval censoring if the model cannot fit it.

        `strata` has the index of each row's stratum. A model without a hazard rate (a gamma process) fits the times as
        they stand, and needs their units only to score predictions.
        """
        self.prior.traits.check_form(y, self.name)
        return read_recording(self.resolution, y, strata)

    def fit(self, X: Any, y: Any, sample_weight: Any, runner: Runner) -> tuple[Fit, dict[str, Any]]:
        """Sample the posterior with `runner`, warn of any problems, and return the fit and the public attributes."""
        self.prior.check()
        table = self._read_table(X, y, sample_weight, runner)
        prior, recording = self._prior_for(table), table.recording
        # If values are missing, the "auto" priors and the checks of the fit go by the first imputation.
        study = table.data if table.imputation_bounds is None else table.data.completed(0)
        data = study.with_external_rows
        resolved = prior.resolved(study)
        arguments = prior.arguments_for(resolved)
        if prior.traits.has_hazard_rate:
            arguments["resolution"] = recording.argument
        self._warn_of_table(prior, study, table)

        draws, to_check, acceptance = self._sample(resolved, table, data, runner)
        n_chains = len(runner.seeds)
        design = study.design.with_training_range(study.rows, study.columns, study.y.weights)
        curves, curves_to_check = (with_background(part.curves, design.background) for part in (draws, to_check))
        # The checks of the hazard know nothing of a background or of cure, so they get the excess data, which
        # _risk_sets/excess.py explains.
        typical_curves = with_typical_cure(curves_to_check)
        excess = posterior_excess(typical_curves, data)
        axis = prior.by_follow_up(data).time_axis(resolved.fixed_change_times, recording.mixed)
        if design.has_baselines:
            axis = replace(axis, thin_ends=resolved.thin_ends(curves.core, excess))
        parameters = tuple(parameter.by_chain(n_chains) for parameter in draws.parameters)
        fit = Fit(design, curves, axis, parameters, resolved, table.rows_and_subjects, table.imputation_bounds)

        if self.checks_only_predictions or curves.core.link.has_trees:
            warn_if_predictions_disagree(to_check.curves, n_chains if to_check is draws else CHAINS_TO_CHECK, data)
        elif to_check is not draws:
            by_chain = tuple(parameter.by_chain(CHAINS_TO_CHECK) for parameter in to_check.parameters)
            replicates = checked_quantities(Fit(design, curves_to_check, axis, by_chain, resolved), excess)
            warn_if_unconverged(checked_quantities(fit, excess), replicates)
        # The draws of the bootstrap are independent, so there is no chain that could fail to converge.
        elif not self.is_robust:
            warn_if_unconverged(checked_quantities(fit, excess))
        if resolved.describes_hazard(excess):
            alternative = f"{prior.traits.flexible_alternative}(), whose hazard can take any shape"
            advice = [*prior.advice_for_misfit(resolved), "more `intervals`" if self.is_robust else alternative]
            # A bootstrap's draw follows its random weights, and so would seem to fit the original ones badly.
            checked = typical_curves.core.at_mean() if self.is_robust else typical_curves.core
            warn_if_misfit(checked, excess, advice, self._advice_for_ties(recording, table.y))
        prior.warn_of_effects(resolved, curves_to_check.core, excess)
        warn_if_no_plateau(curves_to_check, data)
        warn_if_external_conflicts(curves_to_check, study)
        attributes = design.attributes() | resolved.attributes(curves.core) | {"unique_times_": data.times.copy()}
        attributes |= {"posterior_": fit.posterior, "priors_": arguments}
        return fit, attributes | {"acceptance_": acceptance_table(acceptance, n_chains)}

    def draw(self, X: Any, horizon: float, rng: np.random.Generator, settings: dict[str, Any]) -> tuple[Fit, Rows]:
        """Return a fit whose single draw is from the prior, and the checked rows of `X`.

        The fit's follow-up ends at `horizon` or, if times are rounded, at the last multiple of the resolution up to
        `horizon`. An argument that needs data, such as an "auto" that is scaled to the event times, raises a
        ValueError. `settings` has the estimator's arguments by name, for that error's message.
        """
        self.prior.check()
        design, rows = self.design(X)
        rows = design.divided(rows)
        # There are no outcomes yet, so a study in which every row is censored at the horizon stands in for the data.
        censored = Outcome.exact(np.zeros(len(rows), bool), np.full(len(rows), float(horizon)))
        if resolution := self.recording(censored, rows.strata).resolution:
            # The horizon is rounded down to a multiple of the resolution. Floating-point error could cost a whole unit
            # there (0.3 // 0.1 is 2), so the horizon is first raised by the relative tolerance SAME_TIME. If the
            # multiple is the horizon up to that tolerance, `snap` returns the horizon itself.
            if horizon * (1 + SAME_TIME) < resolution:
                raise argument_error("horizon", f"at least the resolution, {resolution:g}", horizon)
            last_multiple = horizon * (1 + SAME_TIME) // resolution * resolution
            horizon = float(snap(np.array(last_multiple), np.array([horizon])))
            censored = censored.ending_at(np.full(len(rows), horizon))
        data = TrainingData.from_rows(design, rows, censored)
        resolved = self.prior.resolved(data)
        if arguments_needing_data := self.prior.arguments_needing_data(resolved):
            listed = ", ".join(f"{name}={settings[name]!r}" for name in arguments_needing_data)
            raise ValueError(
                f"This prior needs data, because of {listed}. Give each as a number, a Gamma or a list of cut points."
            )
        parameters, curves = resolved.draw(data, rng)
        axis = TimeAxis(float(horizon), np.empty(0), 0.0, resolution=resolution)
        curves = with_background(curves, design.background)
        return Fit(design, curves, axis, tuple(parameter.by_chain(1) for parameter in parameters), resolved), rows

    def _read_table(self, X: Any, y: Any, sample_weight: Any, runner: Runner) -> Table:
        """Return the checked training table, with any missing values imputed and any external counts attached."""
        outcome = self.weighted(read_outcome(*pair_by_position(X, y=y, sample_weight=sample_weight)))
        design, rows, kept, clusters = self._learn_table(X, outcome)
        check_coefficients(rows.covariates.shape[1], len(runner.draw_seeds), self.is_robust)
        if self.external is not None:
            design, rows, external_rows, external_y = read_external(self.external, design, rows, kept)
        recording = self.recording(kept, rows.strata)
        rows_and_subjects = count_subjects(rows, kept)
        if self.missing == "impute":
            values = design.read_variables(X, outcome)
            design, rows, kept = impute(design, values, rows, outcome, recording, self.prior, runner)
        rows = design.divided(rows)
        data = TrainingData.from_rows(design, rows, kept, recording if self.prior.traits.has_hazard_rate else None)
        if self.external is not None:
            data = data.with_external_counts(TrainingData.from_rows(design, external_rows, external_y))
        if design.is_weighted:
            data = replace(data, unweighted=TrainingData.from_rows(design, rows, kept.unweighted, recording))
        return Table(rows, kept, recording, data, rows_and_subjects, clusters)

    def _learn_table(self, X: Any, outcome: Outcome) -> tuple[Design, Rows, Outcome, np.ndarray | None]:
        """Return the design, the rows of positive weight, their outcomes, and in a robust fit their clusters."""
        return *self.design(X, outcome), outcome[outcome.weights > 0], None

    def _prior_for(self, table: Table) -> ModelPrior:
        """Return the prior, not yet resolved, with which to fit this table."""
        return self.prior

    def _sample(self, resolved: ModelPrior, table: Table, data: TrainingData, runner: Runner) -> Sampled:
        """Sample the posterior. `data` are the table's with any external rows, as first imputed."""
        if table.imputation_bounds is not None:
            return Sampled(*sample_imputations(resolved, table.data.with_external_rows, runner))
        samples = runner.run(resolved.plan(data, runner))
        draws = resolved.collect(samples, data, runner.draw_seeds)
        return Sampled(draws, draws, samples.acceptance)

    def _warn_of_table(self, prior: ModelPrior, data: TrainingData, table: Table) -> None:
        """Warn of likely mistakes in the training table, before the chains run. `data` are as first imputed."""
        rows, y, recording = table.rows, table.y, table.recording
        if self.prior.traits.has_hazard_rate:
            warn_if_ambiguous(recording)
        else:
            warn_if_strata_differ(recording, y, rows.strata, self.name)
        warn_of_completed_units(y)
        warn_of_coded_upper_bound(y)
        if not self.is_robust:
            warn_of_fractions(y.weights)
        warn_of_counted_sets(rows.strata, y)
        prior.warn_of_design(data)
        if not data.y.event.any():
            warn("y has no events (all rows are censored), so the result rests on the prior.")
        names = data.design.names
        warn_of_outcome_in_columns(rows.covariates, names, parts_of_outcome(y), y.entry)
        warn_of_saved_index(names)
        # Most values of a spline's covariate may lie near zero, without the others being outliers.
        judged = {index: names[index] for term in data.design.terms if not term.is_basis for index in term.covariates}
        warn_of_wild_values(data.covariates, data.y.weights, data.columns, judged)
        if data.design.has_baselines:
            warn_if_thin_start(prior.by_follow_up(data))
        warn_of_background(data)
        warn_of_external_covariates(data, judged)
        warn_if_cure_precedes_entry(data)

    def _advice_for_ties(self, recording: Recording, y: Outcome) -> list[str]:
        """Return the advice to try resolution="auto" after a poor fit, or an empty list if it would change nothing."""
        # The advice is also useless if `resolution` is the very number that "auto" would find. That happens in
        # `CompetingRisks`, which passes each cause's model the number that "auto" found.
        if is_auto(self.resolution) or recording.resolution == automatic_resolution(y):
            return []
        return ["resolution='auto', which takes tied times as rounded"]
