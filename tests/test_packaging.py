import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
NEEDS = list(map(Requirement, PROJECT["dependencies"]))


@pytest.mark.parametrize(
    ("system", "machine", "allowed"),
    [("darwin", "x86_64", ["0.45.1"]), ("darwin", "arm64", ["0.45.1", "0.46"])],
)
def test_an_intel_mac_gets_the_last_llvmlite_with_wheels(system, machine, allowed):
    versions = ["0.45.1", "0.46"]
    for need in NEEDS:
        here = {"sys_platform": system, "platform_machine": machine}
        if need.name == "llvmlite" and (not need.marker or need.marker.evaluate(here)):
            versions = list(need.specifier.filter(versions))
    assert versions == allowed


def test_every_dependency_has_a_lower_bound():
    """Without one, the run on the lowest versions would take a release from decades ago."""
    assert {n.name for n in NEEDS if ">=" in str(n.specifier)} == {n.name for n in NEEDS}
