"""The models that `select` tries by default."""

from typing import Any

from sklearn.model_selection import GridSearchCV

from .._input.frames import as_dataframe
from .._predictor.wide import is_wide
from .._validation.censoring import has_censoring_weights
from ..metrics import neg_integrated_brier_scorer
from ..models._aalen import MonotoneAalen
from ..models._flexible import FlexibleHazard
from ..models._gamma_process import GammaProcessPH
from ..models._gamma_wear import GammaWearPH
from ..models._jump import JumpHazard
from ..models._piecewise import PiecewiseExponentialPH
from ..models._shot_noise import ShotNoiseHazard
from ._references import for_each_cause
from ._splitter import EventStratifiedKFold
from ._study import Study

# The grids lie on both sides of the default priors. `mu` is a rate, so its grid is given as numbers of jumps in the
# follow-up. `alpha` and `c` have no unit.
_JUMPS_IN_FOLLOW_UP = (4, 24)
_ALPHAS = [2, 8, 30]
_PRECISIONS = [10, 100, 1000, 10_000]
# A search has this many folds within each training fold.
_INNER_FOLDS = 3
# FlexibleHazard keeps its defaults for these arguments, since its chains are short already.
_CHAIN_LENGTHS = ("n_draws", "n_warmup")


def default_candidates(study: Study, *, tuned: bool = True, **arguments: Any) -> dict[str, Any]:
    """Return each model that can fit the study with its default priors and then, if `tuned`, the searches.

    All models impute missing values, and get the further `arguments`, such as `formula`.
    """
    arguments |= {"missing": "impute"}
    models = [JumpHazard(**arguments), PiecewiseExponentialPH(**arguments), ShotNoiseHazard(**arguments)]
    # The additive model has a step function for each column, and would take hours on a table of genes.
    uses_all_columns = study.X is not None and arguments.get("formula") in (None, ".")
    if not (arguments.keys() & {"strata", "frailty"} or (uses_all_columns and is_wide(*as_dataframe(study.X).shape))):
        # By default this model allows only effects that raise the hazard.
        models.append(MonotoneAalen(monotonic_cst=0, **arguments))
    # Without jump_times="events", a number for mu would spread the jumps evenly, wherever the events are.
    rates = [float(f"{n_jumps / study.outcome.time.max():.3g}") for n_jumps in _JUMPS_IN_FOLLOW_UP]
    grids: list[tuple[Any, dict]] = [(JumpHazard(jump_times="events", **arguments), {"mu": rates, "alpha": _ALPHAS})]
    if not study.outcome.in_interval.any():
        models += [GammaWearPH(**arguments), GammaProcessPH(**arguments)]
        grids.append((GammaWearPH(**arguments), {"c": _PRECISIONS}))
    # Of the models that are about as good as the best, `select` takes the first. So the hardest to explain comes last.
    models.append(FlexibleHazard(**{name: value for name, value in arguments.items() if name not in _CHAIN_LENGTHS}))
    candidates = {type(model).__name__: for_each_cause(model, study) for model in models}
    if tuned:
        candidates |= {f"{type(model).__name__} (tuned)": _search(model, grid, study) for model, grid in grids}
    return candidates


def _search(model: Any, grid: dict, study: Study) -> GridSearchCV:
    """Return a search over the grid, by the score by which `select` ranks the candidates."""
    prefix = "estimator__" if study.causes else ""
    return GridSearchCV(
        for_each_cause(model, study),
        {prefix + name: values for name, values in grid.items()},
        scoring=neg_integrated_brier_scorer if has_censoring_weights(study.outcome) else None,
        cv=EventStratifiedKFold(_INNER_FOLDS, shuffle=True),
        error_score="raise",
    )
