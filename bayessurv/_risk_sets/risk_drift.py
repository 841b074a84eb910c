"""How much more flexible "auto" makes a baseline when the effects are very strong.

High risks fail first. Under strong effects the order of the events is then nearly that of the risks, and a change of
the baseline over time can hardly be told from a change of the coefficients. A baseline too stiff to follow the true
hazard biases the coefficients, and one that happens to suit it makes their intervals narrower than Cox's.
"""

import numpy as np

from .. import _automatic as auto
from .kernels import RiskSums
from .training import TrainingData


def usual_pieces(n_events: float) -> float:
    return auto.PIECES_FOR_CUBE_ROOT * n_events ** (1 / 3)


def flexibility(data: TrainingData) -> float:
    """Return the factor on the usual number of pieces or jumps, which is one unless the effects are very strong.

    Let the mean log risk of those who fail drift over time with the variance d, and vary at each time with the variance
    v. With K pieces, a steep hazard biases the coefficients by a share of about d / (v K^2). Their relative standard
    error is 1 / sqrt(v events), and K keeps the bias a fraction of that.
    """
    placed, n_events = data.placed, data.y.n_events
    if placed.rough_log_risks is None or not n_events:
        return 1.0
    sets, log_risks = placed.sets, placed.rough_log_risks(placed.rows)
    risks, log_risks = np.exp(log_risks), log_risks - log_risks.min()  # the sums over risk sets take no negative values
    total, weighted = RiskSums(sets).totals_at_risk(np.c_[risks, risks * log_risks])[sets.stop[sets.event_rows] - 1].T
    means, weights = weighted / total.clip(min=risks.min()), sets.event_counts[sets.event_rows]
    drift = np.average((means - np.average(means, weights=weights)) ** 2, weights=weights)
    variance = np.average((log_risks[sets.event_rows] - means) ** 2, weights=weights)
    if not variance > 0:
        return 1.0
    wanted = auto.PIECES_FOR_UNIT_DRIFT * drift**0.5 * (n_events / variance) ** 0.25
    n_pieces = min(wanted, n_events / auto.LEAST_EVENTS_A_PIECE)
    return float(np.clip(n_pieces / usual_pieces(n_events), 1, auto.MOST_FLEXIBILITY))
