"""Paragraphs that several estimators' docstrings share, put in where a line reads ``{name}``."""

import inspect

_SHARED = {
    "intervals": """
intervals : int, list of float or "auto", default="auto"
    The number of pieces, cut at quantiles of the distinct event times, or the inner cut points. Pieces
    are closed on the right, and the last has no end. "auto" cuts at event times, more closely where the
    hazard is steep.
alpha0, alpha1 : float or "auto", default="auto"
    Shape and rate of each piece's gamma prior. "auto" is a shape of at most 0.1, and a rate that is worth next
    to no time at risk in any piece. With `alpha0` of 1 or more, it centres the prior on the crude event rate.
""",
    "jump_times": """
jump_times : {"auto", "uniform", "events"} or list of float, default="auto"
    Where jumps fall. "uniform" is the paper's prior. An increasing list of knots expects equally many jumps
    between neighbours, T times the rate of jumps in all, and none outside. "events" makes the knots from the
    event times. "auto" is "events" if the rate of jumps is left at its default, and otherwise "uniform". So
    set "events" when you tune that rate.
""",
    "resolution": """
resolution : float or "auto", default="auto"
    How coarsely event times were recorded: one at t happened in (t - resolution, t]. Add one unit to times in
    completed units. "auto" is 0 unless four events share a time, and then the step of the grid that the event times
    lie on, or else their median gap. It also finds several units in one table, and each stratum's own. 0 takes times as
    exact, and heavy ties then narrow the "auto" priors of jumps.
""",
    "coefficients": """
coef_mean : float, list of float or dict, default=0.0
    The mean of each coefficient's prior: one for all, one for each column, or a dict by column with 0 for the others.
coef_scale : float, list of float, dict, Gamma or {"auto", "learned", "sparse"}, default="auto"
    The standard deviation of each coefficient's normal prior. "auto" starts from one over the column's standard
    deviation, or from 2 for a 0/1 column. Given enough events, it is widened where it would pull away from Cox's model.
    A list has one for each column, and a dict leaves the others at "auto"; zero fixes a
    coefficient at its mean. "learned" finds out how far to shrink, under heavy tails that spare a strong effect.
    "sparse" is for many columns of which few matter. A `Gamma` learns one scale in the columns' own units (Bayesian
    ridge). See :doc:`/effects`.
smooth : column, list of columns, "all" or None, default=None
    By label or position; "all" is each with five or more distinct values. Each gets a smooth function beside its
    linear term, which stays flat unless the data bend it. Outside its training range it counts as at the edge.
time_varying : column, list of columns, "all" or None, default=None
    Each one's coefficient changes at `time_cuts`. Its path is in ``posterior_["coef_by_time"]``, with the columns in
    the order of ``priors_["time_varying"]``, and ``coef_`` has the mean over the pieces.
time_cuts : int, list of float or "auto", default="auto"
    The number of pieces, up to 200, cut at quantiles of the distinct event times, or the inner cut points. Pieces are
    closed on the right. "auto" gives two to ten pieces with equally many events.
time_scale : float, Gamma or "auto", default="auto"
    The standard deviation of a coefficient's steps, in its own units. Under a `Gamma` each column learns its own.
    "auto" does so too, under a prior that is scaled to the column and keeps proportional hazards if the data allow.
center : bool or list of float, default=True
    The row whose hazard the baseline is. False is zero, and True the training mean of ``X``: without wild
    values if "auto" sets the baseline's level, and of all values if you do.
strata : column, list of columns or None, default=None
    Columns of ``X``, by label or position. Each combination of their values, up to 200, has a baseline of its own,
    whose entries in ``posterior_`` gain an axis after the draws. See :doc:`/designs`.
frailty : column or None, default=None
    A column of ``X`` whose values are groups, such as centres or subjects. Each group's log hazard gets a normal
    term, ``posterior_["frailty"]``. At prediction an unseen or missing label gets a new term in each draw.
frailty_scale : float, Gamma or "auto", default="auto"
    The standard deviation of those terms. "auto" is Gamma(1, 1).
""",
    "sampling": """
n_draws : int, default=1000
    Draws kept from each chain.
n_warmup : int, default=500
    Iterations that tune each chain and are then discarded. A chain that has settled early skips up to 60% of them.
n_chains : int, default=4
    Independent chains, which start apart.
thin : int, default=1
    Iterations for each kept draw.
n_jobs : int or None, default=None
    Threads for the chains, as in joblib. Inside a search's worker, -1 is that worker's share of the
    cores. It never changes the result.
random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
    An integer gives the same bits in every fit on one machine.
verbose : int, default=0
    1 shows a progress bar.
""",
    "coef_": """
coef_ : ndarray
    The posterior mean of the log hazard ratios, in the columns' own units. Label columns have none.
coef_names_ : ndarray of str
    Their columns' names.
time_cuts_ : ndarray
    With `time_varying`: the times at which those coefficients change.
strata_, frailty_groups_ : pandas.Index
    With `strata` or `frailty`: the sorted labels, in the order of ``posterior_``. Several columns give a MultiIndex.
""",
    "cuts_": """
cuts_ : ndarray
    The inner cut points.
""",
    "attributes": """
priors_ : dict
    What each argument that the model used resolved to. Passed to ``set_params``, it gives the same model on the
    same data.
acceptance_ : DataFrame
    For each kind of Metropolis move (rows) and each chain (columns), the share accepted after warm-up, or NaN if
    it was never tried. See :doc:`/diagnostics`.
unique_times_ : ndarray
    The distinct training times, or the positive finite bounds of intervals.
n_features_in_ : int
    The number of columns seen in `fit`.
feature_names_in_ : ndarray of str
    Their names, if ``X`` had any.
""",
}


def fill_docstring(docstring: str | None) -> str | None:
    if docstring is None:
        return None
    text = inspect.cleandoc(docstring)
    for name, paragraph in _SHARED.items():
        text = text.replace(f"\n{{{name}}}\n", paragraph)
    return text
