"""When a fit warns of misfit or of unconverged chains. benchmarks/hard_shapes.py and public_outcomes.py set them."""

# A misfit must be large enough to matter in one of three ways,
LEAST_GAP, LEAST_ERRORS = 0.02, 1.5  # between survival curves: this much plus so many standard errors
LEAST_SHARE_OF_EVENTS = 0.1  # too many or too few in one stretch of time
LEAST_BIAS, LEAST_RELATIVE_BIAS = 1.25, 0.015  # of the effects: in standard errors, and as a share of them
# and beyond chance by so many standard deviations. The gap is the worst of many, and the stretch of very many.
GAP_BY_CHANCE, STRETCH_BY_CHANCE, BIAS_BY_CHANCE = 3.2, 4.5, 2.8
LEAST_SHARE_OF_VARIANCE = 0.6  # that is left to chance, however closely the fit follows the data
MOST_RISK_VARIANCE = 0.15  # of a log risk. Beyond, as in wide tables, the prior sets the effects and Cox is no guide.
LEAST_SUBJECTS_A_STRATUM = 20  # among hundreds of smaller ones, some would stand out by chance
HEAVY_TIE_SHARE = 0.1  # of those at risk who fail at one time, from which the advice names the resolution
CORRECTION_BY_CHANCE = 0.002  # the p-value below which censoring intervals overrule the model's spread of their events

MOST_R_HAT = 1.05
LEAST_ESS = 100  # or a twentieth of the draws, if that is less
