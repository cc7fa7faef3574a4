# Each target sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
LOWEST ?= $(VENV)/lowest
QUICK = tests/released tests/tables tests/scenario tests/results/test_folder.py \
	tests/views/test_fonts.py tests/sweeps/test_cluster.py

.PHONY: demo test test-slow test-lowest lint bench

demo: $(VENV)/.product
	$(BIN)/pybalance run ma-bench --out results/ma-bench

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist loadfile

# The tests that `test` leaves out to stay short. Some fail without omc.
test-slow: $(VENV)/.dev
	PYBALANCE_REQUIRE_OMC=1 $(BIN)/pytest -n auto -m slow

# A quick part of the tests, on the lowest versions that pyproject.toml allows.
test-lowest: $(LOWEST)/.installed
	PYBALANCE_CACHE=$(LOWEST)/fmus $(LOWEST)/bin/pytest -n auto --dist loadfile $(QUICK)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo --no-cache
	$(BIN)/python tools/check_imports.py pybalance

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tools/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/constraints.txt \
		--editable ".[dask]" hypothesis openpyxl psutil pytest pytest-xdist
	touch $@
