"""The result of fitting a model, and the predictions and summaries that are computed from it.

An estimator stores a `Fit`. The fit's `Curves` give posterior draws of any row's hazard and cumulative hazard. Each
summary, such as a median or a score, is written once and works for any `Curves`.
"""
