PYTHON ?= python3
BIN := .venv/bin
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

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml

bench: .venv/installed-test
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
