"""How much more flexible the default ("auto") prior makes the baseline hazard when the covariates' effects are strong.

A baseline hazard is made more flexible by more pieces of time on which it is constant, or by more jumps.

Rows of high relative risk fail first. Under strong effects the order of the events is then nearly that of the risks,
and a change of the baseline over time can hardly be told from a change of the coefficients. A baseline that is too
stiff to follow the true hazard biases the coefficients. Even if a stiff baseline happens to suit the true hazard, it
makes the coefficients' credible intervals narrower than Cox's confidence intervals.
"""

import numpy as np

from .. import _automatic as auto
from .kernels import RiskSums
from .training import TrainingData


def usual_pieces(n_events: float) -> float:
    """Return the number of pieces of constant hazard, unrounded, that "auto" starts from under ordinary effects."""
    return auto.PIECES_FOR_CUBE_ROOT * n_events ** (1 / 3)


def flexibility(data: TrainingData) -> float:
    """Return the factor by which to multiply the usual number of pieces or jumps. It is one under ordinary effects.

    The log relative risks come from a rough Cox fit, which `data` holds only if the effects are strong. At each event
    time, the log risk of the row that fails has an expected value, given the rows at risk. Let d (`drift`) be the
    variance of that expected value over the events, and v (`variance`) the variance of the actual log risks about it.

    With K pieces, a steep hazard gives the coefficients a relative bias of about d / (v K^2). Their relative standard
    error is 1 / sqrt(v n) for n events, and K is chosen to keep the bias a fraction of that error. The result is K
    divided by `usual_pieces`, within limits.
    """
    # In `with_plausible_times`, each event in a censoring interval has a plausible exact time.
    placed = data.with_plausible_times
    n_events = data.y.n_events
    if placed.rough_log_risks is None or not n_events:
        return 1.0
    sets = placed.sets
    log_risks = placed.rough_log_risks(placed.rows)
    risks = np.exp(log_risks)
    # The sums over risk sets take no negative values, so the log risks are shifted.
    log_risks = log_risks - log_risks.min()
    risk_set_of_event = sets.stop[sets.event_rows] - 1
    total, weighted = RiskSums(sets).totals_at_risk(np.c_[risks, risks * log_risks])[risk_set_of_event].T
    means = weighted / total.clip(min=risks.min())
    weights = sets.event_counts[sets.event_rows]
    drift = np.average((means - np.average(means, weights=weights)) ** 2, weights=weights)
    variance = np.average((log_risks[sets.event_rows] - means) ** 2, weights=weights)
    if not variance > 0:
        return 1.0
    pieces_needed = auto.PIECES_FOR_UNIT_DRIFT * drift**0.5 * (n_events / variance) ** 0.25
    n_pieces = min(pieces_needed, n_events / auto.LEAST_EVENTS_A_PIECE)
    return float(np.clip(n_pieces / usual_pieces(n_events), 1, auto.MOST_FLEXIBILITY))
