"""hvopt compare: its rules, its outputs, and runs that break down."""

import csv
import itertools
import json
import math
import os
import re
import signal
import subprocess
from html.parser import HTMLParser

import pytest

DATA = "1 1:1 2:0.5\n-1 1:0.3 2:2\n1 1:2 2:1.5\n-1 1:1 2:0.4\n"
COUNTS = ("iterations", "f_evals", "g_evals", "products", "factorizations")


def compare(hvopt, *arguments, **options):
    return json.loads(hvopt("compare", *arguments, "--json", **options).stdout)


def read_csv(path):
    with path.open(newline="", errors="replace") as file:
        return list(csv.DictReader(file))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.text = ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def count(self, name):
        return sum(tag == name for tag, _ in self.tags)

    def lines(self):
        """The class and the corners of each line of each plot."""
        for _, attributes in self.tags:
            if attributes.get("class", "").startswith("line"):
                x = y = 0
                corners = []
                for right, down in re.findall(r"([+-]\d+)([+-]\d+)", attributes["d"]):
                    x, y = x + int(right), y + int(down)
                    corners.append((x, y))
                yield attributes["class"], corners


def test_runs_agree_with_solve_and_train(hvopt, cutest_folder, tmp_path):
    data = tmp_path / "data.txt"
    data.write_text(DATA)
    folder = cutest_folder()
    methods = "hsodm,trust-region:seed=3:lengthen=off"
    runs = compare(hvopt, "WOODS:8", folder, data, "--l2", 0.1, "--methods", methods, "-j", 2)
    runs = iter(runs["runs"])
    # A comparison sets gtol, and so leaves out the further checks of a default solve.
    solve = ["solve", "-o", "gtol=1e-6"]
    for command in ([*solve, "WOODS:8"], [*solve, folder], ["train", data, "--l2", 0.1]):
        for method in (["hsodm"], ["trust-region", "-o", "seed=3", "-o", "lengthen=off"]):
            alone = json.loads(hvopt(*command, "--method", *method, "--json").stdout)
            run = next(runs)
            assert run["solved"]
            assert [run[key] for key in COUNTS] == [alone[key] for key in COUNTS]
            assert run["f"] == pytest.approx(alone["f"], rel=1e-14)
            assert run["gradient_norm"] == pytest.approx(alone["gradient_norm"], rel=1e-9)


def test_means_areas_and_profiles_follow_from_the_csv(hvopt, tmp_path):
    table, report = tmp_path / "runs.csv", tmp_path / "report.html"
    problems = ["TRIDIA:5", "GENROSE:30", "ARWHEAD:10", "WOODS:4"]
    methods = ["hsodm", "trust-region", "trust-region:max_iterations=12"]
    arguments = [*problems, "--methods", ",".join(methods)]
    summary = compare(hvopt, *arguments, "--csv", table, "--report", report)["methods"]
    work = {
        (row["problem"], row["method"]): int(row["g_evals"]) + int(row["products"])
        for row in read_csv(table)
        if row["solved"] == "1"
    }
    assert 0 < summary[2]["solved"] < len(problems)
    text = hvopt("compare", *arguments).stdout
    assert text.count("!iteration_limit") == len(problems) - summary[2]["solved"]
    page = Page(report)
    profiles = list(page.lines())[3:6]
    for method, found, (_, corners) in zip(methods, summary, profiles, strict=True):
        costs = [work.get((problem, method), math.inf) for problem in problems]
        least = [min(work.get((p, m), math.inf) for m in methods) for p in problems]
        mean = math.prod(50 + (cost if cost < math.inf else 20000) for cost in costs) ** 0.25 - 50
        ratios = [1 + 9 * (k + 0.5) / 1000 for k in range(1000)]
        area = sum(c <= t * b for t in ratios for c, b in zip(costs, least, strict=True)) / 4000
        assert found["solved"] == sum(cost < math.inf for cost in costs)
        assert found["mean"]["work"] == pytest.approx(mean)
        assert found["area"]["work"] == pytest.approx(area, abs=1e-3)
        assert f" {mean:.1f} " in text
        assert f"{mean:.1f}" in page.text
        # The plot's frame runs from (130, 540) to (964, 24).
        drawn = sum((b[0] - a[0]) * (540 - a[1]) for a, b in itertools.pairwise(corners))
        assert drawn / (834 * 516) == pytest.approx(area, abs=5e-3)
    assert page.count("svg") == 3 + 2 * len(problems)
    assert len(list(page.lines())) == len(methods) * page.count("svg")
    assert not any({"src", "href"} & attributes.keys() for _, attributes in page.tags)


def test_the_default_methods_all_run(hvopt):
    runs = compare(hvopt, "TRIDIA:5")["runs"]
    assert len(runs) >= 12
    assert {run["outcome"] for run in runs} == {"converged"}


def test_solved_is_judged_by_the_gradient_and_not_the_outcome(hvopt):
    methods = "hsodm:gtol=1,hsodm:gtol=0:max_iterations=60"
    lax, strict = compare(hvopt, "DQRTIC:10", "--methods", methods)["runs"]
    assert (lax["outcome"], lax["solved"]) == ("converged", False)
    assert strict["solved"]
    lax, _ = compare(hvopt, "DQRTIC:10", "--methods", methods, "-o", "rtol=0.01")["runs"]
    assert lax["solved"]
    assert lax["gradient_norm"] > 1e-6


def test_faults_do_not_end_the_comparison(hvopt, cutest_folder, tmp_path):
    faults = [cutest_folder(name, name=name) for name in ("CRASH", "EXIT", "SPIN")]
    report = tmp_path / "report.html"
    flags = ["--methods", "hsodm", "--cpu-limit", 0.5, "--report", report, "--threads", 1]
    runs = compare(hvopt, *faults, "GENROSE:20000", "TRIDIA:5", *flags)["runs"]
    outcomes = ["crashed", "crashed", "time_limit", "time_limit", "converged"]
    assert [run["outcome"] for run in runs] == outcomes
    assert [run["solved"] for run in runs] == [False] * 4 + [True]
    assert "Abort" in runs[0]["message"]
    assert runs[0]["g_evals"] == 1
    assert "--cpu-limit" in runs[3]["message"]  # it stopped when asked
    assert "crashed" in Page(report).text


def test_a_problem_that_cannot_be_loaded_is_reported(hvopt, cutest_folder, tmp_path):
    data = tmp_path / "bad.txt"
    data.write_text("1 2:x\n")
    problems = [cutest_folder(name="ABORT"), data, "TRIDIA:5"]
    done = hvopt("compare", *problems, "--methods", "hsodm,hsodm", "--json", status=2)
    outcomes = [run["outcome"] for run in json.loads(done.stdout)["runs"]]
    assert outcomes == ["load_error"] * 4 + ["converged"] * 2
    assert done.stderr.count("bad.txt:1:") == 1


def test_data_is_read_once_and_runs_may_use_threads_after_it(hvopt):
    rows = "".join(f"{(-1) ** i} {i + 1}:1 {i + 2}:0.5 {i + 3}:0.25\n" for i in range(100000))
    flags = ["--methods", "trust-region,hsodm", "--threads", 2, "--gtol", 1e-4, "--cpu-limit", 10]
    assert [run["solved"] for run in compare(hvopt, "-", *flags, input=rows)["runs"]] == [True] * 2


def test_an_interrupt_keeps_the_finished_problems(build, cutest_folder, tmp_path):
    table = tmp_path / "runs.csv"
    problems = ["TRIDIA:5", cutest_folder(name="SPIN"), "WOODS:4"]
    command = [build / "hvopt", "compare", *problems, "--methods=hsodm", "--csv", table]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--progress"], **pipes) as process:
        assert process.stderr.readline() == "[1/3] TRIDIA:5: solved by 1 of 1\n"
        process.send_signal(signal.SIGTERM)
        _, complaint = process.communicate(timeout=30)
    assert process.returncode == 1
    assert "1 of 3 problems" in complaint
    assert [row["problem"] for row in read_csv(table)] == ["TRIDIA:5"]


def test_names_stay_text(hvopt, tmp_path):
    names = ['<img src=x onerror="a()">&amp;', '=1+1,"q"\nz', "é", os.fsdecode(b"\xff")]
    for name in names:
        (tmp_path / name).write_text(DATA)
    flags = ["--methods", "hsodm", "--csv", "runs.csv", "--report", "report.html"]
    runs = compare(hvopt, *names, *flags, cwd=tmp_path)["runs"]
    shown = [*names[:3], "\ufffd"]
    assert [run["problem"] for run in runs] == shown
    in_csv = [row["problem"] for row in read_csv(tmp_path / "runs.csv")]
    assert in_csv == [shown[0], "'" + shown[1], *shown[2:]]
    page = Page(tmp_path / "report.html")
    assert all(name in page.text for name in shown)
    assert page.count("img") == 0


def test_folders_of_the_same_name_are_told_apart(hvopt, cutest_folder):
    folders = [cutest_folder("a/P", n=2), cutest_folder("b/P", n=3), cutest_folder("b/Q")]
    runs = compare(hvopt, *folders, "--methods", "hsodm")["runs"]
    assert [run["problem"] for run in runs] == [str(folders[0]), str(folders[1]), "Q"]
    assert [run["f"] for run in runs] == pytest.approx([2, 3, 5])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["WOOD"], "did you mean 'WOODS'"),
        (["--methods", "hsodn"], "hsodm"),
        (["--methods", "hsodm:gtoll=1"], "gtol"),
        (["--methods", "hsodm:gtol"], "NAME=VALUE"),
        (["--methods", "hsodm:gtol=1,seed=2"], "write METHOD:seed=2"),
        (["--cpu-limit", "0"], "above 0"),
        (["--jobs", "0"], "1 or more"),
        (["--csv", "data"], "would be lost"),
        (["--csv", "out", "--report", "out"], "one file"),
        (["--csv", "out", "--report", "./out"], "one file"),
        (["--report", "absent/report.html"], "absent/report.html"),
        (["--hessian", "--products-only"], "give one"),
    ],
)
def test_bad_usage_is_explained_before_any_run(hvopt, tmp_path, arguments, words):
    (tmp_path / "data").write_text(DATA)
    done = hvopt("compare", "TRIDIA:5", "data", *arguments, status=2, cwd=tmp_path)
    assert words in done.stderr
    assert not done.stdout
    assert (tmp_path / "data").read_text() == DATA
