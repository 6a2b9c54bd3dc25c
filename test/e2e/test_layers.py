"""Includes and calls point one way."""

import re
from collections import defaultdict
from pathlib import Path

import pytest
from programs import ROOT, output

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


def includes(layer):
    """Each file, with each header that it includes in quotes or from the project's root."""
    sources = [path for path in (ROOT / layer).rglob("*") if path.suffix in (".c", ".h", ".cpp")]
    assert sources
    return [
        (path.relative_to(ROOT), name)
        for path in sources
        for mark, name in re.findall(r'^\s*#\s*include\s*(["<])([^">]+)', path.read_text(), re.M)
        if mark == '"' or (ROOT / name).exists()
    ]


@pytest.mark.parametrize("layer", MAY_INCLUDE)
def test_a_layer_includes_only_public_headers_and_those_below_it(layer):
    """The project's own headers are named from its root, which this also enforces."""
    wrong = [
        f"{path} includes {name}"
        for path, name in includes(layer)
        if name.split("/")[0] not in MAY_INCLUDE[layer] or ".." in name
    ]
    assert wrong == []


def edges_on_circles(edges):
    """Of the edges (tail, head, reason), those whose head leads back to their tail."""
    edges = sorted(edge for edge in edges if edge[0] != edge[1])
    reaches = defaultdict(set)
    for tail, head, _ in edges:
        reaches[tail].add(head)
    for middle in list(reaches):  # Warshall's transitive closure
        for reached in reaches.values():
            if middle in reached:
                reached |= reaches[middle]
    return [reason for tail, head, reason in edges if tail in reaches[head]]


def assert_no_circle(edges):
    assert edges
    if reasons := edges_on_circles(edges):
        advice = "These lie on circles. Move what is shared into a file below its users:"
        pytest.fail("\n".join([advice, *reasons]), pytrace=False)


def test_only_the_edges_of_a_circle_are_reported():
    edges = ["ab", "bc", "cd", "db", "de", "ae", "ee"]
    assert edges_on_circles((*edge, edge) for edge in edges) == ["bc", "cd", "db"]


def test_no_circle_of_includes_between_modules():
    """A module is x.c with x.h."""
    assert_no_circle(
        [
            (path.with_suffix(""), Path(name).with_suffix(""), f"{path} includes {name}")
            for layer in MAY_INCLUDE
            for path, name in includes(layer)
        ]
    )


def test_no_circle_of_symbols_between_object_files(build):
    """This also sees files that share a header. Objects are numbered, as their names repeat."""
    listing = output("nm", "--extern-only", "--portability", build / "libhvopt.a")
    objects = re.findall(r"^.*?([^/\[\n]+)\.o\]?:\n((?:.*[^:\n]\n)*)", listing, re.M)
    home, uses = {}, []
    for number, (_, symbols) in enumerate(objects):
        for symbol, kind in re.findall(r"^(hv_\w+) (\w)", symbols, re.M | re.I):
            if kind == "U":
                uses.append((number, symbol))
            else:
                home[symbol] = number
    assert_no_circle(
        [
            (user, home[symbol], f"{objects[user][0]} uses {symbol} of {objects[home[symbol]][0]}")
            for user, symbol in uses
        ]
    )
