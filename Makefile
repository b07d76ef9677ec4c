PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench notebooks errata

demo: .venv/installed
	@$(BIN)/python examples/demo.py

test: .venv/with-test
	$(BIN)/python -m pytest -n 2 --dist loadgroup

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/with-bench
	$(BIN)/python benchmarks/run.py

notebooks: .venv/with-notebooks
	$(BIN)/jupyter execute --inplace notebooks/*.ipynb

errata: .venv/installed
	$(BIN)/python tests/disagreements.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/with-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
