PYTHON ?= python3
VENV ?= .venv
DEMO_VENV ?= build/demo-venv
OLDEST_VENV ?= build/oldest-venv
BIN = $(VENV)/bin
# Tests that need R fail without it here, where a bare pytest would skip them.
PYTEST = TSBR_REQUIRE_R=1 OPENBLAS_NUM_THREADS=1 $(1)/bin/python -m pytest -n 2 --dist worksteal

.PHONY: test test-oldest test-r r-help lint setup demo docs

test: lint
	$(BIN)/python scripts/check_install.py
	$(call PYTEST,$(VENV)) --cov=tsbr --cov-report=term:skip-covered

test-oldest:
	@$(PYTHON) scripts/environment.py oldest $(OLDEST_VENV)
	$(call PYTEST,$(OLDEST_VENV))

# R CMD check, testthat and lintr alone. `make test` includes them.
test-r: setup
	$(call PYTEST,$(VENV)) tests/r/test_package.py

# The R package's help pages and NAMESPACE, from the comments in r_helpers/R. Needs roxygen2.
r-help:
	Rscript -e 'roxygen2::roxygenise("r_helpers", load_code = "source")'

lint: setup
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache

setup:
	@$(PYTHON) scripts/environment.py dev $(VENV)

demo:
	@$(PYTHON) scripts/environment.py demo $(DEMO_VENV)
	$(DEMO_VENV)/bin/python -m tsbr demo

docs: setup
	$(BIN)/python -m mkdocs build --strict
