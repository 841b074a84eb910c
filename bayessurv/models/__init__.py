"""One file an estimator: its docstring, its priors and which baseline it uses. Import them from `bayessurv`.

They have one line of descent: SampledEstimator, Model, BayesianSurvivalModel, ProportionalModel, PiecesModel.
"""
