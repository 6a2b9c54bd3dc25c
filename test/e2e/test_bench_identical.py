"""The comparison of two builds."""

import importlib
from pathlib import Path

import pytest

CASE = "solve WOODS:16 --method auto"


@pytest.fixture
def identical(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[1])
    return importlib.import_module("bench.identical")


@pytest.mark.parametrize(
    ("old", "new", "field"),
    [
        ('{"f": 1, "solve_seconds": 1}', '{"f": 1, "solve_seconds": 2, "added": 3}', None),
        ('{"f": 1, "products": 1}', '{"f": 1.0000000000000002, "products": 2}', "f"),
        ('{"f": 0}', '{"f": -0}', "f"),
        ('{"f": null}', "", "f"),
        ('{"path": [{"c": 1}, {"c": 2}]}', '{"path": [{"c": 1}, {"c": 4}]}', "path.1.c"),
    ],
)
def test_the_first_field_that_differs_is_named(identical, old, new, field):
    found = identical.first_difference(identical.parse(old), identical.parse(new))
    assert (found and found.split(":")[0]) == field


def test_a_build_agrees_with_itself_but_not_on_a_case_that_it_refuses(identical, build, tmp_path):
    assert identical.compare(build, build, [CASE], {}, tmp_path) == 0
    assert identical.compare(build, build, [f"{CASE} -o unknown=1"], {}, tmp_path) == 1


def test_a_change_in_the_point_alone_is_found(identical, build, tmp_path, capsys):
    other = tmp_path / "hvopt"
    other.write_text(f'#!/bin/sh\n"{build}/hvopt" "$@" && echo 0 >>{identical.OUTPUT}\n')
    other.chmod(0o755)
    assert identical.compare(build, tmp_path, [CASE], {}, tmp_path) == 1
    assert f"{CASE}\n    x: " in capsys.readouterr().out
