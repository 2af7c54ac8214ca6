PYTHON ?= python3
VENV ?= .venv
DEMO_VENV ?= build/demo-venv
BIN = $(VENV)/bin

.PHONY: test lint setup demo

# Tests that need R fail without it here, where a bare pytest would skip them.
test: lint
	TSBR_REQUIRE_R=1 $(BIN)/python -m pytest -n 2

lint: setup
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

setup:
	@$(PYTHON) scripts/environment.py dev $(VENV)

demo:
	@$(PYTHON) scripts/environment.py demo $(DEMO_VENV)
	$(DEMO_VENV)/bin/python -m tsbr demo
