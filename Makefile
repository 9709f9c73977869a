PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow test-on test-spark lint bench docs

demo: .venv/core
	$(BIN)/dbsample orders -k 10 --db demo

test: .venv/dev
	$(BIN)/python -m compileall -q dbsample
	$(BIN)/pytest -n 2 -m "not slow and not spark" $(ARGS)

test-slow: .venv/dev
	$(BIN)/pytest -n 2 --dist loadgroup -m slow $(ARGS)

# The tests of MariaDB or PostgreSQL on another server, as in `make test-on SERVER=mysql84`.
test-on: .venv/dev
	$(if $(SERVER),,$(error Name a server, as in SERVER=mysql84))
	DBSAMPLE_TEST_ON=$(SERVER) $(BIN)/pytest -n 2 -m "not spark" $(ARGS)

test-spark: .venv/spark
	$(BIN)/pytest -m spark $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: .venv/bench
	$(BIN)/python -m compileall -q dbsample
	$(BIN)/python -m benchmarks $(ARGS)

docs: .venv/dev
	$(BIN)/python -m tests.support.reference > docs/cli.md

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

.venv/dev: .venv/core
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[dev]'
	touch $@

.venv/spark: .venv/dev
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[spark]'
	touch $@

.venv/bench: .venv/spark
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[bench]'
	touch $@
