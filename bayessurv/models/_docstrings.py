"""Paragraphs that several estimators' docstrings share, put in where a line reads ``{name}``."""

import inspect

_SHARED = {
    "intervals": """
intervals : int, list of float or "auto", default="auto"
    The number of pieces, cut at quantiles of the distinct event times, or the inner cut points. Pieces
    are closed on the right, and the last has no end. "auto" is 1.3 times the cube root of the number of
    events, and at most the number of distinct event times.
alpha0, alpha1 : float or "auto", default="auto"
    Shape and rate of each piece's gamma prior. "auto" is a shape of 0.1, and the rate that centres the
    prior on the crude event rate.
""",
    "coefficients": """
coef_scale : float, Gamma or "auto", default="auto"
    The standard deviation of each coefficient's normal prior. "auto" is one over the column's standard
    deviation. A `Gamma` learns one shared scale (Bayesian ridge), which suits standardised columns.
center : bool, default=True
    Whether the baseline is the hazard at the training mean of ``X``, rather than at zero.
""",
    "sampling": """
n_draws : int, default=1000
    Draws kept from each chain.
n_warmup : int, default=500
    Iterations that tune each chain and are then discarded.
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
coef_ : ndarray of shape (n_features,)
    The posterior mean of the log hazard ratios, in the columns' own units.
""",
    "cuts_": """
cuts_ : ndarray
    The inner cut points.
""",
    "attributes": """
priors_ : dict
    What each argument that the model used resolved to.
acceptance_ : DataFrame
    For each kind of Metropolis move (rows) and each chain (columns), the share accepted after warm-up, or NaN if
    it was never tried. See :doc:`/diagnostics`.
unique_times_ : ndarray
    The distinct training times.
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
