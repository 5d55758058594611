# Every target sets up what it needs, in .venv. Only Python 3.11 to 3.13 and make are assumed.
PYTHON ?= python3
# The tests start many processes, and each would otherwise compile the package again.
unexport PYTHONDONTWRITEBYTECODE
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-slow test-install soak bench validation lint dev constraints clean

demo: .venv/base
	$(BIN)/sunslat demo $(ARGS)

test: .venv/dev
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

# Those that wait on real processes, or replay many days.
test-slow: .venv/dev
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m "slow and not soak" $(ARGS)

# Installs a wheel, and the last commit by its git URL, into empty environments and runs the demo there.
test-install: .venv/dev
	$(BIN)/pytest -m install $(ARGS)

# Kills, a frozen broker, a simulated year and other long tests.
soak: .venv/dev
	$(BIN)/pytest -m soak $(ARGS)

# `make bench ONLY=service` runs one file of benchmarks/.
ONLY ?= physics study service hardware anemometer tracking flawed steps
bench: .venv/dev
	@set -e; for name in $(ONLY); do echo "== $$name"; PYTHONPATH=tests $(BIN)/python benchmarks/$$name.py $(ARGS); done

validation: .venv/validation
	$(BIN)/python -m validation $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

dev: .venv/dev

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sunslat needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev,glare]'
	@touch $@ .venv/base

.venv/validation: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[validation]'
	@touch $@ .venv/base

# Pins what pyproject.toml leaves open, for every supported Python. Needs uv.
constraints:
	uv pip compile pyproject.toml --universal --python-version 3.11 --extra dev --extra glare --extra validation \
		--no-header --no-annotate --quiet --output-file constraints.txt

clean:
	rm -rf .venv dist .*_cache .hypothesis
