PYTHON ?= python3
BIN := .venv/bin
LINTERS := .venv/linters
WORKFLOWS := .github/workflows/*.yml examples/github-pages/*.yml
# Hand-worked days, the backtest, settings, zones and the reading plan.
QUICK := tests/config tests/test_zones.py tests/markets/test_method.py tests/markets/test_backtest.py \
	tests/prices/read/test_plan.py

.PHONY: demo test quick lint docs bench

demo: .venv/installed-base
	$(BIN)/revenue-index demo

test: .venv/installed-test
	$(BIN)/python -m pytest -q -n auto --dist loadfile

quick: .venv/installed-test
	$(BIN)/python -m pytest -q $(QUICK)

docs: .venv/installed-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --keep-going --fresh-env docs build/docs
	@echo "Open build/docs/index.html."

lint: .venv/installed-dev .venv/installed-linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows $(WORKFLOWS)
	$(LINTERS)/bin/actionlint -shellcheck $(LINTERS)/bin/shellcheck $(WORKFLOWS)

bench: .venv/installed-test
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-linters: .ci/install_linters.py | .venv/installed-dev
	$(BIN)/python .ci/install_linters.py $(LINTERS)
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
