"""A program written against a release keeps working: what it could see is all still there."""

import json

import pytest

from tests import surface
from tests.helpers import ROOT

# A charting library that only the page itself loaded.
NOT_PUBLIC = {"assets/uplot.css", "assets/uplot.js"}


@pytest.fixture(params=sorted((ROOT / "tests/released").glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_every_released_call_still_binds(released):
    today = surface.signatures()
    for name, old in released["signatures"].items():
        positional = [each for each in old if each[1] not in ("KEYWORD_ONLY", "VAR_KEYWORD")]
        assert today[name][: len(positional)] == positional, name
        assert [each for each in old if each not in today[name]] == [], name
        assert [each for each in today[name] if each not in old and each[2] == "(needed)"] == [], name


def test_every_released_command_and_option_stays(released):
    today = surface.options()
    for command, old in released["options"].items():
        assert {flag: today[command].get(flag, "(gone)") for flag in old} == old, command
        assert [flag for flag, default in today[command].items() if default == "(needed)" and flag not in old] == []


def test_released_columns_keep_their_places_and_no_file_or_key_is_gone(released):
    today = surface.outputs(released["chosen"]["markets"])
    for table, old in released["columns"].items():
        assert today["columns"][table][: len(old)] == old, table
    for group, old in released["names"].items():
        assert set(old) - set(today["names"][group]) - NOT_PUBLIC == set(), group


def test_a_new_default_market_adds_its_columns_after_the_released_ones():
    today = surface.default_columns()
    for version in ("0.2.0", "0.3.0"):
        released = json.loads((ROOT / f"tests/released/{version}.json").read_text())
        for table, old in released["default_columns"].items():
            assert today[table][: len(old)] == old, (version, table)
