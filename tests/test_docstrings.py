"""Every public function has an example, and the examples run."""

import doctest
import inspect
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index import calendar
from tests.helpers import ROOT, write_market_data
from tests.manual import use_stand_in

PUBLIC = [getattr(module, name) for module in (ri, ri.models, ri.portfolio) for name in module.__all__]
METHODS = [ri.Result.schedule, ri.Result.uses, ri.Prices.table]
DOCUMENTED = [*filter(inspect.isfunction, PUBLIC), ri.Battery, ri.Settings, *METHODS]


@pytest.fixture(scope="module")
def examples_folder(tmp_path_factory, generated):
    folder, october = tmp_path_factory.mktemp("examples"), ("2025-10-01", "2025-10-31")
    write_market_data(folder / "market_data", generated, *october)
    write_market_data(folder / "market_data/NL", ri.generate_prices(zone="NL"), *october, ["da", "fcr"])
    shutil.copytree(ROOT / "examples", folder / "examples")
    return folder


@pytest.mark.parametrize("thing", DOCUMENTED, ids=lambda thing: thing.__qualname__)
def test_it_has_an_example_that_runs(thing, examples_folder, server, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(examples_folder, tmp_path / "work"))
    monkeypatch.setattr(calendar, "now", lambda: datetime(2025, 11, 1, 3, tzinfo=UTC))
    use_stand_in(server, monkeypatch)
    names = {"ri": ri, "pd": pd, "Path": Path}
    names |= {name: getattr(module, name) for module in (ri.models, ri.portfolio) for name in module.__all__}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, thing.__qualname__, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0
