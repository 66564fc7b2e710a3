"""Every public function has an example, and the examples run."""

import doctest
import inspect
from pathlib import Path

import pandas as pd
import pytest

import revenue_index as ri

PUBLIC = [getattr(ri, name) for name in ri.__all__]
DOCUMENTED = [*filter(inspect.isfunction, PUBLIC), ri.Battery, ri.Settings, ri.Result.schedule, ri.Result.uses]


@pytest.mark.parametrize("thing", DOCUMENTED, ids=lambda thing: thing.__qualname__)
def test_it_has_an_example_that_runs(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Examples\n--------" in inspect.getdoc(thing)
    names = vars(inspect.getmodule(thing)) | {"ri": ri, "pd": pd, "Path": Path}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, thing.__qualname__, None, None)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0
