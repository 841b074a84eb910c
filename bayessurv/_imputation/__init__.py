"""Multiple imputation of the training table's missing covariates, for ``missing="impute"``.

An *imputation* is a copy of the table with a plausible value in place of each missing one. The model is sampled once
for each imputation, and the draws are pooled (pooling.py).

The imputations come from a Gibbs sampler (gibbs.py), after Bartlett, Seaman, White and Carpenter (2015). It draws a
missing value in proportion to the product of two probabilities:

- that of the value given the row's other columns, under a regression (column_model.py or linear_model.py), and
- that of the row's outcome given the value, under a quick stand-in for the user's model (hazard_model.py).

The second probability is computed with the user's formula. So an interaction or a strong effect is not weakened, as it
would be by a regression that merely had the outcome among its predictors.

Rows to predict have no outcome, and are completed by `_input/donors.py`.
"""
