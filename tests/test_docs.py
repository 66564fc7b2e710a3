"""The manual's commands and code run, its links lead somewhere, and it lists the public interface."""

import inspect
import re
import runpy
import shutil
import sys

import pytest

import revenue_index as ri
from revenue_index.config import FileSettings
from revenue_index.config.base import flatten
from tests.helpers import ROOT, write_market_data
from tests.manual import blocks_of, run_blocks

PAGES = [
    ROOT / "README.md",
    *ROOT.glob("CONTRIBUTING.md"),
    ROOT / "results/README.md",
    ROOT / "market_data/README.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", list(filter(blocks_of, PAGES)), ids=lambda page: page.relative_to(ROOT).as_posix())
def test_commands_and_code_run(page, cli, server, generated, tmp_path, monkeypatch):
    write_market_data(tmp_path / "market_data", generated, "2025-09-01", "2025-10-28")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    run_blocks(page, cli, server, tmp_path, monkeypatch)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_the_example_scripts_run(script, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script))
    assert "Generated prices" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("module", [ri, ri.models, ri.portfolio], ids=lambda module: module.__name__)
def test_every_public_name_is_listed_with_its_arguments(module):
    page = text_of(ROOT / "docs/python.md")
    for name in module.__all__:
        if inspect.isfunction(getattr(module, name)):
            listed = re.search(rf"^{name}\(([^)]*)\)$", page, re.MULTILINE)
            assert listed, name
            assert re.findall(r"(?:^|[ *])(\w+)", listed[1]) == list(
                inspect.signature(getattr(module, name)).parameters
            )
        else:
            assert f"`{name}`" in page


def test_every_setting_is_documented():
    keys = {key.rpartition(".")[2] for key in flatten(ri.Settings().model_dump())} | set(FileSettings.model_fields)
    manual = "".join(map(text_of, PAGES))
    assert [key for key in keys if not re.search(rf"`(\w+\.)*{key}(`| = )|^{key} = ", manual, re.MULTILINE)] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {ri.__version__}\n" in text_of(ROOT / "CITATION.cff")
