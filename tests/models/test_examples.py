"""The examples in the docstrings of the models, of `compare` and of portfolios give what they show."""

import doctest
import importlib

import pytest

MODULES = ["models.common", "models.sequential", "models.rolling", "models.cooptimised", "studies.comparison.table"]
MODULES += ["portfolio.assets", "portfolio.chp", "portfolio.nesting", "portfolio.solve", "portfolio.file"]
MODULES += ["portfolio.green_supply", "portfolio.report"]


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(importlib.import_module(f"revenue_index.{name}"))
    assert (failed, tried > 0) == (0, True)
