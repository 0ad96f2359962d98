# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
LOWEST ?= .venv-lowest
PYTEST = $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-long test-slow lint lowest reports calibration priors holdout two-liquids suggestions model-choice library benchmark

demo: $(VENV)/.installed
	$(BIN)/phasefit fit ewald1955/table6 --model peng-robinson

test: $(VENV)/.installed-dev
	$(PYTEST) -m "not long and not slow" $(TESTS)

test-long: $(VENV)/.installed-dev
	$(PYTEST) -m long $(TESTS)

test-slow: $(VENV)/.installed-dev
	$(PYTEST) -m slow $(TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The main job with each dependency at exactly its lower bound, so a bound that cannot be installed fails too.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		print(*project["dependencies"], *project["optional-dependencies"]["dask"], sep="\n")' \
		| sed 's/>=/==/' > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install -q --no-compile -r $(LOWEST)/lowest.txt .
	$(LOWEST)/bin/phasefit fit --help > /dev/null
	$(LOWEST)/bin/phasefit fit docs/hartman.csv --solvent chloromethane --model peng-robinson --out $(LOWEST)/hartman
	$(LOWEST)/bin/phasefit fit co2-h2 --out $(LOWEST)/co2-h2
	$(LOWEST)/bin/phasefit predict $(LOWEST)/co2-h2 --T "190 K" --p "20 atm"

reports: $(VENV)/.installed
	$(BIN)/python reports/make/build.py

calibration: $(VENV)/.installed
	$(BIN)/python tests/benchmarks/calibration.py

priors: $(VENV)/.installed
	$(BIN)/python tests/benchmarks/priors.py

holdout: $(VENV)/.installed
	$(BIN)/python tests/benchmarks/holdout.py

suggestions: $(VENV)/.installed
	$(BIN)/python tests/benchmarks/suggestions.py

two-liquids: $(VENV)/.installed
	$(BIN)/python tests/benchmarks/two_liquids.py pooled
	$(BIN)/python tests/benchmarks/two_liquids.py held_out
	$(BIN)/python tests/benchmarks/two_liquids.py ternaries
	$(BIN)/python tests/benchmarks/tie_lines.py

model-choice: $(VENV)/.installed
	$(BIN)/python tests/benchmarks/model_choice.py

library: $(VENV)/.installed
	$(BIN)/python tests/benchmarks/library.py

benchmark: $(VENV)/.installed
	$(BIN)/python tests/benchmarks/speed.py
	$(BIN)/python tests/benchmarks/bubble_speed.py
	$(BIN)/python tests/benchmarks/slow_models.py
	$(BIN)/python tests/benchmarks/peers.py
	$(BIN)/python tests/benchmarks/commands.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "phasefit needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/.installed
