"""Judging a model's predictions against observed outcomes: the Brier score, the AUC, concordance and calibration.

The public functions are in `metrics` and `inspection`. The model may be one of scikit-survival's too.
"""
