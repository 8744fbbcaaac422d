PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=2 --dist=loadfile --no-loadscope-reorder
# Compiling every module would take half of the time, and the tests import few of them.
INSTALL := $(BIN)/pip install --quiet --no-compile
UNPACK := $(INSTALL) --no-deps --requirement /dev/stdin
LARGE := '^(ziglang|jaxlib|pyarrow|scipy)='

# Or each process of the tests would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs lint check test test-rest test-all pytest

demo: .venv/installed
	$(BIN)/python launch.py --config=configs/convformer.py:demo

docs: .venv/installed-for-tests
	$(BIN)/mkdocs build

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror gaitjax/models/kernels/cpp/* gaitjax/models/kernels/cuda/*
	$(BIN)/mypy

check: lint
	GAITJAX_DATA= $(PYTEST) -m "not slow and not exhaustive"

# The lint takes the second core while the tests build the kernels.
test: .venv/installed-for-tests
	$(MAKE) --jobs=2 lint pytest

pytest: .venv/installed-for-tests
	$(PYTEST) -m "not exhaustive"

test-rest: .venv/installed-for-tests
	$(PYTEST) -m exhaustive

test-all: lint
	$(PYTEST)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gaitjax needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# As constraints, the pins install only what gaitjax itself needs, and no test tools.
.venv/installed: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --constraint requirements.txt --editable .
	touch $@

# pip unpacks on one core, so two share the work. The last line adds whatever they missed.
.venv/installed-for-tests: requirements.txt pyproject.toml | $(BIN)/python
	-grep -E $(LARGE) requirements.txt | $(UNPACK) & grep -vE $(LARGE) requirements.txt | $(UNPACK); wait
	$(INSTALL) --requirement requirements.txt --editable .
	touch .venv/installed $@
