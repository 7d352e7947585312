PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)
READY := .venv/.ready
NOTEBOOKS = $(wildcard nbs/*.ipynb nbs/*/*.ipynb)
NB ?= $(NOTEBOOKS)
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: help demo test lab export run lint docs docs-check bench simulation usps scaling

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

test: $(READY)  ## run every notebook's inline tests, and tests/
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadgroup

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

docs: nbs/_quarto.yml  ## build the site into _docs/
	@command -v quarto >/dev/null || { echo "The site needs Quarto. Install it from https://quarto.org/docs/get-started/ and run make docs again."; exit 1; }
	$(MAKE) $(READY)
	$(BIN)/nbdev-docs
	$(BIN)/python -c "from thddc._plot.site import pin_scripts; pin_scripts('_docs')"

docs-check: $(READY) nbs/_quarto.yml  ## process the pages as nbdev does and check their links, without Quarto
	$(BIN)/python -c "from nbdev.serve import proc_nbs; proc_nbs(n_workers=0, force=True)"
	$(BIN)/smalldocs check _proc >_proc/.report 2>&1 || true  # it also lists the Quarto options that it ignores
	grep "page(s);" _proc/.report
	! grep -v -e "is not read by smalldocs" -e "html-math-method is ignored" -e "grid is ignored" -e "key bibliography" -e "page(s);" _proc/.report

bench: $(READY)  ## measure accuracy, the defaults and speed afresh; ARGS=--resume continues a run
	$(BIN)/python -m benchmarks.fields $(ARGS)
	$(BIN)/python -m benchmarks.verdicts $(ARGS)
	$(BIN)/python -m benchmarks.labels $(ARGS)
	$(BIN)/python -m benchmarks.cells $(ARGS)
	$(BIN)/python -m benchmarks.panel $(ARGS)
	$(BIN)/python -m benchmarks.speed

simulation: $(READY)  ## fill in what the simulation table lacks; delete the table to start afresh
	$(BIN)/python -m benchmarks.simulation $(ARGS)

usps: $(READY)  ## fill in what the USPS358 table lacks; delete the table to start afresh
	$(BIN)/python -m benchmarks.usps

scaling: $(READY)  ## fit data that outgrows a small Dask cluster
	$(BIN)/python -m benchmarks.scaling
