"""One file an estimator: its docstring, its priors and the call to its sampler. Import them from `bayessurv`."""
