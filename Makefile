PYTHON ?= python3
BIN := .venv/bin
# Hand-worked days, the readers, settings and the promises to users. No browser, cluster, download or solver at scale.
QUICK := tests/config tests/prices/read tests/markets/test_method.py tests/test_catalogue.py

.PHONY: demo test quick lint docs bench

demo: .venv/installed-base
	$(BIN)/revenue-index demo

test: .venv/installed-test
	$(BIN)/python -m pytest -q -n auto

quick: .venv/installed-test
	$(BIN)/python -m pytest -q -n auto $(QUICK)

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
