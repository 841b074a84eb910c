# Every target sets up what it needs, in .venv, and redoes only what has changed.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
KERNELS := $(shell find bayessurv -name '*.pyx' -o -name '*.pxi' -o -name '*.pxd' -o -name '*.h')
BUILT := $(VENV)/.built
REFERENCE := ../shared/reference
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal

# The extras and dependency groups of pyproject.toml that each kind of work needs.
NEEDS_test := arviz dask test
NEEDS_lint := lint
NEEDS_doc := doc
NEEDS_bench := bench
NEEDS_lifelines := lifelines
NEEDS_dist := dist

.PHONY: demo build test test-studies lint reference doc tutorial bench calibrate formulas accuracy forecasts lifetimes weights defaults against break-moves sanitize test-oldest dist clean

demo: build
	$(BIN)/python -m bayessurv select examples/data/pbc.csv --time time --event status --event-value 2 --out output/pbc --quick
	$(BIN)/python examples/compare_models.py

build: $(BUILT)

test: $(VENV)/.needs-test build
	$(PYTEST) -m 'not study'

test-studies: $(VENV)/.needs-test build
	$(PYTEST) -m study

lint: $(VENV)/.needs-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter-out %.h,$(KERNELS))
	$(BIN)/mypy

reference: build
	$(BIN)/python $(REFERENCE)/check.py
	$(BIN)/python $(REFERENCE)/check.py --cases $(REFERENCE)/design_cases.json
	$(BIN)/python $(REFERENCE)/check.py --cases $(REFERENCE)/lifetime_cases.json
	$(BIN)/python benchmarks/appraisal.py $(REFERENCE)/cetuximab
	$(BIN)/python $(REFERENCE)/hard_tables.py

doc: $(VENV)/.needs-doc build
	$(BIN)/python -m sphinx -W --keep-going -q -b html doc doc/_build/html
	@echo "The manual is at doc/_build/html/index.html"

# Redraws the figures of the README, the tutorial and the guide.
tutorial: build
	$(BIN)/python tools/draw_figures.py

# PyMC needs other versions of NumPy and ArviZ, so it gets a separate environment.
bench: build
	$(MAKE) VENV=.venv-bench .venv-bench/.needs-bench build
	.venv-bench/bin/python benchmarks/speed.py
	.venv-bench/bin/python benchmarks/features.py
	$(BIN)/python benchmarks/coupling.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/selection.py --full

calibrate: build
	$(BIN)/python benchmarks/calibration.py
	$(BIN)/python benchmarks/band_coverage.py
	$(BIN)/python benchmarks/trend_p_values.py

# The second script needs Rscript, with R's package survival.
formulas: build
	$(BIN)/python benchmarks/missing_values.py
	$(BIN)/python benchmarks/formulas.py

# Lifelines needs an older pandas, so it gets a separate environment too. The group "r" needs Rscript.
accuracy: build
	$(BIN)/python benchmarks/interactions.py
	$(MAKE) VENV=.venv-lifelines .venv-lifelines/.needs-lifelines build
	.venv-lifelines/bin/python benchmarks/genes.py
	.venv-lifelines/bin/python benchmarks/genes.py --growth
	for group in python larger further r; do .venv-lifelines/bin/python benchmarks/accuracy.py --group $$group || exit; done

# This needs Rscript too, with R's packages survival and flexsurv.
forecasts:
	$(MAKE) VENV=.venv-lifelines .venv-lifelines/.needs-lifelines build
	.venv-lifelines/bin/python benchmarks/forecasts.py

# The last script needs Rscript, with R's packages rstpm2 and flexsurv.
lifetimes: build
	$(MAKE) VENV=.venv-bench .venv-bench/.needs-bench build
	.venv-bench/bin/python benchmarks/lifetimes.py
	$(BIN)/python benchmarks/cured_fractions.py
	$(BIN)/python benchmarks/appraisal.py $(REFERENCE)/cetuximab
	$(BIN)/python benchmarks/registry.py

# The first script needs Rscript, with R's package survival.
weights: build
	$(BIN)/python benchmarks/weights.py
	$(BIN)/python benchmarks/small_strata.py

defaults: build
	$(BIN)/python benchmarks/hard_shapes.py
	$(BIN)/python benchmarks/coarse_times.py
	$(BIN)/python benchmarks/coefficients.py
	$(MAKE) VENV=.venv-lifelines .venv-lifelines/.needs-lifelines build
	.venv-lifelines/bin/python benchmarks/public_outcomes.py

against: build
	$(BIN)/python benchmarks/against_commit.py $(or $(COMMIT),HEAD)

break-moves: $(VENV)/.needs-test
	$(BIN)/python tools/break_moves.py

sanitize: $(VENV)/.needs-test
	sh tools/test_copy.sh sanitize $(abspath $(BIN)/python)

# pyparsing is held back, because its later versions warn about calls that the oldest Matplotlib makes.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	$(PYTHON) tools/requirements.py --oldest $(NEEDS_test) > .venv-oldest/requirements.txt
	.venv-oldest/bin/python -m pip install -q -r .venv-oldest/requirements.txt 'pyparsing<3.3'
	sh tools/test_copy.sh oldest $(abspath .venv-oldest/bin/python)

# Without flags, `build` makes the sdist and then the wheel from that sdist.
dist: $(VENV)/.needs-dist
	rm -rf dist *.egg-info
	$(BIN)/python -m build

clean:
	rm -rf build dist output doc/_build doc/auto_examples doc/generated *.egg-info .venv*/.built
	find bayessurv -name '*.so' -delete

$(VENV)/pyvenv.cfg:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bayessurv needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.needs-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python tools/requirements.py $(NEEDS_$*) > $@.txt
	$(BIN)/python -m pip install -q -r $@.txt
	touch $@

$(BUILT): setup.py $(KERNELS) $(VENV)/.needs-build
	$(BIN)/python setup.py -q build_ext --inplace
	$(BIN)/python -c 'import os, sysconfig; print(os.getcwd(), file=open(sysconfig.get_path("purelib") + "/bayessurv.pth", "w"))'
	touch $@

.PRECIOUS: $(VENV)/.needs-%
.NOTPARALLEL:
