"""Includes point one way."""

import re

import pytest
from programs import ROOT

MAY_INCLUDE = {
    "include": set(),
    "lib": {"lib"},
    "operators": {"lib", "operators"},
    "solvers": {"lib", "solvers"},
    "models": {"lib", "operators", "solvers", "models"},
    "cli": {"cli"},
    "python": {"python"},
    "docs": set(),
}


@pytest.mark.parametrize("layer", MAY_INCLUDE)
def test_a_layer_includes_only_public_headers_and_those_below_it(layer):
    """The project's own headers are named from its root, which this also enforces."""
    sources = [path for path in (ROOT / layer).rglob("*") if path.suffix in (".c", ".h", ".cpp")]
    assert sources
    wrong = [
        f"{path.relative_to(ROOT)} includes {name}"
        for path in sources
        for mark, name in re.findall(r'^\s*#\s*include\s*(["<])([^">]+)', path.read_text(), re.M)
        if (mark == '"' or (ROOT / name).exists())
        and (name.split("/")[0] not in MAY_INCLUDE[layer] or ".." in name)
    ]
    assert wrong == []
