"""The thresholds at which a fit warns of misfit, or of chains that have not converged.

Misfit is a difference between the observed events and the events that the model expects, which are the fitted hazard
summed over the time at risk. It is sought in three places:

- the *gap* between the survival curves that the observed and the expected events give;
- the numbers of observed and expected events in one *stretch* of time;
- the *bias* of the covariates' effects, against Cox's partial likelihood.

To draw a warning, a difference must be both large enough to matter and beyond chance. The values were set with
benchmarks/hard_shapes.py and benchmarks/public_outcomes.py.
"""

# A gap matters if it exceeds LEAST_GAP, in survival probability, plus LEAST_ERRORS standard errors of the observed
# curve.
LEAST_GAP = 0.02
LEAST_ERRORS = 1.5
# A stretch matters if it has too many or too few events by more than this share of all the events.
LEAST_SHARE_OF_EVENTS = 0.1
# A bias matters only if it exceeds this many of Cox's standard errors.
LEAST_BIAS = 1.25
# The bias is measured as one factor on all the coefficients. That factor must also differ from one by more than this.
LEAST_RELATIVE_BIAS = 0.015
# A gap is beyond chance if it exceeds this many standard deviations. The limit is high because the gap is the worst
# over all times.
GAP_BY_CHANCE = 3.2
# A stretch is beyond chance if its observed and expected events differ by more than this many Poisson standard
# deviations. The limit is higher still, because the stretch is the worst over all pairs of a start and an end.
STRETCH_BY_CHANCE = 4.5
# A bias is beyond chance if it exceeds this many standard deviations.
BIAS_BY_CHANCE = 2.8
# A flexible fit follows the data, so it differs less from them by chance than a fixed hazard would. So the tests of the
# gap and of the bias subtract the posterior variance from the sampling variance. For the gap, the result is never less
# than this share of the sampling variance. For the bias with censoring intervals, where the subtraction is not valid,
# this share is used in its place.
LEAST_SHARE_OF_VARIANCE = 0.6
# No bias is reported if the posterior variance of a row's log relative risk is on average this large or larger. The
# prior then sets the effects, as in tables with many columns, and Cox's estimate is no guide.
MOST_RISK_VARIANCE = 0.15
# If there are several strata, one with fewer subjects than this is not checked, since among hundreds of small strata
# some would stand out by chance.
LEAST_SUBJECTS_A_STRATUM = 20
# If more than this share of the subjects at risk fail at one time, the warning may advise resolution="auto", which
# takes tied times as rounded.
HEAVY_TIE_SHARE = 0.1
# Interval-censored events are spread over their intervals by the fitted hazard before they are counted. A wrong hazard
# would then confirm itself. So a factor on that hazard is fitted to the intervals, in each of a few pieces of time. The
# factors are used if a likelihood ratio test that all of them are one gives a p-value below this.
CORRECTION_BY_CHANCE = 0.002

# The chains have not converged if a quantity's R-hat exceeds this value.
MOST_R_HAT = 1.05
# With imputation the draws are divided among twenty chains, not four. The excess of R-hat squared over one then grows
# fivefold for equally good mixing, and centring each chain halves it. This limit matches MOST_R_HAT on that basis.
MOST_R_HAT_WITHIN_IMPUTATIONS = 1.12
# The chains that check one imputation have a fifth of the usual draws, so their R-hat is noisier, and has this limit.
MOST_R_HAT_OF_SHORT_CHAINS = 1.3
# Each quantity also needs this effective sample size, or a twentieth of the number of draws if that is less.
LEAST_ESS = 100
# Where convergence is judged on predictions, a typical row's may have this R-hat. Each chain's trees settle on their
# own approximation of a strong interaction, so values up to 1.4 are usual. On the studies of
# benchmarks/interactions.py, the pooled 95% intervals of shortened chains covered under 90% of the truth from about
# this value on.
MOST_R_HAT_OF_PREDICTIONS = 1.5
