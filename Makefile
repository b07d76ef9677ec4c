PYTHON ?= python3
SEED ?= 1
BIN := .venv/bin

.PHONY: demo test test-slow test-oldest fuzz lint bench notebooks errata

demo: .venv/installed
	@$(BIN)/python examples/demo.py

test: .venv/with-test
	$(BIN)/python -m pytest -n 2

# The papers take both cores themselves, and their proofs have time limits.
test-slow: .venv/with-test
	$(BIN)/python -m pytest -n 2 -m slow --ignore tests/test_papers.py
	$(BIN)/python -m pytest -m slow tests/test_papers.py

# The lowest versions that setup.cfg allows, and gmpy2, which changes the integers of mpmath.
test-oldest: .venv-oldest/installed
	.venv-oldest/bin/python -m pytest -n 2

fuzz: .venv/with-test
	$(BIN)/python tests/fuzz/expressions.py --cases 20000 --seed $(SEED)
	$(BIN)/python tests/fuzz/statements.py --cases 5000 --seed $(SEED)
	$(BIN)/python tests/fuzz/reductions.py --cases 500 --seed $(SEED)
	$(BIN)/python tests/fuzz/inversions.py --cases 1000 --seed $(SEED)
	$(BIN)/python tests/fuzz/latex.py --cases 20000 --seed $(SEED)

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/structure.py

# An environment of its own, so that the tests still run without gmpy2.
bench: .venv-bench/installed
	.venv-bench/bin/python benchmarks/run.py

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

.venv-oldest/installed: setup.cfg
	$(PYTHON) -m venv --clear .venv-oldest
	sed -En 's/^ +([a-z-]+)>=([0-9.]+).*/\1==\2/p' setup.cfg > .venv-oldest/lowest.txt
	.venv-oldest/bin/python -m pip install --quiet -c .venv-oldest/lowest.txt gmpy2 --editable ".[test]"
	@touch $@

.venv-bench/installed: setup.cfg
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --editable ".[bench]"
	@touch $@
