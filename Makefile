PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Most installed modules are never imported, and compiling them all takes longer than the rest of an install.
INSTALL ?= $(1)/bin/python -m pip install --quiet --no-compile
# Those that are imported must then be compiled only once.
unexport PYTHONDONTWRITEBYTECODE

PEERS ?= .venv-peers
FILTERS ?= .venv-filters

.PHONY: demo test test-all quick-tests all-tests lint docs peers bench

demo: $(VENV)/.installed
	$(BIN)/python cli.py run scenarios/gate.yaml

PYTEST := CROWDTWIN_PEERS=$(abspath $(PEERS))/bin/python NUMBA_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

test: lint docs quick-tests

test-all: lint docs all-tests

quick-tests: $(VENV)/.installed-dev peers
	$(PYTEST) -m "not thorough"

all-tests: $(VENV)/.installed-dev $(VENV)/.installed-detect peers
	$(PYTEST)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build --strict

# The tools that tests compare with. TrackEval's OpenCV clashes with ours, so they live apart.
peers: $(PEERS)/.installed

$(PEERS)/.installed: Makefile
	$(PYTHON) -m venv $(PEERS)
	$(call INSTALL,$(PEERS)) "trackeval~=1.3" "motmetrics~=1.4" "pedpy~=1.5" "xlogit~=0.2" "pycocotools~=2.0" deprecated
	$(call INSTALL,$(PEERS)) --no-deps "trajnetplusplustools~=0.3" pykalman scikit-base
	@# JuPedSim simulates without the Qt and VTK that it asks for.
	$(call INSTALL,$(PEERS)) --no-deps "jupedsim~=1.4"
	touch $@

# Several hours. The real data that some rows need is named by CROWDTWIN_DATA.
bench: export CROWDTWIN_PEERS := $(abspath $(PEERS))/bin/python
bench: export CROWDTWIN_FILTERS := $(abspath $(FILTERS))/bin/python
bench: export CROWDTWIN_DETECTOR := $(abspath $(BIN))/python
bench: $(VENV)/.installed-detect peers $(FILTERS)/.installed
	$(call INSTALL,$(PEERS)) "trackers~=2.6"
	$(BIN)/python benchmarks/run.py
	$(BIN)/python docs/make_tables.py

# `particles` needs NumPy 1, which the other peers refuse.
$(FILTERS)/.installed: Makefile
	$(PYTHON) -m venv $(FILTERS)
	$(call INSTALL,$(FILTERS)) "particles~=0.4" "stonesoup~=1.9"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(call INSTALL,$(VENV)) --editable .
	touch $@

# Several gigabytes.
$(VENV)/.installed-detect: pyproject.toml | $(BIN)/python
	$(call INSTALL,$(VENV)) --editable ".[detect]"
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(call INSTALL,$(VENV)) --editable ".[dev]"
	touch $@
