"""The numbers behind each "auto" prior, gathered by the argument that they set.

They were tuned with hard_shapes.py, coefficients.py and accuracy.py in benchmarks/, so rerun `make defaults accuracy`
after a change. The thresholds of resolution="auto" are in `_input/recording`, and those of the warnings in `_checks`.

A piece is a stretch of time between two cuts or jumps, and a level is the hazard's value on a piece. The crude rate is
the number of events over the total time at risk. A shape is that of a gamma prior: the larger it is, the narrower the
prior. Names that start with LEAST and MOST are lower and upper bounds.
"""

from typing import NamedTuple

# ---- mu, alpha, nu and beta0 of JumpHazard, whose hazard is a step function with random jumps ----

# The prior expects this many jumps in the whole follow-up, before any allowance for strong effects or for long
# stretches without events.
JUMPS_IN_FOLLOW_UP = 12
# This is the shape of the prior of mu, the rate of jumps.
JUMP_RATE_SHAPE = 2
# This is the prior mean of alpha, and the value of MonotoneAalen's a. A jump multiplies the level by a Gamma(alpha,
# alpha) variable, and so changes it by about a half.
CONCENTRATION = 5
# This is the shape of the prior of nu, which sets the size of the jumps of a hazard that only rises or only falls.
TREND_SHAPE = 2
# This many jumps of such a hazard add up to about its level, so one jump is about a quarter of the level.
JUMPS_IN_LEVEL = 4
# The prior mean of the first level is the crude rate up to an early event. This many events are used for each unit of
# that prior's shape.
EVENTS_FOR_FIRST_LEVEL = 3
# Exact ties reward a hazard that spikes just before them, and `TrainingData.spike_power` measures how much. Each
# multiple of this number in that measure adds one to the shape of a jump rate's prior.
SPIKE_POWER_FOR_UNIT_SHAPE = 50

# ---- jump_times, a list of knots: times between each neighbouring pair of which equally many jumps are expected ----

# The events of these ranks get knots, because a hazard may be steep on any scale near its start.
EVENTS_AT_FIRST_KNOTS = [1, 6]
# This many further knots have equally many events between them.
EVEN_KNOTS = 12
# A long stretch without events gets more knots. Its missing events are those that the rate just before it would have
# given. The stretch after the last event needs more than this many missing events.
LEAST_MISSING_IN_TAIL = 3
# A stretch between two events needs more than this many missing events.
LEAST_MISSING_BETWEEN = 30
# The first knot of such a stretch lies where this many events are missing. The others follow geometrically.
MISSING_AT_FIRST_KNOT = 0.01
# One stretch without events gets at most this many knots.
MOST_KNOTS_WITHOUT_EVENTS = 20

# ---- d of MonotoneAalen, the rate of jumps in each term of its additive hazard ----

# The terms together expect this many jumps in the follow-up, shared equally.
JUMPS_OF_ALL_TERMS = 24
# One term's share is raised to at least this many jumps.
LEAST_JUMPS_A_TERM = 4
# One term's share is limited to this many jumps.
MOST_JUMPS_A_TERM = 8

# ---- a and p of ShotNoiseHazard, whose hazard jumps up at random shocks and decays at the rate a between them ----
# Under a constant prior mean, the hazard at any time has a gamma prior of shape p, and shocks come at the rate a p.

# This is the shape of the prior of a.
DECAY_SHAPE = 4
# The prior of a has this shape instead if the shocks at times that the user gave (known shocks) call for a fast decay.
FAST_DECAY_SHAPE = 2
# The prior mean of a, times the length of the follow-up, is at least this.
LEAST_DECAY = 4
# A faster decay is chosen only as far as the prior then expects at most this many shocks in the follow-up.
MOST_SHOCKS = 8
# Within the bounds that LEAST_DECAY and MOST_SHOCKS set, the prior mean of a is this number over the median time to an
# event.
DECAY_BY_MEDIAN_EVENT = 2
# p is this number, divided by the factor by which the early hazard is above or below the crude rate.
SHOCK_SHAPE_FOR_FLAT_HAZARD = 8
# The value of p from SHOCK_SHAPE_FOR_FLAT_HAZARD is raised to at least this.
LEAST_SHOCK_SHAPE = 0.5
# The value of p from SHOCK_SHAPE_FOR_FLAT_HAZARD is limited to this. Under a Weibull prior mean, p starts from it.
MOST_SHOCK_SHAPE = 2.0
# The early hazard is the crude rate in the first of this many equal parts of the events.
PARTS_FOR_EARLY_RATE = 10
# The early hazard rests on at least this many events.
LEAST_EARLY_EVENTS = 5
# Known shocks affect "auto" only if they raise the log-likelihood of a constant hazard by more than this. Chance alone
# does that about once in a hundred.
LEAST_GAIN_OF_KNOWN_SHOCKS = 4.0
# Random shocks decay as fast as known ones, so a fast decay needs many of them. "auto" lowers p to aim at this many.
USUAL_FAST_SHOCKS = 50
# "auto" slows that fast decay if the prior would expect more than this many shocks.
MOST_FAST_SHOCKS = 500

# ---- intervals and alpha0 of PiecewiseExponentialPH and GammaWearPH: the cuts, and the shape of each rate's prior ----

# The initial number of pieces is this factor times the cube root of the number of events.
PIECES_FOR_CUBE_ROOT = 1.3
# The initial cuts are evenly spaced in a blend of log time and the rank of the event times. Log time has this weight.
LOG_TIME_WEIGHT = 0.3
# A piece is then split if a further cut gains more than this in log-likelihood. Chance alone gives that gain in about
# one piece of a hundred.
LEAST_GAIN_OF_CUT = 6
# The first piece needs only this gain, since hazards are often steep there, and an error stays in all later survival.
LEAST_GAIN_AT_START = 3
# A further cut needs this many events on its side with the higher rate, so that one close pair of times earns no cut.
LEAST_EVENTS_BESIDE_CUT = 3
# Only this share of the gain counts if a cut falls inside one unit of some stratum's rounded times, since that stratum
# cannot tell the two sides of the cut apart.
GAIN_SHARE_INSIDE_ROUNDING_UNIT = 0.2
# With censoring intervals, a cut stays only if the data have this share of the information about it that exact times
# would give.
LEAST_INFORMATION = 0.07
# There are at most this many cuts.
MOST_CUTS = 200
# This is alpha0 under ordinary effects. The prior acts as that many extra events in each piece.
VAGUE_SHAPE = 0.1
# If the root mean square of the rows' log relative risks exceeds this, alpha0 is divided by the square of their ratio.
ORDINARY_LOG_RISK = 1.5
# That division never takes alpha0 below this.
LEAST_VAGUE_SHAPE = 0.002

# ---- c of GammaWearPH, and theta, lam and shape of GammaProcessPH, whose cumulative hazards are gamma processes ----

# The precision of the process is c or lam. At this factor times the number of subjects times the number of events, ties
# would be very unlikely. That product sets the scale of the precision's prior.
UNTIED_PRECISION = 100.0
# This is the shape of the prior of c.
WEAR_SHAPE = 0.5
# This is the shape of the priors of theta and lam.
PROCESS_SHAPE = 0.25
# The mean of GammaProcessPH's process grows as a power of time, which is its argument `shape`. The power's gamma prior
# has this shape.
POWER_SHAPE = 2
# The prior mean of the power is at most this.
MOST_POWER = 20
# The spread of the log event times sets that mean if there are at least this many distinct event times.
LEAST_TIMES_FOR_POWER = 5

# ---- Any baseline hazard, when the covariates' effects are strong ----

# Effects are strong if the root mean square of the rows' log relative risks exceeds this. Crude rates then weight the
# time at risk by the rows' relative risks.
STRONG_LOG_RISK = 1.0
# The mean log relative risk of those who fail then drifts over time, which calls for more pieces or jumps. This factor
# on their number, in `_risk_sets/risk_drift`, keeps the piecewise models within half a standard error of Cox's model.
PIECES_FOR_UNIT_DRIFT = 3.0
# Strong effects multiply the usual number of pieces or jumps by at most this.
MOST_FLEXIBILITY = 4.0
# Strong effects add pieces only while each has this many events on average.
LEAST_EVENTS_A_PIECE = 8

# ---- coef_scale, the width of a coefficient's normal prior, which is widened if it would distort Cox's estimate ----

# With at most this many events for each column, shrinkage predicts better, and no prior is widened.
FEW_EVENTS_A_COLUMN = 5
# With at least this many events for each column, all priors may be widened in full.
MANY_EVENTS_A_COLUMN = 10
# Widening needs this many events in rows whose value is not the column's median. A rare level of a factor with fewer
# events keeps the ordinary width.
LEAST_EVENTS_OFF_MEDIAN = 3
# A widened prior's standard deviation combines a multiple of Cox's estimate with a multiple of its standard error. With
# the next two factors, the prior moves an estimate by about 0.1 standard errors, and narrows its posterior by at most
# 5%. This is the factor on the estimate.
WIDTH_PER_ESTIMATE = 4
# This is the factor on the standard error.
WIDTH_PER_STANDARD_ERROR = 3

# ---- The learned scales of effects and of frailties ----


class Scale(NamedTuple):
    """The prior of the learned scales of one kind of effect.

    A column's scale is the prior standard deviation of its effect, in log hazard for one spread of the column. The
    scale is the product of a factor that all columns share and a local factor for the column.
    """

    # This is the shape of the shared factor's gamma prior.
    shape: float
    # This is the shared factor's prior mean if there is one column. Doubling or halving it changes little.
    mean: float
    # The mean is divided by the number of columns to this power.
    power: float
    # The square of a local factor has an F distribution with these degrees of freedom. (1, 1) gives a half-Cauchy.
    tails: tuple[float, float]


# This is the prior for coef_scale="learned".
LEARNED_SCALE = Scale(3, 0.6, 0.4, (4, 3))
# The prior for coef_scale="sparse" is the regularised horseshoe of Piironen and Vehtari (2017).
SPARSE_SCALE = Scale(1, 0.5, 0.5, (1, 1))
# The prior for smooth effects has very heavy tails, since one column with a curved effect should not bend the others.
SMOOTH_SCALE = Scale(2, 0.06, 0.3, (1, 2))
# The prior for time-varying effects describes the change from the first piece to the last.
TIME_SCALE = Scale(2, 0.3, 0.3, (1, 4))
# Those scales are capped smoothly at this value. Under heavy tails alone, a column that separates the rows with events
# from the others could get an effect of any size.
LARGEST_SCALE = 3.0
# These are the shape and the rate of the gamma prior of frailty_scale. A scale on the log hazard has no unit, so they
# need not depend on the data.
FRAILTY_SCALE = 1, 1

# ---- time_cuts, between which a time-varying effect is constant ----

# The number of pieces is this factor times the fifth root of the number of events, rounded up. That gives three pieces
# for 30 events, five for 300, and six for 1,000.
TIME_PIECES_FOR_FIFTH_ROOT = 1.4
# There are at most this many pieces.
MOST_TIME_PIECES = 10
