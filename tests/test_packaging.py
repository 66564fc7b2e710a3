"""What pip is told."""

import tomllib

import pytest
from packaging.requirements import Requirement

from tests.helpers import ROOT


@pytest.mark.parametrize(
    ("platform", "machine", "may_be_newer"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True)],
)
def test_an_intel_mac_gets_a_numba_that_has_a_wheel(platform, machine, may_be_newer):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"])
    system = {"sys_platform": platform, "platform_machine": machine}
    bounds = [
        each.specifier for each in listed if each.name == "numba" and (not each.marker or each.marker.evaluate(system))
    ]
    assert [all(version in bound for bound in bounds) for version in ("0.62.1", "0.63.0")] == [True, may_be_newer]
