# Every target sets up its own environment first. Use another Python with
#   make test PYTHON=python3.13 VENV=.venv-3.13
# LOWEST=1 sets a new environment up with the lowest versions that pyproject.toml allows.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready
# The processes that run the tests. With 0, pytest runs them itself.
WORKERS ?= auto
# uv compiles no bytecode when it installs, so each import would do that again unless it is kept.
unexport PYTHONDONTWRITEBYTECODE
# With no workers, the limit on threads in tests/conftest.py can come too late.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n $(WORKERS) --maxprocesses 4 --dist worksteal
# Narrows the tests by their marks, as in `make test MARKS=pymc`.
NARROWED := $(if $(MARKS), and ($(MARKS)))
INSTALL := bash .ci/install $(BIN)/python --constraint $(VENV)/constraints.txt --editable

.PHONY: demo app test test-app test-slow arviz-stamp lint docs docs-tools notebooks package clean

demo: $(READY)
	mkdir -p demo
	$(BIN)/bayes-sr fit flight-control --engine pymc --plot demo/flight-control.png
	$(BIN)/bayes-sr fit musa-project1
	$(BIN)/bayes-sr report flight-control --output demo/report.html
	@echo "Wrote demo/flight-control.png and demo/report.html"

app: $(READY)
	$(BIN)/bayes-sr app

test: arviz-stamp
	$(PYTEST) -m "not slow and not browser$(NARROWED)"

# Drives the page in Chromium, which has to be installed. CI runs it too.
test-app: arviz-stamp
	$(PYTEST) -n 0 -m browser

# The longest tests, such as those that fit many datasets or compile a graph. CI runs them too.
test-slow: arviz-stamp
	$(PYTEST) -m "slow$(NARROWED)"

# ArviZ 0.23 writes a file at its first import of the day, and two workers that do so at once collide.
arviz-stamp: $(READY)
	@$(BIN)/python -W ignore -c "import arviz" || true

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the manual in site/. A broken link, or any other warning, fails it.
docs: docs-tools
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . site
	@echo "Open site/index.html"

docs-tools: $(READY)-docs

# Runs every notebook, or ONLY those named. `make notebooks WRITE=--write` also stores the new outputs.
notebooks: $(READY)
	$(BIN)/python notebooks/run.py $(WRITE) $(ONLY)

# Installs a built wheel, and the last commit by its git URL, and runs each outside the checkout.
package: $(READY)
	bash .ci/package $(abspath $(BIN))/python

clean:
	rm -rf $(VENV) demo dist site jupyter_execute

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bayes_sr needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(if $(LOWEST),$(BIN)/python .ci/lowest.py,:) > $(VENV)/constraints.txt
	$(INSTALL) ".[dev]"
	touch $@

$(READY)-docs: $(READY)
	$(INSTALL) ".[docs]"
	touch $@
