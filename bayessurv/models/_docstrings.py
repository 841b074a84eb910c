"""Paragraphs that several estimators' docstrings share. Each replaces a docstring line that reads ``{name}``.

They describe arguments and attributes for the manual. In them T is the last training time, and a `Gamma` is a prior
from `bayessurv.priors`, which lets the model learn a value that a number would fix. A model's baseline hazard is either
constant on fixed pieces of time, or changes at random times, called jumps.
"""

import inspect

_SHARED = {
    "intervals": """
intervals : int, list of float or "auto", default="auto"
    The pieces into which time is cut. The baseline has a separate rate in each piece, in ``posterior_["rates"]``. Give
    the number of pieces, which are then cut at quantiles of the distinct event times, or give the inner cut points.
    Pieces are closed on the right, and the last has no end. "auto" cuts at event times, more closely where the hazard
    is steep.
alpha0, alpha1 : float or "auto", default="auto"
    The shape (`alpha0`) and the inverse scale (`alpha1`) of the gamma prior of the baseline's rate in each piece. That
    prior counts like `alpha0` events in `alpha1` units of time at risk. With "auto" it is vague: `alpha0` is at most
    0.1, and `alpha1` is negligible beside the time at risk in any piece. If you set `alpha0` to 1 or more,
    ``alpha1="auto"`` centres the prior on the crude event rate, which is the number of events for each unit of time at
    risk.
""",
    "jump_times": """
jump_times : {"auto", "uniform", "events"} or list of float, default="auto"
    Where the prior expects the jumps. "uniform" spreads them evenly over time, as in the paper under References. You
    may instead give an increasing list of times, called knots. Equally many jumps are then expected between each two
    neighbouring knots, and none before the first or after the last. The expected total is T multiplied by the rate of
    jumps (`mu` in `JumpHazard`, `d` in `MonotoneAalen`). "events" puts most knots at quantiles of the event times.
    "auto" is "events" if the rate of jumps is left at its default, and otherwise "uniform". So when you tune that rate,
    set "events", or the prior will switch to "uniform".
""",
    "resolution": """
resolution : float or "auto", default="auto"
    The unit to which event times were rounded up: an event recorded at t happened in (t - resolution, t]. If your times
    count completed units, such as age in whole years, add one unit to them first. "auto" is 0 unless at least four
    events share a time. If they do, it is the spacing of the regular grid that the event times lie on or, if there is
    no such grid, the median gap between distinct event times. "auto" also detects a table that mixes several units, or
    whose strata differ in their units. 0 takes times as exact. Many events at one time would then pull the hazard into
    a spike, so any "auto" prior of the hazard's jumps is narrowed to resist such spikes.
""",
    "tail": """
tail : {"auto", "trend", "prior"}, default="auto"
    What the baseline hazard does after the follow-up, or after each stratum's. Nothing before then depends on it.
    "trend" continues the late trend with an uncertain slope, so that the credible band widens with time. "prior" leaves
    the hazard to its prior, which usually keeps it at its last level. "auto" is "trend" if the arguments of the
    baseline's prior are "auto" too, and otherwise "prior". So when you set or tune one of those, set "trend" for a
    forecast. See :doc:`/guide/forecasts`.
""",
    "lifetimes": """
background : LifeTable, column or None, default=None
    A known hazard, such as the population's death rate, that is added to the model's. The model then describes the
    excess hazard, as in relative survival. A :class:`~bayessurv.LifeTable` gives each row's rate at every time, and
    predictions are for all causes. A column of ``X`` gives each row's rate at its own time of event or censoring, for
    each unit of the time in ``y``. That column gets no coefficient, and predictions are net of the background. See
    :doc:`/guide/lifetimes`.
cure : bool, list of columns or str, default=False
    Whether a fraction of the subjects is cured, and has only the `background` hazard. True gives one fraction for all,
    with a uniform prior. A list of columns or a formula lets its log odds be ``cure_intercept + (x - center) @
    cure_coef``, and both are in ``posterior_``. ``coef`` then describes the hazard of the uncured, in which those
    columns keep their coefficients.
cure_scale : float, list of float, dict, Gamma or "auto", default="auto"
    The standard deviation of the normal prior of each entry of ``cure_coef``, as `coef_scale` is for ``coef``. "auto"
    is one over the column's standard deviation, or 2 for a 0/1 column, and more for correlated columns.
external : DataFrame or None, default=None
    Published counts, such as a registry's. Of ``at_risk`` people alive at the time ``start``, ``survivors`` were alive
    at ``stop``, counting all causes of death. The table also needs the columns of ``X`` that the model uses. The counts
    inform the fit, and the follow-up ends at the last ``stop``, but they are no subjects: `score` and `loo` leave them
    out. A `background` must then be a life table.
""",
    "trees": """
trees : int or "auto", default=0
    The number of regression trees, up to 1,000, whose sum is added to the log hazard. "auto" is 40. They find
    interactions and thresholds, and fade where the other effects suffice, since their size
    (``posterior_["tree_scale"]``) is learned. With `time_varying`, a quarter of them may split on the piece of time
    too. They leave out a column whose `coef_scale` is zero, unless all are. No column has a single hazard ratio, and
    ``coef_`` is only a part of its effect. See :doc:`/guide/flexible`.
""",
    "coefficients": """
coef_mean : float, list of float or dict, default=0.0
    The mean of each coefficient's prior. Give one number for all columns, one for each column, or a dict by column in
    which a column left out has 0.
coef_scale : float, list of float, dict, Gamma or {"auto", "learned", "sparse"}, default="auto"
    The standard deviation of each coefficient's normal prior: the smaller, the more the coefficient is shrunk to
    `coef_mean`. "auto" is one over the column's standard deviation, or 2 for a 0/1 column. If there are enough events,
    "auto" is raised for each column whose estimate it would otherwise pull away from that of Cox's model. A list has a
    value for each column, and a dict leaves the columns that it omits at "auto". Zero fixes a coefficient at its mean.
    "learned" lets the data decide how far to shrink, with a heavy-tailed prior that spares a strong effect. "sparse" is
    for many columns of which few matter. Under a `Gamma` prior, one standard deviation is learned for all columns,
    without standardising them (Bayesian ridge). See :doc:`/guide/effects`.
smooth : column, list of columns, "all" or None, default=None
    The columns whose effects may be non-linear, by label or position. "all" is every column with five or more distinct
    values. Each gets a smooth function in addition to its linear term, and that function stays flat unless the data
    bend it. A value outside the training range counts as the nearer end of that range.
time_varying : column, list of columns, "all" or None, default=None
    The columns whose coefficients may change at `time_cuts`. The coefficients in each piece of time are in
    ``posterior_["coef_by_time"]``, with the columns in the order of ``priors_["time_varying"]``. ``coef_`` has the mean
    over the pieces.
time_cuts : int, list of float or "auto", default="auto"
    The pieces of time on which time-varying coefficients are constant. Give the number of pieces, up to 200, which are
    then cut at quantiles of the distinct event times, or give the inner cut points. Pieces are closed on the right.
    "auto" gives two to ten pieces with equally many events.
time_scale : float, Gamma or "auto", default="auto"
    The prior standard deviation of a time-varying coefficient's change from one piece to the next, in the units of the
    coefficient. Under a `Gamma` prior it is learned for each column separately. "auto" learns it too, under a prior
    that is scaled to the column's spread and favours no change, which means proportional hazards.
center : bool or list of float, default=True
    The covariate values at which the hazard equals the baseline. False means zeros, and True the training mean of
    ``X``. That mean leaves out extreme outliers, unless you set the argument that scales the baseline's prior (`beta0`,
    `alpha1`, `q`, `prior_mean` or `theta`, depending on the model).
strata : column, list of columns or None, default=None
    Columns of ``X``, by label or position. Each combination of their values is a stratum, with a separate baseline.
    The baseline's entries in ``posterior_`` then gain an axis for the strata, after the axis of draws, unless
    `GammaWearPH` couples the strata. There may be up to 200 strata (:doc:`/guide/groups`). `PiecewiseExponentialPH`
    takes up to 100,000, such as matched sets, and past 200 has coefficients but no curves (:doc:`/guide/matched`).
frailty : column or None, default=None
    A column of ``X`` whose values are groups, such as centres or subjects. Each group's log hazard gets a normal
    random effect, ``posterior_["frailty"]``. At prediction, a group that is new or missing gets its random effect from
    that normal distribution, anew for each posterior draw.
frailty_scale : float, Gamma or "auto", default="auto"
    The standard deviation of the groups' random effects. "auto" learns it under the prior Gamma(1, 1).
""",
    "sampling": """
formula : str or None, default=None
    The right-hand side of a model formula, such as ``"age + sex * np.log(bili) + C(stage)"``. Columns of ``X`` that it
    does not name are ignored. A formula is Python code, so never take one from an untrusted source. Without a formula,
    every column is a covariate, and text or categories get a coefficient for each level but the first. An argument that
    names columns also takes a coefficient's name. Any other column's name stands for the coefficients of its main
    effect. See :doc:`/guide/formulas`.
missing : {"raise", "impute"}, default="raise"
    What to do about missing covariates. "impute" fits them by multiple imputation that uses the outcome, and the
    intervals include the resulting uncertainty. At prediction, each posterior draw fills in a missing value from the
    row's other columns. Missing outcomes, strata and frailty groups are refused either way. See :doc:`/guide/missing`.
n_draws : int, default=1000
    The number of draws (samples from the posterior) kept from each chain. More draws give less simulation error.
n_warmup : int, default=500
    The number of iterations at the start of each chain that tune the sampler and are then discarded. A chain that has
    settled early skips up to 60% of them.
n_chains : int, default=4
    The number of chains, which are independent runs of the sampler. They start from different values, so that their
    agreement is a check on the fit.
thin : int, default=1
    One iteration in every `thin` is kept as a draw. A larger value takes longer, and makes successive draws less alike.
n_jobs : int or None, default=None
    The number of threads that run the chains, as in joblib. Inside a worker of a parallel search, -1 is that worker's
    share of the cores. It never changes the result.
random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
    An integer gives exactly the same result in every fit on one machine.
verbose : int, default=0
    1 shows a progress bar.
""",
    "coef_": """
coef_ : ndarray
    The posterior mean of the log hazard ratio for one unit of each column. The columns that `strata` and `frailty`
    name have no coefficient, unless `formula` names them too.
time_cuts_ : ndarray
    With `time_varying`: the times at which those coefficients change.
strata_, frailty_groups_ : pandas.Index
    With `strata` or `frailty`: the sorted labels, in the order of ``posterior_``. Several columns give a MultiIndex.
""",
    "cuts_": """
cuts_ : ndarray
    The times at which one piece of the baseline ends and the next begins.
""",
    "attributes": """
coef_names_ : ndarray of str
    The name of each covariate, and so of its coefficient or effect, such as ``age``, ``sex[T.m]`` or ``sex[T.m]:age``.
priors_ : dict
    The value of each argument that the model used, with "auto" replaced by what it chose. An argument stays "auto" if
    no explicit value could reproduce that choice. Passed to ``set_params``, these values give the same model on the
    same data.
acceptance_ : DataFrame
    The sampler proposes changes to the parameters, and accepts or rejects each. This table has the share accepted after
    warm-up, with a row for each kind of change (called a move) and a column for each chain. The share is NaN if the
    move was never tried. See :doc:`/reference/diagnostics`.
unique_times_ : ndarray
    The distinct training times or, for interval-censored data, the positive finite bounds.
n_features_in_ : int
    The number of columns seen in `fit`.
feature_names_in_ : ndarray of str
    The names of the columns seen in `fit`, if ``X`` had names.
""",
}


def fill_docstring(docstring: str | None) -> str | None:
    """Return the docstring without its indentation, and with each ``{name}`` line replaced by its shared paragraph."""
    if docstring is None:
        return None
    text = inspect.cleandoc(docstring)
    for name, paragraph in _SHARED.items():
        text = text.replace(f"\n{{{name}}}\n", paragraph)
    return text
