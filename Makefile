PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)
READY := .venv/.ready
NOTEBOOKS = $(wildcard nbs/*.ipynb nbs/*/*.ipynb)
NB ?= $(NOTEBOOKS)
BENCH ?= $(basename $(notdir $(shell grep -l __main__ benchmarks/*.py)))
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: help demo test sweeps lab export run lint docs docs-check bench simulation usps scaling

help:  ## list these commands
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile

.venv-demo/.ready: settings.ini
	$(PYTHON) -m venv .venv-demo
	.venv-demo/$(SCRIPTS)/python -m pip install --quiet -e .
	touch $@

$(READY): settings.ini
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@

demo: .venv-demo/.ready  ## cluster contaminated digits and draw the result
	.venv-demo/$(SCRIPTS)/python -m thddc

PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadgroup

test: $(READY)  ## run every notebook's inline tests, and the quick part of tests/
	$(PYTEST) -m "not sweep"

sweeps: $(READY)  ## run the other tests: over many seeds, real sets, awkward inputs and old releases, and in a browser
	$(PYTEST) -m sweep

lab: $(READY)  ## open the notebooks
	$(BIN)/jupyter lab nbs

export: $(READY)  ## format and clean the notebooks, and write thddc/ from them
	$(BIN)/ruff format --quiet .
	$(BIN)/nbdev-clean
	$(BIN)/nbdev-export

run: $(READY)  ## execute the notebooks NB (all by default) in place, then export
	$(BIN)/jupyter nbconvert --to notebook --execute --inplace --ExecutePreprocessor.store_widget_state=False $(NB)
	$(MAKE) export

lint: $(READY)  ## ruff on all code, mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

nbs/_quarto.yml: _quarto.yml  # nbdev wants a copy beside the notebooks
	cp $< $@

docs: nbs/_quarto.yml  ## build the site into _docs/; a warning from Quarto is an error
	@command -v quarto >/dev/null || { echo "The site needs Quarto. Install it from https://quarto.org/docs/get-started/ and run make docs again."; exit 1; }
	$(MAKE) $(READY)
	$(BIN)/python -m book

docs-check: $(READY)  ## check the built site's links, and its maths and explorers in a browser
	$(BIN)/python -m pytest -q tests/built_site.py

.venv/.bench: $(READY)
	$(BIN)/python -m pip install --quiet -e ".[bench]"
	touch $@

bench: .venv/.bench  ## run the scripts BENCH (all by default), which write the benchmarks' tables; ARGS=--resume continues
	for script in $(filter-out simulation,$(BENCH)); do $(BIN)/python -m benchmarks.$$script $(ARGS) || exit 1; done
	$(if $(filter simulation,$(BENCH)),$(BIN)/python -m benchmarks.simulation)  # it always resumes

simulation: $(READY)  ## fill in what the simulation table lacks; delete the table to start afresh
	$(BIN)/python -m benchmarks.simulation $(ARGS)

usps: $(READY)  ## fill in what the USPS358 table lacks; delete the table to start afresh
	$(BIN)/python -m benchmarks.usps

scaling: $(READY)  ## fit data that outgrows a small Dask cluster
	$(BIN)/python -m benchmarks.scaling
