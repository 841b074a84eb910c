"""What fitting PiecewiseExponentialPH adds to `Specification`: the weighted Bayesian bootstrap, and many strata."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._baselines.profiled.bootstrap import bootstrap, rows_as_clusters, shared_weights
from .._baselines.profiled.method import StrataMethod
from .._baselines.profiled.prior import ProfiledPrior
from .._baselines.proportional import ProportionalPrior
from .._checks.matched_sets import warn_of_matched_groups
from .._checks.resampling import check_clusters, warn_of_unclustered_subjects
from .._input.arguments import argument_error, is_auto
from .._input.clusters import joined_clusters, scaled_to_effective_events
from .._input.cure import is_cure_model
from .._input.design import Design
from .._input.labels import MOST_STRATA, MOST_STRATA_WITHOUT_BASELINES
from .._input.outcome import Outcome
from .._input.recording.units import Recording
from .._input.rows import Rows
from .._input.weights import as_sampling_weights
from .._mcmc.runner import Runner
from .._posterior.model_prior import ModelPrior
from .._risk_sets.training import TrainingData
from ..priors import Gamma
from ._specification import Sampled, Specification, Table


@dataclass(frozen=True)
class PiecewiseSpecification(Specification):
    """The arguments of PiecewiseExponentialPH. `StrataMethod` explains the ways in which it fits strata."""

    prior: ProportionalPrior
    robust: Any = field(default=False, kw_only=True)

    most_strata = MOST_STRATA_WITHOUT_BASELINES

    @property
    def is_robust(self) -> bool:
        return bool(self.robust) or self.cluster is not None

    def weighted(self, y: Outcome) -> Outcome:
        if not isinstance(self.robust, bool | np.bool_):
            raise argument_error("robust", "True or False", self.robust)
        if not self.is_robust:
            return super().weighted(y)
        name = "robust=True" if self.cluster is None else "`cluster`, which implies robust=True,"
        if features := self._features_that_need_baselines():
            raise ValueError(
                f"{name} cannot be combined with {features[0]}, which needs MCMC. Leave out one of the two."
            )
        if features := self._features_that_need_a_chain():
            raise ValueError(
                f"{name} cannot be combined with {features[0]}, since its draws need fixed priors. Leave out one of "
                "the two. For a curved effect, a formula's spline does work, as in bs(age, df=4)."
            )
        return replace(y, weights=as_sampling_weights(y.weights))

    def recording(self, y: Outcome, strata: np.ndarray) -> Recording:
        if is_auto(self.resolution) and self._method(y, strata).ignores_rounding:
            return Recording(0.0)
        return super().recording(y.unweighted if self.is_robust else y, strata)

    def _learn_table(self, X: Any, outcome: Outcome) -> tuple[Design, Rows, Outcome, np.ndarray | None]:
        design, rows, y, _ = super()._learn_table(X, outcome)
        method = self._method(y, rows.strata)
        if len(design.strata) > MOST_STRATA:
            self._refuse_what_needs_baselines(y, len(design.strata), method)
        design = replace(design, has_baselines=method.has_baselines, resamples_strata=method.resamples_strata)
        if not self.is_robust:
            return design, rows, y, None
        shared = shared_weights()
        design = replace(design, is_robust=True, is_weighted=shared.is_weighted if shared else bool(np.ptp(y.weights)))
        if self.cluster is None:
            clusters, noun = rows_as_clusters(rows, y), "rows"
        else:
            clusters, noun = design.read_clusters(X, outcome), "clusters"
            if not design.strata:
                warn_of_matched_groups(clusters, y, "cluster")
        y = replace(y, weights=scaled_to_effective_events(y, clusters))
        if method.resamples_strata:
            clusters = joined_clusters(clusters, rows.strata)
            noun = "strata" if self.cluster is None else "groups of linked clusters and strata"
        check_clusters(design, rows, y, clusters, noun)
        return design, rows, y, clusters

    def _prior_for(self, table: Table) -> ModelPrior:
        method = self._method(table.y, table.rows.strata)
        if not (method.is_partial or self.is_robust or not method.has_baselines):
            return self.prior
        prior = ProfiledPrior(**vars(self.prior), is_partial=method.is_partial, is_conditional=method.is_conditional)
        prior.warn_of_ties(table.y_as_fitted, table.rows.strata)
        return prior

    def _sample(self, resolved: ModelPrior, table: Table, data: TrainingData, runner: Runner) -> Sampled:
        if table.clusters is None:
            return super()._sample(resolved, table, data, runner)
        assert isinstance(resolved, ProfiledPrior)
        if self.cluster is None and data.design.has_baselines:
            warn_of_unclustered_subjects(table.rows_and_subjects)
        draws = bootstrap(resolved, data, table.rows, table.y_as_fitted, table.clusters, runner)
        return Sampled(draws, draws, {})

    def _method(self, y: Outcome, strata: np.ndarray) -> StrataMethod:
        """Return the method for the strata, of which `strata` has each row's index."""
        if self.strata is None or self.background is not None or self.external is not None or is_cure_model(self.cure):
            return StrataMethod()
        return StrataMethod.choose(y, strata, self.prior.baselines[0].is_automatic, self.is_robust)

    def _features_that_need_baselines(self) -> list[str]:
        """Return the arguments in use that work neither in a robust fit nor with more than 200 strata."""
        in_use = {
            "`frailty`": self.frailty is not None,
            "`cure`": is_cure_model(self.cure),
            "`background`": self.background is not None,
            "`external`": self.external is not None,
            "missing='impute'": self.missing == "impute",
        }
        return [name for name, is_used in in_use.items() if is_used]

    def _features_that_need_a_chain(self) -> list[str]:
        """Return the further arguments in use that do not work in a robust fit, because they learn a prior's scale."""
        predictor, scale = self.prior.predictor, self.prior.predictor.coef_scale
        in_use = {
            "`smooth`": predictor.smooth is not None,
            "`time_varying`": predictor.time_varying is not None,
            "`trees`": bool(predictor.trees),
            f"coef_scale={scale!r}": isinstance(scale, Gamma | str) and not is_auto(scale),
        }
        return [name for name, is_used in in_use.items() if is_used]

    def _refuse_what_needs_baselines(self, y: Outcome, n_strata: int, method: StrataMethod) -> None:
        """Raise a ValueError if the fit needs the rates, which so many strata do not store."""
        features = self._features_that_need_baselines()
        if y.in_interval.any():
            features.append("a y of intervals")
        elif not method.is_partial and not is_auto(self.resolution) and self.resolution:
            features.append("a positive `resolution` beside your own priors of the baseline")
        if features:
            raise ValueError(
                f"strata gives {n_strata:,} strata, and more than {MOST_STRATA} cannot be combined with {features[0]}, "
                "which needs each stratum's baseline hazard. Leave that out, and drop or fill in any incomplete rows. "
                "In a cohort, though not for matched sets, you can instead pass the column as `frailty`."
            )
