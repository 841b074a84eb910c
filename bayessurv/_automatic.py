"""The numbers behind each "auto" prior, gathered by the argument that they set.

They were tuned with hard_shapes.py, coefficients.py and accuracy.py in benchmarks/, so rerun `make defaults accuracy`
after a change. The thresholds of resolution="auto" are in `_input/recording`, and those of the warnings in `_checks`.

A piece is a stretch of time on which the hazard is constant, and a level is the hazard's value on a piece. Pieces end
at cuts, which are fixed times, or at jumps, which are random. The crude rate is the number of events over the total
time at risk. Exact ties are events at one time that is taken as exact, not as rounded. A shape is that of a gamma
prior: the larger it is, the narrower the prior about its mean. The strength of the effects is the root mean square of
the rows' log relative risks in a rough Cox fit. Names that start with LEAST and MOST are lower and upper bounds.
"""

from typing import NamedTuple

# ---- mu, alpha, nu and beta0 of JumpHazard, whose hazard is a step function with random jumps ----

# The prior expects this many jumps in the whole follow-up, before any allowance for strong effects or for long
# stretches without events.
JUMPS_IN_FOLLOW_UP = 12
# The shape of the prior of mu, the rate of jumps. Strong effects and exact ties raise it.
JUMP_RATE_SHAPE = 2
# The prior mean of alpha, unless the effects are strong, and also the value of its counterpart in MonotoneAalen,
# which is called a. A jump multiplies the level by a Gamma(alpha, alpha) variable, and so changes it by about a half.
CONCENTRATION = 5
# The shape of the prior of nu, which is one over the mean size of a jump when the hazard may only rise or only fall.
# If a rising hazard has events tied at the last exit time, the shape is multiplied by their number.
TREND_SHAPE = 2
# When the hazard may only rise or only fall, a typical jump is about the level divided by this number.
JUMPS_IN_LEVEL = 4
# The prior mean of the first level is the crude rate up to the k-th event, where k is this number times max(alpha0, 1).
# The first level has the prior Gamma(alpha0, beta0), so a firmer prior takes its mean from more events.
EVENTS_FOR_FIRST_LEVEL = 3
# Exact ties reward a hazard that spikes just before them, which would inflate the learned rate of jumps.
# `TrainingData.spike_power` measures that reward. It is divided by this number, rounded down, and added to the shape of
# the prior of the rate of jumps.
SPIKE_POWER_FOR_UNIT_SHAPE = 50

# ---- jump_times, a list of times called knots. The prior expects equally many jumps from each knot to the next ----

# The first and the sixth event get knots, because a hazard may change very quickly near its start.
EVENTS_AT_FIRST_KNOTS = [1, 6]
# This many further knots lie at evenly spaced quantiles of the event times.
EVEN_KNOTS = 12
# A long stretch without events gets extra knots, so that the hazard can fall steeply there. Its "missing events" are
# those that it would have had at the rate just before it. The stretch after the last event counts as long if more than
# this many events are missing.
LEAST_MISSING_IN_TAIL = 3
# A stretch between two events counts as long if more than this many events are missing, with tied events counted once.
# At most one stretch qualifies: the one with the most missing events, among those after the median event.
LEAST_MISSING_BETWEEN = 30
# The first extra knot lies so near the start of a long stretch that only this fraction of one event is missing before
# it. The distances of the other knots from that start grow geometrically.
MISSING_AT_FIRST_KNOT = 0.01
# One long stretch gets at most this many extra knots.
MOST_KNOTS_WITHOUT_EVENTS = 20

# ---- d of MonotoneAalen, the rate of jumps in each of the step functions (terms) that add up to its hazard ----

# The prior expects this many jumps in the follow-up, divided equally among the terms.
JUMPS_OF_ALL_TERMS = 24
# However many terms there are, each expects at least this many jumps.
LEAST_JUMPS_A_TERM = 4
# However few terms there are, each expects at most this many jumps.
MOST_JUMPS_A_TERM = 8

# ---- a and p of ShotNoiseHazard, whose hazard jumps up at random shocks and decays at the rate a between them ----
# Under a constant prior mean, the hazard at any time has a gamma prior of shape p, and shocks come at the rate a * p.
# The user may add "known shocks", whose times are given.

# The shape of the prior of the decay rate `a`.
DECAY_SHAPE = 4
# This shape replaces DECAY_SHAPE if the excess of events after the known shocks fades faster than the usual prior of
# `a` expects. The prior mean of `a` is then raised to that fast decay rate.
FAST_DECAY_SHAPE = 2
# The prior mean of `a` is at least this number divided by the length of the follow-up.
LEAST_DECAY = 4
# The usual prior mean of `a` is capped where the prior would expect this many shocks in the follow-up. LEAST_DECAY
# overrides the cap.
MOST_SHOCKS = 8
# Within the bounds that LEAST_DECAY and MOST_SHOCKS set, the prior mean of `a` is this number divided by the median
# time to an event.
DECAY_BY_MEDIAN_EVENT = 2
# p is this number divided by max(r, 1 / r), where r is the crude rate of the early events over that of all events. A
# hazard that is far from flat thus gets a wider prior.
SHOCK_SHAPE_FOR_FLAT_HAZARD = 8
# The automatic p is at least this.
LEAST_SHOCK_SHAPE = 0.5
# The automatic p is at most this. If the hazard's prior mean is a Weibull hazard and not a constant, r is ignored, and
# p has this value unless known shocks lower it.
MOST_SHOCK_SHAPE = 2.0
# The number of early events, for the ratio r, is the number of all events divided by this.
PARTS_FOR_EARLY_RATE = 10
# At least this many events count as early.
LEAST_EARLY_EVENTS = 5
# Known shocks affect "auto" only if adding them to a constant hazard raises the log-likelihood by more than this.
# Chance alone does that in about one data set of a hundred.
LEAST_GAIN_OF_KNOWN_SHOCKS = 4.0
# Random shocks decay at the same rate `a` as known shocks, so a fast decay means many random shocks. "auto" then lowers
# p, though not below LEAST_SHOCK_SHAPE, until the prior expects this many in the follow-up.
USUAL_FAST_SHOCKS = 50
# If the prior would still expect more than this many shocks under the fast decay, the prior mean of `a` is lowered.
MOST_FAST_SHOCKS = 500

# ---- intervals and alpha0 of PiecewiseExponentialPH and GammaWearPH: the cuts, and the shape of each rate's prior ----

# The initial number of pieces is this factor times the cube root of the number of events.
PIECES_FOR_CUBE_ROOT = 1.3
# The initial cuts are evenly spaced in a weighted mean of log time and the rank of the event times, each scaled to run
# from 0 to 1. Log time has this weight.
LOG_TIME_WEIGHT = 0.3
# A piece is then split if a further cut gains more than this in log-likelihood. Chance alone gives that gain in about
# one piece of a hundred.
LEAST_GAIN_OF_CUT = 6
# Splitting the first piece needs only this gain, since hazards are often steep at the start, and an error there affects
# the survival at all later times.
LEAST_GAIN_AT_START = 3
# A further cut needs at least this many events on the side that has the higher rate, so that two events close together
# do not earn a cut.
LEAST_EVENTS_BESIDE_CUT = 3
# A stratum whose times were rounded, say to months, cannot tell apart the two sides of a cut inside a month. Only this
# share of such a cut's gain counts.
GAIN_SHARE_INSIDE_ROUNDING_UNIT = 0.2
# With interval-censored times, a cut is dropped if the data say too little about the change of rate there. It needs at
# least this share of the information that exact times would give about the log rate ratio of two pieces that
# each have the average number of events.
LEAST_INFORMATION = 0.07
# There are at most this many cuts.
MOST_CUTS = 200
# The value of alpha0, unless ORDINARY_LOG_RISK lowers it. The prior acts as alpha0 extra events in each piece.
VAGUE_SHAPE = 0.1
# If the strength s of the effects exceeds this value, alpha0 is multiplied by (ORDINARY_LOG_RISK / s)^2.
ORDINARY_LOG_RISK = 1.5
# However strong the effects are, alpha0 is at least this.
LEAST_VAGUE_SHAPE = 0.002

# ---- c of GammaWearPH, and theta, lam and shape of GammaProcessPH, whose cumulative hazards are gamma processes ----

# The precision of the process is called c in GammaWearPH and lam in GammaProcessPH. The larger it is, the fewer times
# are tied. Ties are very unlikely at a precision of UNTIED_PRECISION * subjects * (events + 1), so that product sets
# the scale of the precision's prior.
UNTIED_PRECISION = 100.0
# The shape of the prior of c.
WEAR_SHAPE = 0.5
# The shape of the priors of lam and of theta, which multiplies the mean of GammaProcessPH's process.
PROCESS_SHAPE = 0.25
# The mean of GammaProcessPH's process grows as time to some power, which that estimator calls `shape`. This number is
# the shape of the power's gamma prior.
POWER_SHAPE = 2
# The prior mean of the power is at most this.
MOST_POWER = 20
# With at least this many distinct event times, the power's prior mean is estimated from the spread of their logs. With
# fewer, that mean is one.
LEAST_TIMES_FOR_POWER = 5

# ---- Any baseline hazard, when the covariates' effects are strong ----

# Effects count as strong if their strength exceeds this. Crude rates then weight the time at risk by the rows' relative
# risks.
STRONG_LOG_RISK = 1.0
# Under strong effects, the rows at high risk fail first, so the mean log relative risk of those who fail drifts down
# over time. Too few pieces or jumps would then bias the coefficients. The number needed is this constant times a
# measure of the drift, which `_risk_sets/risk_drift` computes. The constant keeps the piecewise models' coefficients
# within half a standard error of Cox's.
PIECES_FOR_UNIT_DRIFT = 3.0
# Strong effects multiply the usual number of pieces or jumps by at most this.
MOST_FLEXIBILITY = 4.0
# Strong effects add pieces only while there are at least this many events for each piece.
LEAST_EVENTS_A_PIECE = 8

# ---- coef_scale, the width of a coefficient's normal prior, which is widened if it would distort Cox's estimate ----

# With at most this many events for each column, shrinkage predicts better, and no prior is widened.
FEW_EVENTS_A_COLUMN = 5
# With at least this many events for each column, priors are widened in full. Between FEW_EVENTS_A_COLUMN and this
# number, they are widened in part.
MANY_EVENTS_A_COLUMN = 10
# A column's prior is widened only if at least this many events are in rows whose value differs from the column's
# median. The indicator of a rare category with fewer events keeps the ordinary width.
LEAST_EVENTS_OFF_MEDIAN = 3
# A widened prior's standard deviation is sqrt((WIDTH_PER_ESTIMATE * b)^2 + (WIDTH_PER_STANDARD_ERROR * se)^2), where b
# is Cox's estimate and se its standard error, which is inflated if b is correlated with other estimates. With these two
# factors, the prior moves an estimate by about 0.1 standard errors, and narrows its posterior by at most 5%.
WIDTH_PER_ESTIMATE = 4
WIDTH_PER_STANDARD_ERROR = 3

# ---- The prior standard deviations (scales) of effects and of frailties, when they are learned from the data ----


class Scale(NamedTuple):
    """The prior of the learned scales of one kind of effect.

    A column's scale is the prior standard deviation of its effect on the log hazard. A linear effect is measured for a
    change of about one standard deviation in the column. The scale is the product of two random factors: a shared
    factor, which is common to all columns, and a local factor for that column.
    """

    # The shape of the shared factor's gamma prior.
    shape: float
    # The shared factor's prior mean if there is one column. Doubling or halving it changes the results little.
    mean: float
    # With n columns, the prior mean of the shared factor is mean / n^power.
    power: float
    # The square of a local factor has an F distribution with these degrees of freedom. (1, 1) gives a half-Cauchy.
    tails: tuple[float, float]


# The prior for coef_scale="learned".
LEARNED_SCALE = Scale(3, 0.6, 0.4, (4, 3))
# With more columns than rows it has heavier tails, or a few strong effects would be lost among thousands of others.
# benchmarks/genes.py set this.
WIDE_LEARNED_SCALE = Scale(2, 0.6, 0.4, (4, 2))
# The prior for coef_scale="sparse" is the regularised horseshoe of Piironen and Vehtari (2017).
SPARSE_SCALE = Scale(1, 0.5, 0.5, (1, 1))
# The prior for smooth effects has very heavy tails, since one column with a curved effect should not bend the others.
SMOOTH_SCALE = Scale(2, 0.06, 0.3, (1, 2))
# For a time-varying effect, the scale is that of the coefficient's whole change from the first piece to the last.
TIME_SCALE = Scale(2, 0.3, 0.3, (1, 4))
# Under the priors above, each scale is capped smoothly at this value. Without a cap, the heavy tails would let a
# column that separates the rows with events from the others get an effect of any size.
LARGEST_SCALE = 3.0
# The shape and the rate of the gamma prior of frailty_scale, the standard deviation of the groups' log frailties. That
# scale has no unit, so its prior need not depend on the data.
FRAILTY_SCALE = 1, 1

# ---- time_cuts, between which a time-varying effect is constant ----

# The number of pieces is this factor times the fifth root of the number of events, rounded up. That gives three pieces
# for 30 events, five for 300, and six for 1,000.
TIME_PIECES_FOR_FIFTH_ROOT = 1.4
# There are at most this many pieces.
MOST_TIME_PIECES = 10

# ---- trees. These were set with accuracy.py and interactions.py. Halving or doubling any one changes little ----

# The number of trees under trees="auto".
TREES = 40
# The chance that a node splits, at each of the MOST_DEPTH depths of _predictor/trees/tree.pxi, from the root down.
SPLIT_CHANCES = (0.8, 0.5, 0.25, 0.1)
# The sum of the Dirichlet parameters of the columns' chances to be split. A forest tends to use a few times this many
# columns at most.
SPLIT_CONCENTRATION = 10
# The shape and the rate of the gamma prior of the trees' scale, which is the standard deviation of their sum. A shape
# below one puts much of the prior near zero, so that trees cost little where nothing interacts.
TREE_SCALE = 0.5, 0.5
# With time-varying effects, this share of the trees may split on time too, and their scale has this prior.
SHARE_OF_TIMED_TREES = 0.25
TIMED_TREE_SCALE = 0.5, 0.7
# The prior expects this share of those trees' splits to be on time.
SHARE_OF_SPLITS_ON_TIME = 0.3

# ---- What FlexibleHazard leaves out ----

# With fewer events than this, it has only shrunk coefficients.
LEAST_EVENTS_FOR_FLEXIBILITY = 10
# With more covariates than this, or than events, it has no smooth or time-varying effects.
MOST_FLEXIBLE_COLUMNS = 100
# With more covariates than this, or in a wide table, it has no trees either.
MOST_COLUMNS_FOR_TREES = 1500

# ---- background, cure and external. `make lifetimes` checks these ----

# The priors scale to a rough excess hazard, which is constant on this many pieces with equally many events.
PIECES_OF_ROUGH_EXCESS = 5
# With a cured fraction, the last piece of a piecewise constant hazard has at least this share of the events. A last
# piece with fewer could take a rate near zero, and so imitate the cured.
LEAST_SHARE_IN_LAST_PIECE = 0.12
# cure_scale="auto" is widened for correlated covariates if there are at least this many subjects for each.
LEAST_SUBJECTS_TO_WIDEN_CURE = 20
# External counts past the study get this factor times the cube root of their events as their number of pieces.
EXTERNAL_PIECES_FOR_CUBE_ROOT = 1.0
# ShotNoiseHazard scales its decay to the time in which the study has uncured subjects at risk, but to no less than this
# share of the whole follow-up, so that the shocks do not become too many.
LEAST_SHARE_OF_FOLLOW_UP = 0.2
