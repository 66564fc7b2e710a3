"""The architecture page names only what exists, and each class name has one meaning."""

import ast
import re
import tomllib
from collections import Counter

from tests.helpers import ROOT

PACKAGE = ROOT / "revenue_index"
PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
QUOTED = re.findall(r"`([^`\n]+)`", re.sub(r"```.*?```", "", PAGE, flags=re.DOTALL))
SOURCES = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}


def test_every_module_and_folder_on_the_page_exists():
    paths = [text for text in QUOTED if re.fullmatch(r"[\w/]+(\.py|\.html|/)", text)]
    assert len(paths) > 40
    assert [path for path in paths if not (ROOT / path).exists() and not any(PACKAGE.rglob(path.rstrip("/")))] == []


def test_every_name_on_the_page_is_in_the_code():
    words = set(re.findall(r"\w+", "\n".join(SOURCES.values())))
    names = [
        text for text in QUOTED if re.fullmatch(r"[\w.]+", text) and not re.search(r"\.(py|md|csv|json|xml)$", text)
    ]
    assert len(names) > 40
    assert [name for name in names if not set(name.split(".")) <= words] == []


def test_the_page_lists_the_packages_in_the_order_that_the_linter_checks():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"][
        "contracts"
    ]
    (layers,) = [contract["layers"] for contract in contracts if contract["type"] == "layers"]
    modules = [name for layer in reversed(layers) for name in layer.split(" | ")]

    sentence = PAGE.split("From the bottom up,")[1].split(".")[0]
    assert re.findall(r"`(\w+)`", sentence) == [name for name in modules if (PACKAGE / name).is_dir()]


def test_no_two_classes_share_a_name():
    nodes = [node for source in SOURCES.values() for node in ast.walk(ast.parse(source))]
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []
