"""Runs solvers on problems through runner.c, which gives them all the same conditions."""

import argparse
import importlib
import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[3]
BUILD = ROOT / "build"
RESULTS = BUILD / "bench"
RUNNER = "test/bench/runner"

GTOL = 1e-5
MAX_ITERATIONS = 20_000
BAD_USAGE = 2


@dataclass(frozen=True)
class Problem:
    source: str  # a built-in name, or the absolute path of a compiled problem
    size: int = 0
    with_pattern: bool = False
    seed: int = 0  # of the start's perturbation; 0 leaves it as it is


@dataclass(frozen=True)
class Run:
    """A line of the runner's. It evaluates f and the gradient anew at the returned point."""

    n: int
    outcome: str
    iterations: int
    f_evals: int
    g_evals: int
    products: int
    factorizations: int
    f: float
    gradient_norm: float
    seconds: float
    megabytes: float

    @staticmethod
    def parse(words: Sequence[str]) -> "Run":
        types: list[Any] = [field.type for field in fields(Run)]
        return Run(*(kind(word) for kind, word in zip(types, words, strict=True)))

    def solved(self, limit: float) -> bool:
        return (
            self.gradient_norm <= GTOL
            and self.iterations <= MAX_ITERATIONS
            and self.seconds <= limit
        )


def build() -> None:
    subprocess.run(["ninja", "-C", BUILD, "hvopt", RUNNER], stdout=sys.stderr, check=True)
    RESULTS.mkdir(exist_ok=True)


def import_package() -> Any:
    """Builds the Python package, and imports that copy."""
    subprocess.run(["ninja", "-C", BUILD, "python-package"], stdout=sys.stderr, check=True)
    sys.path.insert(0, str(BUILD / "python"))
    return importlib.import_module("hvopt")


def has_tao() -> bool:
    found = json.loads((BUILD / "meson-info/intro-targets.json").read_text())
    return "-DHV_HAVE_PETSC" in str([target for target in found if target["name"] == "runner"])


def listed(topic: str, *arguments: str) -> list[dict[str, Any]]:
    """The rows of `hvopt list TOPIC`."""
    command = [str(BUILD / "hvopt"), "list", topic, "--json", *arguments]
    rows: list[dict[str, Any]] = json.loads(subprocess.check_output(command))[topic]
    return rows


def solve(problem: Problem, solvers: Sequence[str], limit: float) -> Iterator[tuple[str, Run]]:
    """Yields each solver's run as it ends, and nothing if the problem does not load."""
    rules = [problem.size, int(problem.with_pattern), problem.seed, GTOL, MAX_ITERATIONS, limit]
    command = [str(BUILD / RUNNER), problem.source, *map(str, rules), *solvers]
    pools = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
    environment = os.environ | dict.fromkeys(pools, "1")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stdout
        for solver, line in zip(solvers, process.stdout, strict=False):
            yield solver, Run.parse(line.split())
    if process.returncode == BAD_USAGE:
        sys.exit(BAD_USAGE)


def solve_one(problem: Problem, solver: str, limit: float) -> Run:
    runs = dict(solve(problem, [solver], limit))
    if solver not in runs:
        sys.exit(f"{problem.source} did not run; `hvopt list problems` has the names and sizes")
    return runs[solver]


def note(text: str) -> None:
    print(text, file=sys.stderr)


def names(text: str) -> list[str]:
    """A command-line argument that is a list with commas."""
    return [name for name in text.split(",") if name]


def integers(text: str) -> list[int]:
    return [int(word) for word in names(text)]


def method_and_options(text: str) -> tuple[str, dict[str, str]]:
    """Splits METHOD:NAME=VALUE:NAME=VALUE."""
    method, *settings = text.split(":")
    return method, dict(setting.partition("=")[::2] for setting in settings)


def positive(text: str) -> float:
    if not 0 < float(text) < 1e6:
        raise argparse.ArgumentTypeError(f"{text} is out of range; give above 0 and below 1e6")
    return float(text)
