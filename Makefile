PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= build/lowest
PIP_INSTALL := -m pip install --quiet --no-compile --disable-pip-version-check
INSTALL := $(BIN)/python $(PIP_INSTALL) --constraint constraints.txt --editable

# Python compiles just the modules that are used, and keeps them.
unexport PYTHONDONTWRITEBYTECODE
export OPENBLAS_NUM_THREADS := 1
# With glibc, freed arrays are then reused instead of being handed back and faulted in again.
test: export MALLOC_TRIM_THRESHOLD_ := 500000000
test: export MALLOC_MMAP_THRESHOLD_ := 33000000

.PHONY: demo test test-lowest benchmark

demo: .venv/product
	$(BIN)/optfpr solve data/five_products.csv --shipments 3 --time-unit year

test: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4

# The tests on the lowest versions that pyproject.toml allows. TESTS may name some files, or give other options.
test-lowest: TESTS ?= --numprocesses auto --maxprocesses 4
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest --quiet $(TESTS)

benchmark: .venv/tools
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[test]'
	touch $@

$(LOWEST)/installed: pyproject.toml tests/lowest_versions.py
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python tests/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python $(PIP_INSTALL) --constraint $(LOWEST)/constraints.txt --editable '.[test]'
	touch $@
