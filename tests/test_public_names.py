"""Type checkers see the same public names as a running program."""

import ast
from importlib import import_module

import revenue_index as ri
from tests.helpers import ROOT


def test_the_imports_for_type_checkers_match_the_public_names():
    tree = ast.parse((ROOT / "revenue_index/__init__.py").read_text("utf-8"))
    (branch,) = [node for node in tree.body if isinstance(node, ast.If)]
    declared = {}
    for statement in branch.body:
        for alias in statement.names:
            declared[alias.asname] = getattr(import_module(statement.module), alias.name)
    assert declared == {name: getattr(ri, name) for name in ri.__all__}
