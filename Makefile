PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: fuzz demo install test test-wide test-browser lint peers chaos mutation bench wheel lowest picture

demo: install
	@$(BIN)/alertbot demo

install: $(VENV)/.installed

test: lint
	@$(BIN)/python -m compileall -q alertbot plugins
	$(BIN)/pytest -q -n 4 --dist worksteal -m 'not wide'

# The long sweeps, which would take `make test` past four minutes.
test-wide: $(VENV)/.dev
	$(BIN)/pytest -q -n 4 --dist worksteal -m wide --ignore tests/fuzz

# A long search for inputs that break a parser. Its examples change with the source, so CI runs only the short one.
fuzz: $(VENV)/.dev
	$(BIN)/pytest -q -n 4 --dist worksteal -m wide tests/fuzz

# The status page in a real browser. It needs Chromium: apt install chromium.
test-browser: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --editable '.[browser]'
	$(BIN)/pytest -q tests/web/in_browser.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Each venue's official SDK logs in to our simulator and receives a fill.
peers: .venv-peers/.installed
	.venv-peers/bin/pytest -q peers

chaos: $(VENV)/.dev
	$(BIN)/python -m benchmarks.chaos

# Makes small changes to the code that guards the promise, and fails unless quick tests notice nine in ten.
mutation: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --editable '.[mutation]'
	rm -rf mutants
	$(BIN)/mutmut run --max-children 1
	$(BIN)/python -m benchmarks.mutation

bench: $(VENV)/.dev
	@$(BIN)/python -m compileall -q alertbot plugins
	$(BIN)/python -m benchmarks.speed

picture: $(VENV)/.dev
	$(BIN)/python docs/make_picture.py

# Installs a wheel, and the committed tree by its git URL, outside the checkout and tries both.
wheel:
	PYTHON=$(PYTHON) .ci/check-install

# Runs the tests with each dependency at its lower bound.
lowest:
	PYTHON=$(PYTHON) .ci/check-lowest

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	@echo "Installing alertbot and its libraries into $(VENV). This happens once."
	$(BIN)/python -m pip install --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.installed

.venv-peers/.installed: pyproject.toml peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --editable . --requirement peers/requirements.txt
	@touch $@
