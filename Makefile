PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: quickstart test lint wheel-check

quickstart: $(VENV)/.installed
	$(BIN)/varexp reproduce quickstart

test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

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
