"""One file for each estimator, which holds its arguments and builds its prior. Import them from `bayessurv`.

They descend from `SurvivalModel`, and those with proportional hazards through `ProportionalModel`.
"""
