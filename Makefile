PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: quickstart test test-lowest lint gallery reference docs wheel-check

quickstart: $(VENV)/.installed
	$(BIN)/varexp reproduce quickstart

# Many tests start the command, which would compile its source each time where Python writes no bytecode.
test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q varexp
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(if $(SLOW),,-m "not slow")

# What the release offers, and a quick part of the other tests, on the oldest versions that pyproject.toml allows.
# They get a cache of their own, since compiled code is no use to another version of numba.
LOWEST := build/lowest
LOWEST_TESTS := tests/release tests/test_api.py tests/runs/test_store.py tests/batch/test_metadata.py \
	$(patsubst %,tests/imaging/test_%.py,blur datasets metrics reading tables writing) \
	tests/reports/test_tables.py tests/reports/test_figures.py \
	tests/sweeps/test_mirror.py::test_a_run_is_named_and_labelled_by_its_sweep \
	tests/sweeps/test_mirror.py::test_the_address_of_the_database_means_the_same_to_every_sqlalchemy

test-lowest: $(LOWEST)/.installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/cache $(LOWEST)/bin/python -m pytest -p no:cacheprovider -m "not slow" $(LOWEST_TESTS)

$(LOWEST)/.installed: pyproject.toml constraints-lowest.txt
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet --no-compile -c constraints-lowest.txt --editable ".[baselines,hdf5,nifti,tune]" \
		pytest hypothesis cvxpy clarabel
	touch $@

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

gallery: $(VENV)/.installed
	cd docs/gallery && for script in *.py; do $(abspath $(BIN))/python $$script || exit 1; done

# The reference pages of docs/ from the docstrings, and the gallery's page. A test keeps them current.
reference: $(VENV)/.installed-dev
	$(BIN)/python docs/hooks/write_reference.py

# The manual as a site, in build/site. A broken link or anchor, or a page without a place in the menu, is an error.
docs: $(VENV)/.installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

wheel-check: $(VENV)/.installed-dev
	PYTHON=$(abspath $(BIN)/python) bash .ci/wheel

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The pinned versions are those of Python 3.11. Other versions of Python get what pip chooses.
PINS = $(shell $(BIN)/python -c "import sys; print('-c constraints.txt' * (sys.version_info[:2] == (3, 11)))")

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet $(PINS) --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet $(PINS) --editable ".[dev]"
	touch $@ $(VENV)/.installed
