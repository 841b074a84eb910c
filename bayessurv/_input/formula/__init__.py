"""Model formulas, and the matrix of covariates that a formula makes from the columns of ``X``.

In ``age + sex:np.log(bili)``, the *terms* are ``age`` and ``sex:np.log(bili)``. A term is a product of *parts*, such as
``sex`` and ``np.log(bili)``. (Formulaic calls them factors, but here a factor is categorical, as in R.) The *variables*
are the columns of X that the parts use. Each term gives one or more *covariates*, which each have a coefficient.
Messages to users, who need no such distinction, call a part a term too.

Formulaic parses the formula, supplies its functions, and decides how factors are coded and what the coefficients are
called. The results are kept as plain values, so that a saved model does not depend on formulaic's classes.
"""
