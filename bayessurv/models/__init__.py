"""One file for each estimator, which holds its arguments and builds its prior. Import them from `bayessurv`.

All six descend from `SurvivalModel`, and the five with proportional hazards through `ProportionalModel`.
"""
