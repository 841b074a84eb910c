"""The numbers behind each "auto" prior, gathered by argument.

They were set with benchmarks/hard_shapes.py, coefficients.py and accuracy.py: rerun `make defaults accuracy` after a
change. The thresholds of resolution="auto" are in `_input/recording`, and those of the warnings in `_checks`.
"""

from typing import NamedTuple

# mu, alpha, nu and beta0 of JumpHazard
JUMPS_IN_FOLLOW_UP, JUMP_RATE_SHAPE = 12, 2
CONCENTRATION = 5  # the mean of alpha, and MonotoneAalen's a. A jump then changes the level by about a half.
TREND_SHAPE, JUMPS_IN_LEVEL = 2, 4  # with a trend, a jump is about a quarter of the level
EVENTS_FOR_FIRST_LEVEL = 3  # for each unit of its prior's shape
SPIKE_POWER_FOR_UNIT_SHAPE = 50  # exact ties of this `spike_power` add one to the shape of a jump rate's prior

# jump_times
EVENTS_AT_FIRST_KNOTS = [1, 6]  # a hazard may be steep on any scale near its start
EVEN_KNOTS = 12  # with equally many events between them
# A stretch without events gets more knots if the rate before it would give so many: at the end, or between two events.
LEAST_MISSING_IN_TAIL, LEAST_MISSING_BETWEEN = 3, 30
MISSING_AT_FIRST_KNOT, MOST_KNOTS_WITHOUT_EVENTS = 0.01, 20

# d of MonotoneAalen
JUMPS_OF_ALL_TERMS, LEAST_JUMPS_A_TERM, MOST_JUMPS_A_TERM = 24, 4, 8

# a and p of ShotNoiseHazard
DECAY_SHAPE, FAST_DECAY_SHAPE = 4, 2
LEAST_DECAY, MOST_SHOCKS = 4, 8  # the decay in the whole follow-up, and the shocks that a faster one may expect
LEAST_SHOCK_SHAPE, MOST_SHOCK_SHAPE = 0.5, 2.0
SHAPE_FOR_EVEN_RATE = 8  # divided by how many times the early hazard is off the crude rate
PARTS_FOR_EARLY_RATE, LEAST_EARLY_EVENTS = 10, 5  # that hazard is taken from the first tenth of the events
DECAY_BY_MEDIAN_EVENT = 2
LEAST_GAIN_OF_KNOWN_SHOCKS = 4.0  # in log-likelihood, which chance brings about once in a hundred
# Random shocks fade as fast as known ones, and must then be many. "auto" aims at the first number, within the second.
USUAL_FAST_SHOCKS, MOST_FAST_SHOCKS = 50, 500

# intervals and alpha0 of the models with pieces
PIECES_FOR_CUBE_ROOT = 1.3  # of the number of events
LOG_TIME_WEIGHT = 0.3  # in the spacing of cuts, against the rank of the event times
LEAST_GAIN_OF_CUT = 6  # in log-likelihood. Chance gives that in about one piece of a hundred.
LEAST_GAIN_AT_START = 3  # where hazards are often steep, and an error stays in all later survival
LEAST_EVENTS_BESIDE_CUT = 3  # on its busier side, so that one close pair of times earns no cut
WORTH_INSIDE_UNIT = 0.2  # the share of its gain that counts for a cut that some stratum cannot discern
LEAST_INFORMATION = 0.07  # of a cut among censoring intervals, as a share of what exact times would give
MOST_CUTS = 200
VAGUE_SHAPE, LEAST_VAGUE_SHAPE, ORDINARY_LOG_RISK = 0.1, 0.002, 1.5

# c of GammaWearPH, and theta, lam and shape of GammaProcessPH
UNTIED_PRECISION = 100.0  # times the subjects times the events
WEAR_SHAPE, PROCESS_SHAPE, POWER_SHAPE, MOST_POWER = 0.5, 0.25, 2, 20
LEAST_TIMES_FOR_POWER = 5  # distinct ones, whose spread sets the mean of the power

# Any baseline under strong effects
STRONG_LOG_RISK = 1.0  # as a root mean square over the rows. Beyond it, crude rates allow for the rows' risks.
PIECES_FOR_UNIT_DRIFT = 3.0  # keeps the piecewise models within half a standard error of Cox
MOST_FLEXIBILITY, LEAST_EVENTS_A_PIECE = 4.0, 8

# coef_scale. With few events for each column, shrinkage predicts better and no prior is widened. With many, all may be.
FEW_EVENTS_A_COLUMN, MANY_EVENTS_A_COLUMN = 5, 10
LEAST_EVENTS_OFF_MEDIAN = 3  # a rare category with fewer events keeps the ordinary width
# With these factors a widened prior moves an estimate by about 0.1 standard errors, and narrows it by at most 5%.
TIMES_ESTIMATE, TIMES_ERROR = 4, 3


class Scale(NamedTuple):
    """The prior of learned scales, in log hazard for one spread of a column. Twice or half the mean changes little."""

    shape: float  # of the gamma prior of the factor that all columns share
    mean: float
    power: float  # the mean is divided by the number of columns to this power
    tails: tuple[float, float]  # the degrees of freedom of each column's own factor


LEARNED_SCALE = Scale(3, 0.6, 0.4, (4, 3))
SPARSE_SCALE = Scale(1, 0.5, 0.5, (1, 1))  # the regularised horseshoe of Piironen and Vehtari (2017)
SMOOTH_SCALE = Scale(2, 0.06, 0.3, (1, 2))  # very heavy tails, since one column that bends should not bend the others
TIME_SCALE = Scale(2, 0.3, 0.3, (1, 4))  # of the change from the first piece to the last
LARGEST_SCALE = 3.0  # under heavy tails alone, a column that separates the rows would get any effect at all
FRAILTY_SCALE = 1, 1  # the shape and the rate. A scale on the log hazard has no unit.

# time_cuts: three pieces for 30 events, five for 300, and six for 1,000
TIME_PIECES_FOR_FIFTH_ROOT, MOST_TIME_PIECES = 1.4, 10
