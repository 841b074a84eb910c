"""The estimators, one in each file. Import them from `bayessurv`.

An estimator holds its arguments and builds a prior from them. All but `CompetingRisks` descend from `SurvivalModel`,
and those with proportional hazards do so through `ProportionalModel`.
"""
