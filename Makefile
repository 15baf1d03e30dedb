PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: sweep study test lint rates docs

sweep: $(VENV)/.runtime
	$(BIN)/python -m runners.sweep $(ARGS)

study: $(VENV)/.runtime
	$(BIN)/python -m experiments.cross_term.run $(ARGS)

rates: $(VENV)/.runtime
	$(BIN)/python -m runners.rates $(ARGS)

# Compiled first, since the tests start hundreds of processes that may not write bytecode.
test: $(VENV)/.dev
	$(BIN)/python -m compileall -q problems algorithms results reports runners rsqp
	$(BIN)/python -m pytest -n 2 $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# A warning, such as one of a broken link or anchor, fails the build.
docs: $(VENV)/.docs
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . build/site
	@echo "Open build/site/index.html"

$(VENV)/.runtime: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/.dev: $(VENV)/.runtime
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[dev,cluster]"
	touch $@

$(VENV)/.docs: $(VENV)/.runtime
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[docs]"
	touch $@
