"""The manual lists every code that a monitor can rely on, and no other."""

import ast
import importlib
import re

from tests.helpers import ROOT

# The modules whose notices the manual promises: the nightly job, the store, the download and the checks on prices.
PROMISED = [
    "errors.py",
    "optimise/search_limit.py",
    "publishing/*.py",
    "results/database.py",
    "results/layout.py",
    "results/provenance.py",
    "results/published.py",
    "results/store.py",
    "prices/assemble.py",
    "prices/day_means.py",
    "prices/fetch/*.py",
    "prices/folders.py",
    "prices/grid.py",
    "prices/load.py",
    "prices/publishers.py",
    "prices/quality.py",
    "prices/sources/source.py",
]
OF_FETCH_CHECK = ROOT / "revenue_index/prices/fetch/check.py"
ONLY_ON_THE_PAGE = {"battery_ended", "earlier_settings", "other_settings"}
ONLY_IN_THE_LOG = {"no_such_market"}
OF_OTHER_COMMANDS = {
    "data_folder_unknown",
    "nothing_to_value",
    "prices_of_other_zone",
    "several_zones",
}


def code_expressions(tree):
    """Yield each expression that gives a notice or an error its code."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Notice" and node.args:
            yield node.args[0]
        elif isinstance(node, ast.keyword) and node.arg == "code":
            yield node.value
        elif isinstance(node, ast.ClassDef):
            assignments = [line for line in node.body if isinstance(line, ast.Assign)]
            yield from (line.value for line in assignments if ast.unparse(line.targets[0]) == "code")


def codes_in(path):
    """Find the codes that a module spells out or names by a constant. Any other expression passes a code on."""
    module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    codes = set(getattr(module, "_REMEDIES", ()))  # the page's notices that `advice` repeats to the operator
    for expression in code_expressions(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(expression, ast.Constant):
            codes.add(expression.value)
        elif isinstance(expression, ast.Name) and expression.id.isupper():
            codes.add(getattr(module, expression.id))
    return codes


def listed_codes():
    manual = (ROOT / "docs/reference/publication.md").read_text(encoding="utf-8")
    section = manual.split("\n## Codes for a monitor\n")[1].split("\n## ")[0]
    first_cells = re.findall(r"^\| (`.*?) \|", section, flags=re.MULTILINE)
    return re.findall(r"`(\w+)`", " ".join(first_cells))


def test_the_manual_lists_each_code_of_a_night_once():
    paths = {path for pattern in PROMISED for path in (ROOT / "revenue_index").glob(pattern)} - {OF_FETCH_CHECK}
    in_source = set().union(*map(codes_in, paths))
    never_in_the_status = ONLY_ON_THE_PAGE | ONLY_IN_THE_LOG | OF_OTHER_COMMANDS

    assert sorted(listed_codes()) == sorted(in_source - never_in_the_status)
