# Each target makes the virtual environment that it needs. Choose the interpreter with PYTHON=.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-oldest lint clean

demo: .venv/demo
	$(BIN)/python examples/tune_with_optuna.py

# Hundreds of tests start Python, so the source is compiled once even where Python keeps no cache.
test: .venv/test
	$(BIN)/python -m compileall -q chaosplug adapters
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal

test-oldest: .venv/oldest/made
	OPENBLAS_NUM_THREADS=1 .venv/oldest/bin/python -m pytest -q -n 2 tests/optuna_host tests/pymoo_host

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

clean:
	rm -rf .venv

.venv/made:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Python 3.11 or later is needed: try make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q "pip>=25.1"
	touch $@

.venv/demo: .venv/made pyproject.toml
	$(BIN)/python -m pip install -q -e ".[optuna]" --group demo
	touch $@

.venv/test: .venv/made pyproject.toml
	$(BIN)/python -m pip install -q -e ".[all]" --group test
	touch $@

.venv/lint: .venv/test
	$(BIN)/python -m pip install -q --group lint
	touch $@

.venv/oldest/made: .venv/made pyproject.toml
	$(PYTHON) -m venv .venv/oldest
	$(BIN)/python -m pip --python .venv/oldest/bin/python install -q -e ".[optuna,pymoo]" --group oldest
	touch $@
