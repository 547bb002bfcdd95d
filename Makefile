PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python

# Without cached bytecode, every Airflow task would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run up setup

# Two nights on sample news. It needs only a part of the bytecode, which Python compiles on the way.
run: .venv/.installed
	@$(BIN)/nightgram demo

# Airflow's UI, on the sample news or on WORKSPACE=dir. The command line's variables are in the environment.
up: .venv/.installed
	@exec $(BIN)/nightgram up $(if $(filter command line,$(origin WORKSPACE)),-- "$$WORKSPACE")

setup: .venv/.compiled

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("nightgram needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.installed: requirements.txt pyproject.toml | $(BIN)/uv
	$(INSTALL) --requirements requirements.txt --editable .
	@touch $@

.venv/.compiled: .venv/.installed
	$(INSTALL) --compile-bytecode --requirements requirements.txt
	$(BIN)/python -m compileall -q include
	$(BIN)/python -m nightgram.lm.warmup
	@touch $@

# The tools that only tests need.
.venv/.dev: requirements-dev.txt .venv/.compiled
	$(INSTALL) --compile-bytecode --requirements requirements-dev.txt
	@touch $@

.PHONY: test test-long lint bench requirements

test: .venv/.dev
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal

test-long: .venv/.dev
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal -m long

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python -m benchmarks.engine
	$(BIN)/python -m benchmarks.night engines

# uv.lock records the index's address, so it is not kept.
EXPORT := $(BIN)/uv export --quiet --no-hashes --no-emit-project --no-header --no-annotate
requirements: $(BIN)/uv
	$(EXPORT) --no-dev --extra pipeline > requirements.txt
	$(EXPORT) --only-dev > requirements-dev.txt
	rm uv.lock
