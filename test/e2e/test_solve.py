"""hvopt solve, and the list of problems."""

import json
import math
import re
import statistics

import pytest
from programs import ROOT


def solve(hvopt, *arguments, status=0):
    return json.loads(hvopt("solve", *arguments, "--json", status=status).stdout)


def read_point(path):
    return [float(line) for line in path.read_text().splitlines()]


def test_every_listed_problem_passes_the_check_and_is_documented(hvopt):
    names = []
    for topic in ("problems", "bounded"):
        listed = [row["name"] for row in json.loads(hvopt("list", topic, "--json").stdout)[topic]]
        assert [line.split()[0] for line in hvopt("list", topic).stdout.splitlines()] == listed
        names += listed
    manual = (ROOT / "docs/problems.md").read_text()
    assert re.findall(r"^\| `([\w-]+)` \| \d+ \|", manual, re.MULTILINE) == names
    for name in names:
        result = solve(hvopt, name, "--size", 36, "--check")
        assert result["n"] == 36
        assert result["product"]["verdict"] == "passed"


def test_problems_are_not_listed_by_method(hvopt):
    assert "leave it out" in hvopt("list", "problems", "--method", "arc", status=2).stderr


def test_writes_the_minimum_and_starts_from_it(hvopt, tmp_path):
    point = tmp_path / "x.txt"
    first = solve(hvopt, "TRIDIA:20", "--gtol", 1e-10, "--output", point)
    assert read_point(point) == pytest.approx([2.0**-i for i in range(20)], abs=1e-9)
    again = solve(hvopt, "TRIDIA:20", "--start", point)
    assert (again["iterations"], again["f"]) == (0, first["f"])
    assert "21 lines" in hvopt("solve", "TRIDIA:21", "--start", point, status=2).stderr


def test_leaves_a_saddle(hvopt):
    assert solve(hvopt, "hidden-saddle:10")["f"] == pytest.approx(0, abs=1e-10)


def test_the_start_can_be_scaled_or_drawn(hvopt, tmp_path):
    def start(*flags):
        point = tmp_path / "x.txt"
        solve(hvopt, "DQRTIC:5000", "-o", "max_iterations=0", "--output", point, *flags, status=1)
        return read_point(point)

    assert start("--start-scale", -3) == [-6] * 5000
    normal = ("--start-scale", 0, "--start-noise", 10)
    drawn = start(*normal)
    assert statistics.mean(drawn) == pytest.approx(0, abs=0.6)
    assert statistics.stdev(drawn) == pytest.approx(10, rel=0.05)
    assert start(*normal, "--start-seed", 0) == drawn != start(*normal, "--start-seed", 1)


def test_flags_decide_what_a_solver_is_told(hvopt, cutest_folder):
    def pattern(*arguments):
        return solve(hvopt, *arguments, "--check")["pattern"]["verdict"]

    folder = cutest_folder()
    assert pattern("TRIDIA") == pattern(folder, "--hessian") == "passed"
    assert pattern("TRIDIA", "--products-only") == pattern(folder) == "not_declared"


def test_solves_a_cutest_folder(hvopt, cutest_folder):
    result = solve(hvopt, f"{cutest_folder(n=7)}/")
    assert (result["problem"], result["n"], result["outcome"]) == ("MOCK", 7, "converged")
    assert math.isclose(result["f"], 7)


def test_the_check_fails_on_a_wrong_product(hvopt, cutest_folder):
    lines = hvopt("solve", cutest_folder(name="WRONG"), "--check", status=1).stdout
    assert re.search("gradient +passed.*\nproduct +failed", lines)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["genrose"], "did you mean 'GENROSE'"),
        (["WOODS:3"], "from 4 up"),
        (["WOODS:many"], "give a number"),
        (["WOODS", "--size", "1e12"], "give from 4 to"),
        (["WOODS", "--hessian"], "for CUTEst problems"),
        (["WOODS", "--check", "--output", "x"], "does not solve"),
        (["WOODS", "--output", "absent/x"], "absent/x"),
        (["WOODS", "--output", "data"], "would be lost"),
        (["./absent"], "No such file"),
        (["data"], "hvopt train"),
        (["."], "OUTSDIF.d"),
        ([".", "--size", "5"], "leave out --size"),
    ],
)
def test_bad_usage_is_explained(hvopt, tmp_path, arguments, words):
    (tmp_path / "data").write_text("1 1:1\n")
    done = hvopt("solve", *arguments, status=2, cwd=tmp_path)
    assert words in done.stderr
    assert not done.stdout


def test_a_problem_with_bounds_counts_them_and_a_paper_refuses_it(hvopt, tmp_path):
    result = solve(hvopt, "spikes:200", "--start-noise", 1, "--output", tmp_path / "x")
    point = read_point(tmp_path / "x")
    assert min(point) == 0
    assert result["active_bounds"] == point.count(0)
    assert "use auto" in hvopt("solve", "spikes", "--method", "hsodm", status=2).stderr
